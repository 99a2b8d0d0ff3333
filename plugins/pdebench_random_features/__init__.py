"""A shallow network with fixed random weights, fitted by collocation."""

from pdebench import Method, hookimpl
from pdebench_random_features.method import RandomFeatures

__all__ = ["RandomFeatures"]


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [RandomFeatures]
