"""Manifolds, sampling, meshes, neighbours, local frames and volume weights."""
