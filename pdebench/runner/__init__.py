"""Studies, workers, scoring and records."""
