"""Checks that any sound method passes."""
