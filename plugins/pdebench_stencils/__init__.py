"""Methods that fit a stencil to each point's neighbourhood, from the points alone."""

from pdebench import Method, hookimpl
from pdebench_stencils.calibrated import CalibratedKernel
from pdebench_stencils.polynomial import GMLS, RBFFD
from pdebench_stencils.tangent import TangentRBFFD

__all__ = ["GMLS", "RBFFD", "CalibratedKernel", "TangentRBFFD"]


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [CalibratedKernel, GMLS, RBFFD, TangentRBFFD]
