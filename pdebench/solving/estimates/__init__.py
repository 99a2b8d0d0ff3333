"""Estimating the error of a result without a reference."""
