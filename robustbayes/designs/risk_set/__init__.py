"""The risk-set (density, or nested) case-control design."""
