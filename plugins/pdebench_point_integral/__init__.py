"""The point integral method of Li, Shi and Sun."""

from pdebench import Method, hookimpl
from pdebench_point_integral.method import PointIntegral

__all__ = ["PointIntegral"]


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [PointIntegral]
