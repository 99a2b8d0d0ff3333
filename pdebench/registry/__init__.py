"""Finding what the plugins offer."""
