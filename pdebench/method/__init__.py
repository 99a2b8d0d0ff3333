"""The contract of a method: what it is given, and what it returns."""
