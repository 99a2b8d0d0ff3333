"""Make the references of the realistic problems, and their accuracy. It needs NGSolve and libigl.

python benchmarks/realistic/references.py [PROBLEM ...]

Two solvers work on the fine polyhedron that is the problem's surface. NGSolve's quadratic elements
give the reference, which is written unless its file exists. The check is by linear elements,
assembled here and factored by libigl. The stored reference is compared with both at the vertices.
For clouds it is also compared with the first at the edges' midpoints, where interpolating it is
least accurate. Eigenvalues and the exponential come from each solver's own inverse, by SciPy.
"""

import sys
from dataclasses import dataclass

import igl
import ngsolve
import numpy as np
from netgen import meshing
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, eigsh

from pdebench.manifolds.polyhedron import STEP_PARTS
from pdebench_gallery.realistic import PROBLEMS, reference_file

STEPS = {"steady": 2e-5, "evolution": 2e-5, "eigen": 2e-4}  # of storage, over the largest value
DEGREE = 24  # of the polynomial in (1 - T L / SHIFT)^-1 that is exp(T L) to 1e-8
SHIFT = 12


@dataclass
class System:
    """The solver of (K + shift M) u = b, the mass matrix M, and the load of the problem's data.

    `nodal` takes the unknowns to the values at the vertices, and then at any edges' midpoints.
    """

    solve: object
    mass: object
    load: np.ndarray
    nodal: object


def terms(problem, library, x, y, z):
    """The problem's data and kappa in this library's functions, its shift and Robin's alpha."""
    names = {"x": x, "y": y, "z": z} | {k: getattr(library, k) for k in ("sin", "cos", "exp")}
    data = problem.initial if problem.kind == "evolution" else problem.rhs
    shift = (
        {"steady": -problem.a, "eigen": 1}.get(problem.kind)
        if problem.kind != "evolution"
        else SHIFT / problem.until
    )
    data, kappa = (eval(text or "1 + 0*x", names) for text in (data, problem.kappa))
    return data, kappa, shift, problem.conditions[0].alpha


def edges_in(surface):
    """The numbers (T, 3) of each facet's midpoints, after the vertices', and their edges (E, 2)."""
    split, count = surface.levels[-1].finer(), len(surface.points)
    ends = np.empty((split.count - count, 2), dtype=int)
    corners = np.stack([surface.triangles, np.roll(surface.triangles, -1, axis=1)], axis=2)
    ends[split.triangles[3::4] - count] = corners
    return split.triangles[3::4], ends


def quadratic(problem, surface, middles):
    """NGSolve's hierarchical elements of order 2, with its Cholesky factorization."""
    raw = meshing.Mesh(dim=3)
    raw.AddPoints(surface.points)
    raw.AddElements(2, raw.AddRegion("surface", 2), surface.triangles.astype(np.int32))
    if not surface.is_closed:
        raw.AddElements(1, raw.AddRegion("rim", 1), surface.boundary[0].astype(np.int32))
    mesh = ngsolve.Mesh(raw)
    space = ngsolve.H1(mesh, order=2)
    u, v = space.TnT()
    data, kappa, shift, alpha = terms(problem, ngsolve, ngsolve.x, ngsolve.y, ngsolve.z)
    area = ngsolve.ds(bonus_intorder=1)
    form = (kappa * ngsolve.grad(u).Trace() * ngsolve.grad(v).Trace() + shift * u * v) * area
    if alpha:
        form += alpha * u * v * ngsolve.comp.DifferentialSymbol(ngsolve.BBND)
    matrix = ngsolve.BilinearForm(form, symmetric=True).Assemble().mat
    inverse = matrix.Inverse(inverse="sparsecholesky")
    mass = ngsolve.BilinearForm(u * v * ngsolve.ds).Assemble().mat
    load = ngsolve.LinearForm(data * v * area).Assemble().vec.FV().NumPy().copy()

    def applying(operator):
        def apply(values):
            given, result = matrix.CreateColVector(), matrix.CreateColVector()
            given.FV().NumPy()[:] = values
            result.data = operator * given
            return result.FV().NumPy().copy()

        return LinearOperator((space.ndof, space.ndof), apply, dtype=float)

    def nodal(unknowns):
        function, values = ngsolve.GridFunction(space), np.empty(middles.max() + 1)
        function.vec.FV().NumPy()[:] = unknowns
        values[nodes] = function(places).reshape(nodes.shape)
        return values

    # NGSolve's reference triangle has its corners at (1, 0), (0, 1) and (0, 0).
    rule = ngsolve.IntegrationRule(
        [(1, 0), (0, 1), (0, 0), (0.5, 0.5), (0, 0.5), (0.5, 0)], [1] * 6
    )
    places = mesh.MapToAllElements(rule, ngsolve.BND)
    nodes = np.hstack([surface.triangles, middles])
    return System(applying(inverse), applying(mass), load, nodal)


