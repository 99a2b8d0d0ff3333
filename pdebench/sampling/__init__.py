"""From a problem to the case that a method sees."""
