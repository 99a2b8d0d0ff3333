"""For a method's author: the scaffold and the conformance suite."""
