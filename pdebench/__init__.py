"""Compare methods for elliptic PDEs on manifolds and point clouds.

The names in `__all__` are the public surface; every submodule is private. Each name is imported
on first use, so that listing plugins loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pdebench._public import *  # noqa: F403

__version__ = "0.1.0"

_HOMES = {
    "case": ["Boundary", "Case", "Chart", "Jet", "Mesh", "Surface"],
    "conditions": ["Dirichlet", "Neumann", "Robin"],
    "conformance.suite": ["assert_conforms", "check"],
    "datasets": ["Dataset", "fetch"],
    "errors": ["InputError", "SolverError", "Unsupported"],
    "files.picture": ["draw_field"],
    "geometry.fitting": ["local_fit"],
    "geometry.frames": ["local_frames"],
    "geometry.kernels": ["GaussianKernel"],
    "geometry.level_set": ["LevelSet"],
    "geometry.parametric": ["Parametric"],
    "geometry.sampled": ["Sampled"],
    "geometry.search": ["components", "neighbors", "probe_rows"],
    "geometry.sphere": ["Sphere"],
    "geometry.volumes": ["volume_weights"],
    "linalg.matrices": ["stencil_matrix"],
    "linalg.solver": ["solve_linear"],
    "method": ["Method", "Solution"],
    "problem": ["Problem"],
    "registry": ["catalog", "hookimpl"],
    "report.build": ["write_report"],
    "report.comparison": ["compare"],
    "report.orders": ["observed_order"],
    "report.style": ["method_style"],
    "reproduction": ["Reproduction", "reproduce"],
    "runner.meter": ["untimed"],
    "runner.records": ["load_records"],
    "runner.run": ["run"],
    "runner.study": ["Study"],
    "scaffold": ["new_plugin"],
    "solving.api": ["solve"],
    "threads": ["for_rows", "thread_count"],
}
_HOME = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME)


def _load(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'pdebench' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"pdebench.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:
    __getattr__ = _load
