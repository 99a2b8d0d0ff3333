"""Global collocation with radial basis functions, on a given geometry or a fitted one."""

from pdebench import Method, hookimpl
from pdebench_kansa.method import GlobalRBF, Kansa

__all__ = ["GlobalRBF", "Kansa"]


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [Kansa, GlobalRBF]
