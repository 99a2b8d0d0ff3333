"""What a program in another language answered for a case, checked against that case."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from pdebench.drivers.driver import Driver
from pdebench.files.answers import GRADIENT, MATRICES, TEXTS, UNNAMED, read_answer
from pdebench.files.formats.arrays.matlab_objects import MatlabObject
from pdebench.method.case import Case
from pdebench.method.contract import Operator
from pdebench.method.discrete import boundary_data
from pdebench.support.errors import InputError, SolverError, Unsupported
from pdebench.support.words import counted

Matrix: TypeAlias = np.ndarray | sparse.sparray


@dataclass(frozen=True, eq=False)
class ExternalAnswer:
    """The `variables` that a program wrote, and its `wall` time if pdebench started it.

    `dofs` is the number of unknowns, if `u` was given on other points than the nodes.
    """

    variables: Mapping[str, Any]
    wall: float | None = None
    dofs: int | None = None

    @classmethod
    def read(
        cls, folder: Path, driver: Driver, case_id: str, wall: float | None = None
    ) -> "ExternalAnswer":
        """Read the answer in `folder`. If the answer has an `id`, that must equal `case_id`.

        An array without a name is taken as A if it is a matrix, and otherwise as u or the
        eigenvalues. Raises `Unsupported` if the program skipped the case, and `SolverError` if the
        answer is unusable.
        """
        try:
            found = read_answer(folder)
        except InputError as error:
            raise SolverError(str(error)) from None
        if isinstance(found.get(GRADIENT), MatlabObject):  # such as a function in a saved workspace
            del found[GRADIENT]
        for name, value in found.items():
            if isinstance(value, MatlabObject):
                remedy = "in single quotes" if name in TEXTS else "as a plain array"
                raise SolverError(
                    f"the answer's {name} is a MATLAB {value.class_name}; save it {remedy}"
                )
        if "id" in found and _text(found["id"]) != case_id:
            raise SolverError(
                f"the answer is stale or misplaced: its id is {_text(found['id'])[:40]!r}, "
                f"and the case's is {case_id!r}"
            )
        if UNNAMED in found:
            value = found.pop(UNNAMED)
            name = "A" if np.ndim(value) == 2 and min(value.shape) > 1 else driver.answer_name
            if found.setdefault(name, value) is not value:
                raise SolverError(f"two files of the answer hold {name}; delete the stale one")
        if reason := _text(found.get("skip", "")):
            raise Unsupported(reason)
        if not found.keys() & {"u", "eigenvalues", "A"}:
            raise SolverError("the answer has no variable called u, eigenvalues or A")
        return cls(found, wall)

    def from_band(
        self, to_nodes: sparse.csr_array, extension: sparse.csr_array
    ) -> "ExternalAnswer":
        """Return the answer at the N nodes, if it is given on the K grid nodes of a band.

        `to_nodes` (N, K) interpolates from the band, and `extension` (K, N) extends to it.
        """
        size, variables, dofs = to_nodes.shape[1], dict(self.variables), None
        if "u" in self:
            u = _dense(self._numeric("u", allow_complex=True))
            u = u.ravel() if _is_vector(u) and "eigenvalues" not in self else u
            if u.shape[:1] == (size,):
                variables["u"], dofs = to_nodes @ u, size
        if np.shape(variables.get("A", ())) == (size, size) and "to_nodes" not in self:
            mass = self._mass(size)
            if mass is not None and mass.shape == (size, size):
                extension = sparse.csr_array(mass) @ extension
            variables = {"to_nodes": to_nodes, "load": extension} | variables
        return ExternalAnswer(variables, self.wall, dofs)

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    @property
    def seconds(self) -> float | None:
        """The time that the program reported, if any."""
        if "seconds" not in self:
            return None
        values = np.unique(_dense(self._numeric("seconds")))
        if len(values) != 1 or values[0] < 0:
            raise SolverError("the answer's seconds must be one number, and not negative")
        return float(values[0])

    def array(self, name: str) -> Matrix:
        """Return a variable as finite numbers. Only eigenvalues and their modes may be complex."""
        values = self._numeric(name, name in ("u", "eigenvalues") and "eigenvalues" in self)
        if name == "eigenvalues" and values.ndim == 2 and values.shape[0] == values.shape[1]:
            diagonal = values.diagonal()  # as eigs returns them
            return diagonal if abs(values).sum() <= abs(diagonal).sum() * (1 + 1e-12) else values
        return values

    def values(self, case: Case) -> np.ndarray:
        """Return the (N,) solution u."""
        return self._vector("u", len(case), f"a value for each of the {len(case)} nodes")

    def eigenpairs(self, case: Case, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return at least `count` eigenvalues, sorted by real part, and their real modes.

        The modes are the columns of `u` if it has one for each eigenvalue; otherwise (N, 0).
        """
        values = self.array("eigenvalues")
        if not _is_vector(values) or np.prod(values.shape) < count:
            raise SolverError(
                f"the answer's eigenvalues {_describe_shape(values)}, not {count} or more values"
            )
        eigenvalues = _dense(values).ravel().astype(complex)
        order, modes = np.argsort(eigenvalues.real, kind="stable"), np.empty((len(case), 0))
        if eigenvalues.real.sum() < -case.a.max() * len(order):
            message = "the eigenvalues are negative: those of -(a + L) are wanted"
            warnings.warn(message, stacklevel=1)
        if np.shape(self.variables.get("u", ())) == (len(case), len(order)):
            vectors = _dense(self._numeric("u", allow_complex=True))
            modes = np.where(eigenvalues.imag < 0, vectors.imag, vectors.real)[:, order]
        return eigenvalues[order], modes

    def operator(self, case: Case) -> Operator:
        """Return the answer's matrices as an `Operator`. A zero row of M marks a constraint."""
        if "A" not in self:
            raise Unsupported("its answer has no matrix A, which this kind of problem takes")
        given = {name: self._numeric(name) for name in MATRICES if name in self}
        count = len(case)
        size = (1, *given["to_nodes"].shape)[-1] if "to_nodes" in given else count
        if (matrix_m := self._mass(size)) is not None:
            given["M"] = matrix_m
        if "boundary" in given and _is_vector(given["boundary"]):
            given["boundary"] = _dense(given["boundary"]).reshape(-1, 1)
        if "boundary" in given and 0 in given["boundary"].shape:
            del given["boundary"]
        shapes = {"A": [(size, size)], "M": [(size, size)], "to_nodes": [(count, size)]}
        shapes["load"] = [(size, count)]
        shapes["boundary"] = [(size, len(case.boundary)), (size, len(boundary_data(case)))]
        for name, value in given.items():
            if value.shape not in shapes[name]:
                rows, columns = shapes[name][0]
                raise SolverError(
                    f"the answer's {name} {_describe_shape(value)}, not {rows} x {columns}"
                )
        maps = {name: sparse.csr_array(value) for name, value in given.items()}
        matrix, mass = maps.pop("A"), maps.pop("M", None)
        weights = np.ones(size) if mass is None else mass.diagonal()
        if not maps and np.mean((matrix.diagonal() - case.a * weights) * weights > 0) > 0.9:
            message = "A's diagonal is positive: it must be a + L, not minus that"
            warnings.warn(message, stacklevel=1)
        constraints = None if mass is None else abs(mass).sum(axis=1) == 0
        is_matrix = GRADIENT in self and np.shape(self.variables[GRADIENT]) != case.points.shape
        gradient = partial(self._numeric, GRADIENT) if is_matrix else None
        return Operator(matrix, mass, constraints=constraints, gradient=gradient, **maps)

    def gradient(self, case: Case) -> Callable[[], np.ndarray] | None:
        """Return a function for the (N, n) gradient of the answer's `u`, if the answer has one.

        That is the variable `gradient`, or its product with u if it is an (N n, N) matrix.
        """

        def values() -> np.ndarray:
            given, shape = self._numeric(GRADIENT), case.points.shape
            if given.shape == (case.points.size, len(case)):
                return (given @ self.values(case)).reshape(shape)
            if given.shape != shape and not (
                shape[1] == 1 and given.shape in (shape[:1], shape[::-1])
            ):
                wanted = f"{shape[0]} x {shape[1]} or {case.points.size} x {len(case)}"
                raise SolverError(f"the answer's gradient {_describe_shape(given)}, not {wanted}")
            return _dense(given).reshape(shape)

        return values if GRADIENT in self else None

    def _mass(self, size: int) -> Matrix | None:
        """Return M as a matrix, if the answer has it. A vector must be a diagonal of this size."""
        mass = self._numeric("M") if "M" in self else None
        if mass is None or not _is_vector(mass):
            return mass
        return sparse.diags_array(self._vector("M", size, f"{size} values on a diagonal"))

    def _vector(self, name: str, length: int, wanted: str) -> np.ndarray:
        """Return a variable as a (length,) array; `wanted` describes that shape in the error."""
        values = self._numeric(name)
        if not _is_vector(values) or np.prod(values.shape) != length:
            raise SolverError(f"the answer's {name} {_describe_shape(values)}, not {wanted}")
        return _dense(values).ravel()

    def _numeric(self, name: str, allow_complex: bool = False) -> Matrix:
        """Return a variable as a dense or sparse array, checked to be numeric and finite."""
        value = self.variables[name]
        value = sparse.coo_array(value) if sparse.issparse(value) else np.asarray(value)
        if value.dtype.kind not in "biufc":
            raise SolverError(f"the answer's {name} is not an array of numbers")
        entries = value if isinstance(value, np.ndarray) else value.data
        if bad := int((~np.isfinite(entries)).sum()):
            count = counted(bad, "entry", "entries")
            raise SolverError(f"the answer's {name} has {count} of NaN or infinity")
        if not entries.imag.any():
            return value.real.astype(float)
        if not allow_complex:
            raise SolverError(f"the answer's {name} is complex")
        return value


def _text(value: np.ndarray | str) -> str:
    return " ".join(
        str(item.decode() if isinstance(item, bytes) else item) for item in np.ravel(value)
    )


def _dense(value: Matrix) -> np.ndarray:
    return value if isinstance(value, np.ndarray) else value.toarray()


def _is_vector(value: Matrix) -> bool:
    return sum(length != 1 for length in value.shape) <= 1


def _describe_shape(value: Matrix) -> str:
    if _is_vector(value):
        return f"has {counted(int(np.prod(value.shape)), 'value')}"
    return f"is {' x '.join(map(str, value.shape))}"
