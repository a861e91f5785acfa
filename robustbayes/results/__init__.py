"""Kept for one import in the command line; the results are in `analysis.results`."""
