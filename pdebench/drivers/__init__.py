"""From a method to a solution, in the same way for every method."""
