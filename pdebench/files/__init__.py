"""Reading, repairing and writing users' geometry, and parsing their formulas."""
