"""Describing and writing the results."""
