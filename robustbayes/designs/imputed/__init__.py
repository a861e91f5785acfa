"""A study of any design, given as several imputed tables."""
