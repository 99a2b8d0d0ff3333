"""Gilani and Harlim's local kernel (arXiv 1809.05894), and Berry and Harlim's (1406.5064)."""

from pdebench import Method, hookimpl
from pdebench_local_kernel.method import LocalKernel
from pdebench_local_kernel.variable import VariableBandwidth

__all__ = ["LocalKernel", "VariableBandwidth"]


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [LocalKernel, VariableBandwidth]
