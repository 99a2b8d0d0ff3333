"""Solving on the user's own geometry."""
