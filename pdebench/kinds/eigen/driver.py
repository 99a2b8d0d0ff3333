"""The lowest eigenvalues of -(a + L), and their modes."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pdebench.drivers.discretizing import discretize, slowest_rate
from pdebench.drivers.driver import Driver, MethodRun
from pdebench.drivers.external.adapter import ExternalAdapter
from pdebench.drivers.own_solvers import OWN_SOLVER, own_run, uses_own_solver
from pdebench.geometry.fitting import local_fit
from pdebench.kinds.eigen.own_solver import checked_pairs, own_eigenpairs
from pdebench.linalg.spectra import (
    eigenvalues_below,
    has_none_below,
    is_symmetric,
    lowest_pairs,
    nearest_pairs,
    whole_spectrum,
)
from pdebench.method.case import Case, capacity_of, velocity_of
from pdebench.method.contract import Method, Operator
from pdebench.method.discrete import DiscreteSystem
from pdebench.support.errors import InputError, Unsupported

Pencil = tuple[sparse.csr_array, sparse.csr_array, float]  # K, M and the shift sigma
_BEYOND_KNOWN = 1.02  # keeps an estimate of the farthest known eigenvalue from counting twice


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The lowest eigenvalues of a discrete operator, and their modes.

    Attributes
    ----------
    eigenvalues : (m,) complex ndarray
        Sorted by real part; usually a few more than were asked for.
    modes : (N, m) ndarray
        Real nodal values; (N, k, m) for a plugin's kind with k components. An external program
        that gave only eigenvalues has no columns here.
    orthonormal : bool
        Whether the modes are orthonormal in the method's own mass matrix.
    bound : float
        No eigenvalue of the continuous operator has a smaller real part.
    pencil : tuple
        K, M and the shift. K and M are None if the method found the eigenvalues itself.
    """

    eigenvalues: np.ndarray
    modes: np.ndarray
    orthonormal: bool
    bound: float
    pencil: Pencil

    def whole(self) -> np.ndarray:
        """Return every eigenvalue of the discrete operator, at a cost that grows as N^3."""
        return whole_spectrum(*self.pencil)

    @property
    def _least_allowed(self) -> float:
        """`bound`, less what round-off could explain."""
        slack = 1e-6 * (self.bound - self.pencil[2]) + 1e-9 * np.abs(self.eigenvalues).max()
        return self.bound - slack

    def wrong_signed(self, eigenvalues: np.ndarray) -> int:
        """Count the `eigenvalues` below `bound` by more than round-off; with a = 0 they grow."""
        return int((eigenvalues.real < self._least_allowed).sum())

    def is_proven_stable(self) -> bool:
        """Return True if the matrix's rows alone show that no eigenvalue is wrong-signed."""
        return has_none_below(*self.pencil[:2], self._least_allowed)

    def distant_wrong_signed(self, dim: int) -> np.ndarray:
        """Search for wrong-signed eigenvalues beyond those that are known, and return estimates.

        The search is centered on the geometric mean of the largest known eigenvalue and the
        operator's largest, which Weyl's law gives for a manifold of dimension `dim`.
        """
        stiffness, mass, shift = self.pencil
        known = float(np.abs(self.eigenvalues - shift).max())
        reach = known * (mass.shape[0] / len(self.eigenvalues)) ** (1 / dim)
        found = eigenvalues_below(stiffness, mass, self._least_allowed, reach)
        return found[np.abs(found - shift) > _BEYOND_KNOWN * known]


