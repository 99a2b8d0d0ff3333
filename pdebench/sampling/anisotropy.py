"""The diffusion tensor K on a mesh or a cloud, from a fiber field or from its components.

Only the tangent part of K acts. A mesh's cell takes it in the cell's own plane, and a node in an
estimated tangent plane. Tensors are averaged, and never fibers, so a fiber's sign has no effect.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from sympy import Expr

from pdebench.geometry.cell_values import corner_shares
from pdebench.geometry.discrete_surface import DiscreteSurface
from pdebench.geometry.fitting import MANIFOLD_DEGREE, LocalFit, local_fit
from pdebench.manifolds.base import Manifold, Nodes
from pdebench.manifolds.sampled import ShapeNodes
from pdebench.problem.terms import ProblemTerms
from pdebench.support.errors import InputError

#: This share of a fiber's length, or of a tensor's size, is the round-off of single precision.
_ROUND_OFF = 1e-6
_SINGULAR = 1e-12  # a least eigenvalue below this share of the largest is taken for 0
#: If most fibers have a smaller tangent share, the field is likely to be the normals. A larger
#: share would also warn of sound fibers that are steep.
_STEEP = 0.2
#: Which of a symmetric tensor's six components, in VTK's order xx, yy, zz, xy, yz, xz, each is.
_SYMMETRIC = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]


def is_tensor(kappa: object, names: Mapping[str, Expr]) -> bool:
    """Return whether `kappa` lists components, or names a field that has several."""
    return np.size(np.array(kappa, dtype=object)) > 1 or bool(_field_components(kappa, names))


def _field_components(given: object, names: Mapping[str, Expr]) -> list[str]:
    """Return the columns NAME_0, NAME_1, ... if `given` is only the NAME of such a field."""
    items = np.array(given, dtype=object).ravel()
    name, columns = str(items[0]).strip() if len(items) == 1 else "", list[str]()
    while name not in names and f"{name}_{len(columns)}" in names:
        columns.append(f"{name}_{len(columns)}")
    return columns


def _tensor_formulas(kappa: object, names: Mapping[str, Expr], n: int) -> np.ndarray:
    """Return the (n, n) formulas of a tensor. A file may store a plane's tensor as 3 x 3."""
    columns = _field_components(kappa, names)
    items = np.array(columns or kappa, dtype=object).ravel()
    if len(items) == 6 and n <= 3:
        return items[np.array(_SYMMETRIC)][:n, :n]
    side = math.isqrt(len(items))
    if side**2 != len(items) or not (side == n or (columns and side > n)):
        raise InputError(f"a diffusion tensor needs {n} x {n} components, not {len(items)}")
    return items.reshape(side, side)[:n, :n]


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """The formulas of K: its n^2 components, or kappa, kappa_along and the fiber's n components."""

    manifold: Manifold
    terms: np.ndarray
    has_fiber: bool

    @classmethod
    def of(
        cls, problem: ProblemTerms, nodes: Nodes, names: Mapping[str, Expr], parse: Callable
    ) -> "Anisotropy | None":
        """Parse the problem's tensor or fiber, if it has one, by ``parse(formula, label)``."""
        n, kappa = nodes.points.shape[1], 1 if problem.kappa is None else problem.kappa
        has_tensor = is_tensor(kappa, names)
        if not has_tensor and problem.fiber is None:
            return None
        if not isinstance(nodes, ShapeNodes):
            raise InputError("a fiber or a tensor kappa is for a mesh or a cloud; here give c")
        if has_tensor and problem.fiber is not None:
            raise InputError("give a fiber or a tensor as kappa, not both")
        if has_tensor:
            terms = [parse(f, "the diffusion") for f in _tensor_formulas(kappa, names, n).ravel()]
            return cls(problem.manifold, np.array(terms), False)
        given = np.array(problem.fiber, dtype=object).ravel().tolist()
        fiber = _field_components(given, names)[:n] or given
        if len(fiber) != n:
            vectors = ", ".join(name[:-2] for name in names if name.endswith("_1"))
            raise InputError(
                f"the fiber is the name of a vector field or {n} formulas, not "
                f"{','.join(map(str, fiber))!r:.60}; the vector fields are: {vectors or 'none'}"
            )
        terms = [parse(kappa, "the diffusion"), parse(problem.kappa_along, "kappa_along")]
        return cls(problem.manifold, np.array(terms + [parse(f, "the fiber") for f in fiber]), True)

    @property
    def fiber(self) -> np.ndarray:
        """The formulas of the fiber's components; none if the tensor is given by its own."""
        return self.terms[2:] if self.has_fiber else self.terms[:0]

    def at_corners(self, nodes: ShapeNodes) -> np.ndarray:
        """Return K (T, d + 1, n, n) at the corners of a mesh's cells, or raise `InputError`."""
        tensors = self._in_cells(nodes).checked()
        return tensors.reshape(nodes.surface.cell_count, -1, *tensors.shape[1:])

    def at_nodes(self, nodes: ShapeNodes) -> tuple[np.ndarray, np.ndarray]:
        """Return K (N, n, n) and its divergence (N, n), which is that of a polynomial fit.

        K is checked on a cloud. A mesh's is checked in the cells, since a crease has no plane.
        """
        fit = _fit(nodes.surface)
        planes, shares = self._at_points(nodes, fit)
        tensors = planes.ambient() if nodes.surface.is_mesh else planes.checked()
        if shares is not None:
            tensors = np.add.reduceat(tensors * shares.data[:, None, None], shares.indptr[:-1])
        divergence = np.zeros(nodes.points.shape)
        for weights, near in zip(np.moveaxis(fit.gradient, 2, 0), fit.neighbors.T, strict=True):
            divergence += np.einsum("na,nab->nb", weights, tensors[near] - tensors)
        return tensors, divergence

    def doubts(self, nodes: ShapeNodes) -> Iterator[str]:
        """Yield a warning's text if the fiber gives no direction somewhere, or a doubtful one."""
        if not self.has_fiber:
            return
        if nodes.surface.is_mesh:
            planes = self._in_cells(nodes)
        else:
            planes = self._at_points(nodes, _fit(nodes.surface))[0]
        shares = planes.directions()[1]
        if (shares == 0).any():
            where = planes.locate(shares == 0)
            yield f"the fiber is 0 or normal to the surface {where}; the diffusion there is kappa"
        if np.median(shares[shares > 0]) < _STEEP:
            yield "the fiber is nearly normal to most of the surface; only its tangent part counts"

    def _in_cells(self, nodes: ShapeNodes) -> "_Planes":
        surface, cells = nodes.surface, nodes.surface.cells
        assert cells is not None
        frames = np.repeat(_cell_frames(surface.points, cells), cells.shape[1], axis=0)
        values = self.manifold.evaluator(nodes.at_corners(cells))(self.terms)
        owners = np.repeat(np.arange(len(cells)), cells.shape[1])
        return _Planes(values, self.has_fiber, frames, surface, owners, in_cells=True)

    def _at_points(self, nodes: ShapeNodes, fit: LocalFit) -> tuple["_Planes", csr_array | None]:
        """Return the terms at the nodes; or for each cell at a node, with the cells' shares."""
        averaging = self.manifold.evaluator(nodes)
        evaluate, shares, owners = averaging.unaveraged(self.terms), None, np.arange(len(nodes))
        if evaluate is not averaging and nodes.cell_data:
            shares = nodes.cell_data.shares
            owners = shares.tocoo().row
        frames = _point_frames(nodes.surface, fit)[owners]
        values = evaluate(self.terms)
        return _Planes(values, self.has_fiber, frames, nodes.surface, owners, False), shares


