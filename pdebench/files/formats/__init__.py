"""One reader a file format. Each takes the bytes of a file and returns its `Contents`."""
