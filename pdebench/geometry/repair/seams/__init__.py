"""Joining parts of a mesh that meet along a line, but do not share their vertices there."""
