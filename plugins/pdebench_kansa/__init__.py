"""Kansa's global collocation with radial basis functions."""

from pdebench import Method, hookimpl
from pdebench_kansa.method import Kansa

__all__ = ["Kansa"]


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [Kansa]
