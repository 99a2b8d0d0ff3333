"""A case as named arrays, for a program in another language."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass

import numpy as np

from pdebench.method.case import Case
from pdebench.method.case_parts import Boundary, Chart, Jet, Mesh
from pdebench.method.contract import NEEDS
from pdebench.support.errors import InputError, unknown

FORMATS = ("mat", "npz", "csv")
#: The variables that hold node numbers, which some formats count from 1.
INDICES: tuple[str, ...] = (
    "boundary_nodes",
    "mesh_cells",
    "mesh_facets",
    "mesh_originals",
    "mesh_conditions_nodes",
)
INDICES += ("band_subscripts", "band_boundary_rows")

_PARTS = {"boundary": Boundary, "conditions": Boundary, "mesh": Mesh, "chart": Chart}
_PARTS |= {"curvature": Jet, "jet": Jet}
_PLUGINS_ONLY = {"surface", "mesh_corner_values", "triangles", "crease_conormals"}
_NEVER_WRITTEN = {"pin_nodes", "pin_values", "solver_limits", "seed", "_functions"}
_NEVER_WRITTEN |= {"tensor_advection"}
_FORMULA_NEEDS = {"surface", "functions"}


def _names(kind: type, prefix: str = "") -> Iterator[str]:
    """Yield the variable name of each field of a dataclass, descending into its parts."""
    for item in fields(kind):
        name = prefix + item.name
        yield from _names(_PARTS[item.name], f"{name}_") if item.name in _PARTS else [name]


#: The variables that no program's parameter may be named after.
NAMES = frozenset([*_names(Case), "kind", "modes", "nonlinear", "id"]).difference(
    _PLUGINS_ONLY, _NEVER_WRITTEN, {"normals", "capacity"}
)


def is_variable(name: str, needs: Sequence[str]) -> bool:
    """Return whether a case can have a variable of this name, for a program with these needs."""
    is_estimate = name == "normals" and "estimated-tangents" in needs
    return name in NAMES or is_estimate or (name.startswith("band_") and "band" in needs)


def check_needs(needs: Sequence[str]) -> None:
    """Raise `InputError` unless every need can be written to a file for an external program."""
    for need in needs:
        if need in _FORMULA_NEEDS:
            raise InputError(f"the need {need!r} is a formula, which only a plugin can be given")
        if need not in NEEDS:
            raise unknown("need", need, set(NEEDS) - _FORMULA_NEEDS)


def variables_of(record: object, prefix: str = "") -> dict[str, np.ndarray]:
    """Return a case's fields that are not None as arrays. A nested field is named PART_FIELD."""
    found: dict[str, np.ndarray] = {}
    for name, value in vars(record).items():
        if name in _NEVER_WRITTEN:
            continue
        if is_dataclass(value):
            found |= variables_of(value, f"{prefix}{name}_")
        elif value is not None:
            found[prefix + name] = np.asarray(value)
    return found
