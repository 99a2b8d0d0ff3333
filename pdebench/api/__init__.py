"""The calls that join running and reporting."""
