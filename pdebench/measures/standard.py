"""The standard measures beyond the error norms, by what they need.

Each function is imported when it first runs, so that listing the measures loads no SciPy.
"""

from functools import partial
from importlib import import_module

from pdebench.measures.measure import StandardMeasure
from pdebench.measures.result import Result

#: Second derivatives amplify round-off to about this, so `compare` ignores smaller values.
_DERIVATIVE_NOISE = 1e-7


def _call(module: str, name: str, result: Result) -> float | None:
    return getattr(import_module(module), name)(result)


def deferred(module: str, name: str, label: str, **options: bool) -> StandardMeasure:
    """Return the measure whose function has its `name` in `module`. It never fails a cell."""
    function, settings = partial(_call, module, name), {"is_essential": False, **options}
    noise = _DERIVATIVE_NOISE if settings.get("is_error") else 0.0
    return StandardMeasure(name, function, label, noise=noise, text=None, **settings)


_forward = partial(deferred, "pdebench.measures.forward", is_error=True, may_be_costly=True)
_gradients = partial(deferred, "pdebench.measures.gradients", is_error=True)
_matrices = partial(deferred, "pdebench.measures.matrices")

#: These need a linear steady problem whose solution is a formula.
FORWARD = (
    _forward("operator_error", "operator error", is_essential=True),
    _forward("operator_error_l2", "relative L2 operator error", is_relative=True),
    _forward("operator_error_interior", "interior operator error"),
    _forward("operator_error_boundary", "boundary operator error"),
)
#: These need a solution that is a formula.
GRADIENT = (
    _gradients("gradient_error", "gradient error", may_be_costly=True, uses_gradient=True),
    _gradients(
        "gradient_error_l2",
        "relative H1 error",
        may_be_costly=True,
        uses_gradient=True,
        is_relative=True,
    ),
)
#: These need a linear steady problem.
STABILITY = (
    _matrices("stability_norm", "stability norm", costly=True),
    _matrices("condition_number", "condition number", costly=True),
)
#: These need only the method's operator.
OF_OPERATOR = (
    _gradients("normal_error", "normal error", costly=True, is_relative=True),
    _gradients("curvature_error", "curvature error", costly=True, is_relative=True),
    _matrices("nonzeros", "nonzeros", may_be_costly=True),
)
