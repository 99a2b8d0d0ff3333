"""Turning the user's arguments into the terms and conditions of a problem."""
