"""The fields of an `Operator`, apart from its `solve`, which is built on the system they define."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike
    from scipy import sparse

    Matrix: TypeAlias = sparse.sparray | sparse.spmatrix | np.ndarray


@dataclass(frozen=True, eq=False)
class OperatorFields:
    """What a method assembles. `Operator` describes each field."""

    matrix: Any
    mass: Matrix | None = None
    _: KW_ONLY
    boundary: Matrix | None = None
    constraints: ArrayLike | None = None
    fixed: ArrayLike | None = None
    null_space: ArrayLike | None = None
    to_nodes: Matrix | None = None
    load: Matrix | None = None
    corner_load: Matrix | None = None
    coarse: Matrix | None = None
    chosen: Mapping[str, Any] = field(default_factory=dict)
    gradient: Any = None
    capacity: Matrix | None = None
    volume_terms: Matrix | None = None