@dataclass(frozen=True)
class EigenDriver(Driver):
    """Finds the `count` lowest eigenpairs of -(a + L), unless the method finds them itself.

    A run's values are the modes, and its details have the `Spectrum` under "spectrum".
    """

    count: int
    answer_name = "eigenvalues"

    def variables(self, case: Case) -> Mapping[str, Any]:
        return {"kind": "eigen", "nonlinear": 0, "modes": self.count}

    def signature(self, case: Case) -> dict[str, object]:
        return {"modes": self.count}

    def run(self, method: Method, case: Case, groups: np.ndarray | None) -> MethodRun:
        if uses_own_solver(method, "solve_eigen", [case]):
            eigenvalues, modes, solution = own_eigenpairs(method, case, self.count)
            found = {"spectrum": given_spectrum(eigenvalues, modes, case), "count": self.count}
            return own_run(solution, modes[:, : self.count], details=found)
        if isinstance(method, ExternalAdapter) and _has_own_eigenvalues(method, case):
            answer = method.answer(case)
            spectrum = given_spectrum(*answer.eigenpairs(case, self.count), case)
            dofs, chosen, stats = answer.dofs or len(case), {}, {"solver": OWN_SOLVER}
            nonzeros = None
        else:
            discrete = replace(discretize(method, case, groups), gradient=None)  # frees its arrays
            spectrum = lowest_modes(discrete, case, self.count)
            dofs, chosen = discrete.matrix.shape[0], dict(discrete.chosen)
            stats, nonzeros = {"solver": "shift-invert"}, discrete.nonzeros
        details = {"spectrum": spectrum, "count": self.count}
        modes = spectrum.modes[:, : self.count]
        return MethodRun(modes, dofs, chosen, stats, details=details, nonzeros=nonzeros)


def _has_own_eigenvalues(program: ExternalAdapter, case: Case) -> bool:
    """Return whether a program's own eigenvalues count. They may not if it can miss a capacity."""
    answer = program.answer(case)
    if case.capacity is not None and "A" not in answer:
        raise Unsupported("a problem with a capacity needs the matrix A, not only eigenvalues")
    return "eigenvalues" in answer and case.capacity is None


def system_spectrum(found: dict[str, Any], case: Case, count: int) -> Spectrum:
    """Return the `Spectrum` of a field with k components, from what a plugin's `drive` `found`.

    That is an "operator" whose `to_nodes` has k rows for each node, or else the "eigenvalues" with
    their modes (N, k, m) as "values", if there are any. Those items are taken out.
    """
    if "operator" not in found:
        modes = np.asarray(found.pop("values", np.empty((len(case), 0, 0))))
        k, flat = modes.shape[1], modes.reshape(len(modes) * modes.shape[1], modes.shape[-1])
        values, flat = checked_pairs(found.pop("eigenvalues"), flat, case, count, "its own", k)
        return given_spectrum(values, flat.reshape(len(case), k, -1) if k else flat, case)
    operator: Operator = found.pop("operator")
    stiffness, mass = -sparse.csr_array(operator.matrix), sparse.csr_array(operator.mass)
    if count > (most := np.count_nonzero(abs(mass).sum(axis=1))):
        raise InputError(f"{count} modes are asked for, but {len(case)} nodes have only {most}")
    matrices = stiffness, mass, _shift(case)
    values, vectors = nearest_pairs(*matrices, count, is_symmetric(stiffness, mass))
    modes = (operator.to_nodes @ vectors).reshape(len(case), -1, len(values))
    return Spectrum(values.astype(complex), modes, False, _lower_bound(case), matrices)


def pencil(discrete: DiscreteSystem, case: Case) -> Pencil:
    """Return K = -matrix and M = mass without the Dirichlet nodes, and the shift sigma."""
    stiffness, mass = -discrete.matrix, discrete.time_mass
    if discrete.fixed.any():
        free = np.flatnonzero(~discrete.fixed)
        stiffness, mass = stiffness[free][:, free], mass[free][:, free]
    return stiffness, mass, _shift(case)


def _shift(case: Case) -> float:
    """Return a shift sigma slightly below the lowest eigenvalue of the continuous operator."""
    return _lower_bound(case) - slowest_rate(case) / 2


def given_spectrum(eigenvalues: np.ndarray, modes: np.ndarray, case: Case) -> Spectrum:
    """Return the `Spectrum` of eigenpairs that a method or a program computed itself."""
    return Spectrum(eigenvalues, modes, False, _lower_bound(case), (None, None, _shift(case)))


def _lower_bound(case: Case) -> float:
    """Return a lower bound on the real parts of the continuous operator's eigenvalues.

    It is -max(a). A Robin condition with alpha < 0 lowers the spectrum by about kappa alpha^2 on a
    half-space, and by a multiple of kappa abs(alpha) / diameter on a small domain; both are
    subtracted with generous factors. A capacity divides the bound.
    """
    corners = case.mesh.corner_values if case.mesh else None
    a = case.a if corners is None or corners.a is None else corners.a
    robin = max(-case.boundary.alpha.min(initial=0), 0)
    growth = float(a.max())
    if robin:
        diameter = float(np.linalg.norm(np.ptp(case.points, axis=0)))
        growth += float(case.diffusion.max() * (4 * robin**2 + 20 * robin / diameter))
    least, most = _capacity_range(case)
    return -max(growth / least, growth / most)


