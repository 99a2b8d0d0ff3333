"""Neighbours, frames, volumes, meshes and their repair, on arrays alone."""
