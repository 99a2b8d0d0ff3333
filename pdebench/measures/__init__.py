"""Measures, each of which turns one result into one number, and the error norms."""
