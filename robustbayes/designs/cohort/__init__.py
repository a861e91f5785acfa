"""The cohort design."""
