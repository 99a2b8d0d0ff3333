"""Choosing a method for the user's problem."""
