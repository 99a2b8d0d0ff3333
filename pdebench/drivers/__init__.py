"""What the drivers of all kinds share: running a method or a program on a case."""
