"""The kinds of problem, their conditions, and studies of them."""
