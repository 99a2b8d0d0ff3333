"""The entry points `solve`, `eigen`, `evolve`, `discretize` and `mesh`, and what they share."""
