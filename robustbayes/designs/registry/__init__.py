"""Risks over a window of age, from a registry's rates and a study's odds ratios."""
