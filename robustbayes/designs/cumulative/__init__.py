"""The cumulative (classic) case-control design, with or without frequency matching."""