def linear(problem, surface):
    """Linear elements with the mean of lumped and consistent mass."""
    points, edges = surface.points, surface.boundary[0]
    data, kappa, shift, alpha = terms(problem, np, *points.T)
    cells, shape = surface.triangles.astype(np.int32), (len(points), len(points))
    sides = points[np.roll(cells, 1, axis=1)] - points[np.roll(cells, 2, axis=1)]
    areas = surface.areas[:, None, None]
    stiffness = (
        sides @ sides.swapaxes(1, 2) * kappa[cells].mean(axis=1)[:, None, None] / (4 * areas)
    )
    where = np.repeat(cells, 3, axis=1).ravel(), np.tile(cells, 3).ravel()
    mass = sparse.csc_array(((areas * (1 + 5 * np.eye(3)) / 24).ravel(), where), shape)
    rim = np.zeros(len(points))
    np.add.at(rim, edges, np.linalg.norm(np.diff(points[edges], axis=1), axis=2) / 2)
    matrix = sparse.csc_array((stiffness.ravel(), where), shape) + shift * mass
    matrix = sparse.csc_matrix(matrix + sparse.diags_array(alpha * rim))
    factors, none = igl.min_quad_with_fixed_data(), np.empty((0, 1))
    free = np.empty(0, dtype=np.int64), sparse.csc_matrix((0, len(points)))
    igl.min_quad_with_fixed_precompute(matrix, *free, True, factors)
    solve = LinearOperator(
        shape,
        lambda b: igl.min_quad_with_fixed_solve(factors, -b[:, None], none, none),
        dtype=float,
    )
    return System(solve, mass, mass @ data, lambda unknowns: unknowns)


def answer(problem, system):
    """The solution or the modes as columns, and the eigenvalues with the next one, if any."""
    solve, mass = system.solve, system.mass
    if problem.kind == "steady":
        return system.nodal(-(solve @ system.load))[:, None], np.empty(0)
    if problem.kind == "eigen":
        start = np.random.RandomState(0).standard_normal(mass.shape[0])
        values, modes = eigsh(mass, problem.modes + 1, mass, -1, v0=start, tol=1e-7, OPinv=solve)
        modes = np.column_stack([system.nodal(modes[:, k]) for k in np.argsort(values)[:-1]])
        return modes, np.sort(values).round(8)
    # With R = (1 - T L / SHIFT)^-1, exp(T L) = p(R) R, where p(s) = exp(SHIFT (1 - 1/s)) / s.
    shift = SHIFT / problem.until
    series = np.polynomial.chebyshev.chebinterpolate(
        lambda t: np.exp(SHIFT * (t - 1) / (t + 1)) * 2 / (t + 1), DEGREE
    )
    first, last, before = shift * (solve @ system.load), 0 * system.load, 0 * system.load
    for k in range(DEGREE, -1, -1):  # Clenshaw's recurrence in 2 R - 1
        mapped = 2 * shift * (solve @ (mass @ last)) - last
        last, before = series[k] * first + (2 if k else 1) * mapped - before, last
    return system.nodal(last)[:, None], np.empty(0)


def encoded(surface, values, share):
    """The arrays that `Polyhedron.vertex_values` decodes to within half a step of `values`."""
    step = share * np.abs(values).max(axis=0)
    targets = [values / step]
    for level in surface.levels[:0:-1]:
        matrix = sparse.diags_array(1 / level.weights.sum(axis=1)) @ level.weights
        normal, loads = matrix.T @ matrix, (matrix.T @ targets[0]).T
        targets.insert(0, np.column_stack([cg(normal, b, rtol=1e-8)[0] for b in loads]))
    stored, decoded = {"step": step}, np.zeros(targets[0].shape, dtype=np.int64)
    for number, (level, target) in enumerate(zip(surface.levels, targets, strict=True)):
        decoded = level.refine(decoded) if number else decoded
        detail = np.rint(target - decoded / STEP_PARTS).astype(np.int64)
        decoded = decoded + STEP_PARTS * detail
        kind = np.min_scalar_type(-np.abs(detail).max() - 1)
        stored[f"level{number}"] = np.asfortranarray(detail.astype(kind))
    return stored


def make(problem):
    surface, file = problem.manifold._polyhedron, reference_file(problem.name)
    middles, ends = edges_in(surface)
    answers = {"quadratic": answer(problem, quadratic(problem, surface, middles))}
    if not file.exists():
        values, eigenvalues = answers["quadratic"]
        stored = encoded(surface, values[: len(surface.points)], STEPS[problem.kind])
        np.savez_compressed(file, eigenvalues=eigenvalues[:-1], **stored)
    answers["linear"] = answer(problem, linear(problem, surface))

    with np.load(file) as stored:
        reference, spectrum = surface.vertex_values(stored), stored["eigenvalues"]
    if problem.manifold.nodes != "mesh":
        reference = np.vstack([reference, reference[ends].mean(axis=1)])
    scale = np.abs(reference).max(axis=0)
    print(f"{problem.name}: stated {problem.accuracy:.1e}, largest value {scale.max():.3g}")
    for name, (values, eigenvalues) in answers.items():
        values, known = values[: len(reference)], reference[: len(values)]
        if problem.kind == "eigen":
            gap = np.abs(eigenvalues[:-1] - spectrum) / np.maximum(spectrum, spectrum[1])
            values = values * np.sign((values * known).sum(axis=0))
            modes = (np.abs(values - known) / scale).max()
            print(f"  {name}: eigenvalues {gap.max():.2e}, modes {modes:.2e}; {eigenvalues}")
        else:
            print(f"  {name}: {np.abs(values - known).max():.2e}", flush=True)


if __name__ == "__main__":
    ngsolve.SetNumThreads(1)
    for problem in PROBLEMS:
        if problem.name in sys.argv[1:] or len(sys.argv) == 1:
            make(problem)