@dataclass(frozen=True, eq=False)
class _Planes:
    """The `values` (R, m) of the terms, in R tangent planes with orthonormal `frames` (R, n, d).

    `owners` (R,) are the cells or the points of the `surface` that the planes belong to.
    """

    values: np.ndarray
    has_fiber: bool
    frames: np.ndarray
    surface: DiscreteSurface
    owners: np.ndarray
    in_cells: bool

    def locate(self, mask: np.ndarray) -> str:
        """Describe the owners of the planes in `mask`: how many, and where the first is."""
        surface, found = self.surface, np.unique(self.owners[mask])
        if self.in_cells and surface.cells is not None:
            place = surface.format_place(surface.measured[surface.cells[found[0]]].mean(axis=0))
            return f"in {len(found)} of {surface.cell_count} cells, such as that at {place}"
        place = surface.format_place(surface.measured[found[0]])
        return f"at {len(found)} of {len(surface)} nodes, such as {place}"

    def directions(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the fiber's unit tangent part (R, d), and that part's share (R,) of its length.

        Both are 0 where the tangent part is round-off.
        """
        sizes = np.abs(self.values[:, 2:]).max(axis=1, keepdims=True)
        fibers = self.values[:, 2:] / np.where(sizes, sizes, 1)
        parts = np.einsum("ra,rad->rd", fibers, self.frames)
        lengths = np.linalg.norm(parts, axis=1)
        lengths[lengths <= _ROUND_OFF] = 0
        shares = lengths / np.maximum(np.linalg.norm(fibers, axis=1), 1)
        return parts / np.where(lengths, lengths, np.inf)[:, None], shares

    def _local(self) -> np.ndarray:
        """Return K (R, d, d) in the frames."""
        count, n, dim = self.frames.shape
        if not self.has_fiber:
            return self.frames.swapaxes(1, 2) @ self.values.reshape(count, n, n) @ self.frames
        (across, along), unit = self.values.T[:2, :, None, None], self.directions()[0]
        return across * np.eye(dim) + (along - across) * unit[:, :, None] * unit[:, None]

    def ambient(self) -> np.ndarray:
        """Return K (R, n, n), with its least tangential eigenvalue along the normals.

        That value has no effect on the surface. It keeps an isotropic K a multiple of the identity,
        and adds the least diffusion to a cell that is tilted against the plane.
        """
        local, (n, dim) = self._local(), self.frames.shape[1:]
        local = (local + local.swapaxes(1, 2)) / 2
        least = np.linalg.eigvalsh(local)[:, :1, None]
        excess = self.frames @ (local - least * np.eye(dim)) @ self.frames.swapaxes(1, 2)
        return least * np.eye(n) + excess

    def checked(self) -> np.ndarray:
        """Return `ambient`, or raise an `InputError` that says where K is not a diffusion."""
        is_finite = np.isfinite(self.values)
        if self.has_fiber:
            self._require(is_finite[:, 2:].all(axis=1), "the fiber is not finite")
            for column, name in enumerate(["the diffusion", "kappa_along"]):
                self._require(is_finite[:, column], f"{name} is not finite")
                self._require(self.values[:, column] > 0, f"{name} is not positive")
            if not self.directions()[1].any():
                raise InputError("the fiber is 0 or normal to the surface everywhere")
            return self.ambient()
        self._require(is_finite.all(axis=1), "the diffusion tensor is not finite")
        local = self._local()
        skew, sizes = (np.abs(m).max(axis=(1, 2)) for m in (local - local.swapaxes(1, 2), local))
        self._require(skew <= _ROUND_OFF * sizes, "the diffusion tensor is not symmetric")
        is_positive = np.linalg.eigvalsh(local)[:, 0] > _SINGULAR * sizes
        self._require(is_positive, "the diffusion tensor is not positive definite")
        return self.ambient()

    def _require(self, holds: np.ndarray, fault: str) -> None:
        if not holds.all():
            raise InputError(f"{fault} {self.locate(~holds)}")


def _fit(surface: DiscreteSurface) -> LocalFit:
    """Fit the points. Only a smooth cloud repays a high degree: a mesh's elements use no fit."""
    degree = MANIFOLD_DEGREE if not surface.is_mesh and surface.is_smooth else 2
    return local_fit(surface.points, surface.dim, degree=degree)


def _cell_frames(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis (T, n, d) of each cell's plane."""
    return np.linalg.qr((points[cells[:, 1:]] - points[cells[:, :1]]).swapaxes(1, 2))[0]


def _point_frames(surface: DiscreteSurface, fit: LocalFit) -> np.ndarray:
    """Return an orthonormal basis (N, n, d) of each point's tangent plane.

    On a rough cloud a fit may take in another sheet, so the planes of the triangles are averaged.
    """
    if surface.is_smooth or surface.cells is None:
        return np.linalg.qr(fit.jet.jacobian)[0]
    frames, n = _cell_frames(surface.points, surface.cells), surface.points.shape[1]
    shares = corner_shares(surface.points, surface.cells)[:, :, None, None]
    projectors = np.zeros((len(surface), n, n))
    np.add.at(projectors, surface.cells, shares * (frames @ frames.swapaxes(1, 2))[:, None])
    return np.linalg.eigh(projectors)[1][:, :, -surface.dim :]
