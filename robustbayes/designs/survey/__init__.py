"""Weights, strata and clusters, for the designs without matched sets."""
