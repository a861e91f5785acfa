"""The questions of a paper's results section, beyond one exposure against its reference."""
