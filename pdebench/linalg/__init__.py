"""One sparse solver for all methods."""
