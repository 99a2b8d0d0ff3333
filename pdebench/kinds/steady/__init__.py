"""Steady problems, linear or with a reaction."""
