"""The bounds engine: arrays in, arrays out. It knows no design."""