def _capacity_range(case: Case) -> tuple[float, float]:
    """Return the least and the largest capacity."""
    corners = case.mesh.corner_values if case.mesh else None
    values = capacity_of(case) if corners is None or corners.capacity is None else corners.capacity
    return float(values.min()), float(values.max())


def _imaginary_bound(case: Case, drift: np.ndarray) -> Callable[[float], float]:
    """Return the function of r that bounds abs(Im lambda) over the eigenvalues with Re lambda <= r.

    For a mode u of unit norm, let g^2 be the integral of kappa |grad u|^2, and B the largest
    |b| / sqrt(kappa) of the tangential drift b. The weak form gives, with R = r - `_lower_bound`::

        abs(Im lambda) <= B g,    g^2 - B g <= R

    Integrating the drift's term by parts gives a second bound on g, which is far smaller for a
    rotation. With D = max(-div b) / 2, and C like B but for the outward part of b where the
    boundary is not Dirichlet, g^2 - C g <= R + D, up to the boundary's curvature. With a capacity
    the norm is weighted by it, and its least value divides B^2, C^2 and D.
    """
    kappa = case.kappa
    if kappa is None:
        kappa = np.linalg.eigvalsh(case.diffusion)[:, -case.dim] / 2
    least = _capacity_range(case)[0]
    kappa, fit = kappa * least, local_fit(case.points, case.dim)
    tangential = (fit.jet.jacobian @ (fit.jet.inverse @ drift[:, :, None]))[:, :, 0]
    speed = float((np.linalg.norm(tangential, axis=1) / np.sqrt(kappa)).max())
    divergence = np.einsum("nak,nka->n", fit.gradient, tangential[fit.neighbors])
    compression = max(-float(divergence.min()) / 2, 0) / least
    edge, outflow = case.boundary, speed  # if the boundary has no nodes, only B is known
    if len(edge.nodes) == len(edge):
        outward = (tangential[edge.nodes] * edge.conormals).sum(axis=1) / np.sqrt(kappa[edge.nodes])
        outflow = float(outward[~edge.dirichlet].max(initial=0))

    def root(slope: float, constant: float) -> float:
        """Return the largest g with g^2 - slope g <= constant."""
        return slope / 2 + (slope**2 / 4 + constant) ** 0.5

    def height(real: float) -> float:
        above = max(real - _lower_bound(case), 0)
        return speed * min(root(speed, above), root(outflow, above + compression))

    return height


def lowest_modes(discrete: DiscreteSystem, case: Case, count: int) -> Spectrum:
    """Return at least the `count` eigenpairs of least real part.

    Without a drift the true eigenvalues are real, so the lowest are those nearest to the shift.
    Warns if a drift may hide lower ones, and raises `InputError` if there are fewer than `count`.
    """
    most = min(int((~discrete.constraints).sum()), len(case))
    if count > most:
        nodes = f"{len(case)} nodes"
        if discrete.constraints.any():
            nodes += f", of which the boundary fixes {discrete.constraints.sum()}"
        raise InputError(f"{count} modes are asked for, but {nodes} have only {most}")
    stiffness, mass, shift = found = pencil(discrete, case)
    symmetric = is_symmetric(stiffness, mass)
    drift = velocity_of(case)
    if symmetric or not drift.any():
        eigenvalues, vectors = nearest_pairs(stiffness, mass, shift, count, symmetric)
    else:
        height = _imaginary_bound(case, drift)
        (eigenvalues, vectors), is_certain = lowest_pairs(stiffness, mass, shift, count, height)
        if not is_certain:
            warnings.warn(
                "lower eigenvalues may be missing: under this drift their imaginary parts could "
                f"reach {height(eigenvalues[count - 1].real):.3g}, which is too far to search",
                stacklevel=2,
            )
    modes = discrete.to_nodes[:, np.flatnonzero(~discrete.fixed)] @ vectors
    has_areas = bool((discrete.mass.diagonal()[~discrete.fixed] != 1).any())
    orthonormal = symmetric and discrete.nodal and has_areas
    return Spectrum(eigenvalues.astype(complex), modes, orthonormal, _lower_bound(case), found)
