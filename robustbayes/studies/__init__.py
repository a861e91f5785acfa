"""Checked data, design matrices and contrasts; one design a file."""
