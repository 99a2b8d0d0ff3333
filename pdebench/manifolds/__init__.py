"""Parametric, implicit and sampled manifolds, with nodes and meshes on them."""
