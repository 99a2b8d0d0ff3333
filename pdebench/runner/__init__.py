"""From a study's cells to their records, in worker processes."""
