"""The local kernel method of Gilani and Harlim (arXiv 1809.05894)."""

from pdebench import Method, hookimpl
from pdebench_local_kernel.method import LocalKernel

__all__ = ["LocalKernel"]


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [LocalKernel]
