"""`plot` and `table`: one figure or table of chosen measures and methods, for a paper."""
