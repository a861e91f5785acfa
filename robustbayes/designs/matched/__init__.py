"""Sets matched on other things than time."""
