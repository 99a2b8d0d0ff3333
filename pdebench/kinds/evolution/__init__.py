"""Time-dependent problems of first order, with one species or several."""
