"""How accurate `solve` is on clouds from real meshes, and how good its estimate and warnings are.

Every surface mesh in the folder that PDEBENCH_DATA names is scaled to a longest side of 2, and
taken as its bare vertices, as random points, and as those points with noise. The reference is `fem`
on the subdivided mesh. Errors are maximum errors, as shares of the range of u.

The peers get the points as they are given. One is robust-laplacian's Laplacian of a cloud. The
other is CGAL's advancing front with its default settings, followed by robust-laplacian's Laplacian
of that mesh; it is not judged at points that it leaves out. The `cgal` package is under the GPL, so
nothing but this script imports it. References and peers' solutions are kept in a cache.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
import warnings
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import spsolve

import pdebench
from pdebench.geometry.meshes import boundary_facets, cell_volumes
from pdebench.geometry.thinning import refine_mesh
from pdebench.manifolds.loading import read_geometry

RHS = "x + 2*y - z + sin(3*x + y)"
KINDS, PEERS = ("vertices", "random", "noisy"), ("robust-laplacian", "CGAL")
RANDOM_POINTS, REFERENCE_CELLS = 8000, 60_000
NOISE = 0.3  # the standard deviation along the normal, in spacings
FEWEST_VERTICES = 100  # smaller files test readers, and are no shapes
CGAL_SECONDS = 15  # of processor time. It needs about one, but on some noisy clouds it never ends.


class Outcome(NamedTuple):
    """The error and its estimate are shares of the range of u. Strays are not `kept`."""

    method: str
    error: float
    estimate: float
    warned: bool
    called_open: bool
    kept: np.ndarray


class Row(NamedTuple):
    error: float
    estimate: float
    peers: list[float]
    warned: bool
    wrongly_open: bool


def read_shape(path):
    """Return a surface mesh's scaled points (N, 3) and its triangles, or None for another file."""
    try:
        geometry = read_geometry(path)
    except pdebench.InputError:  # a file of values, or a companion of another file
        return None
    points, cells = geometry.points, geometry.cells
    if cells is None or cells.shape[1] != 3 or len(points) < FEWEST_VERTICES:
        return None
    points = np.pad(points - points.mean(axis=0), ((0, 0), (0, 3 - points.shape[1])))
    return points * (2 / np.ptp(points, axis=0).max()), cells


def meshes():
    """Return the points (N, 3) and the triangles of each distinct shape, by its file's name."""
    folder, found = Path(os.environ["PDEBENCH_DATA"]), {}
    paths = [path for path in folder.rglob("*") if path.is_file()]
    for path in sorted(paths, key=lambda path: path.name):
        if (shape := read_shape(path)) is None:
            continue
        points, cells = shape
        if not any(p.shape == points.shape and np.allclose(p, points) for p, _ in found.values()):
            found[path.name] = points, cells
    return found


def clouds(points, cells, cache):
    """Return the points and reference values of each kind of cloud, kept in the file `cache`."""
    if not cache.exists():
        fine = points
        while len(cells) < REFERENCE_CELLS:
            edges, cells = refine_mesh(cells, len(fine))
            fine = np.r_[fine, fine[edges].mean(axis=1)]
        u = pdebench.solve(fine, RHS, a=-1, cells=cells, weld=False, estimate=False).values
        rng, areas = np.random.default_rng(0), cell_volumes(fine, cells)
        corners = cells[rng.choice(len(cells), RANDOM_POINTS, p=areas / areas.sum())]
        shares = rng.dirichlet(np.ones(3), RANDOM_POINTS)
        scattered = np.einsum("nk,nka->na", shares, fine[corners])
        normals = np.cross(*(fine[corners[:, k]] - fine[corners[:, 0]] for k in (1, 2)))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        noise = rng.normal(0, NOISE * np.sqrt(areas.sum() / RANDOM_POINTS), (RANDOM_POINTS, 1))
        values = (shares * u[corners]).sum(axis=1)
        np.savez(
            cache,
            vertices=np.c_[points, u[: len(points)]],
            random=np.c_[scattered, values],
            noisy=np.c_[scattered + noise * normals, values],
        )
    with np.load(cache) as stored:
        return {kind: (stored[kind][:, :3], stored[kind][:, 3]) for kind in KINDS}


def advancing_front(points):
    """Return CGAL's triangles. The process is killed if that takes over `CGAL_SECONDS`."""
    import resource

    from CGAL import CGAL_Advancing_front_surface_reconstruction as reconstruction
    from CGAL.CGAL_Kernel import Point_3
    from CGAL.CGAL_Point_set_3 import Point_set_3

    resource.setrlimit(resource.RLIMIT_CPU, (CGAL_SECONDS, CGAL_SECONDS))
    point_set, corners = Point_set_3(), []
    for point in points.tolist():
        point_set.insert(Point_3(*point))
    reconstruction.advancing_front_surface_reconstruction(point_set, corners)
    return np.reshape(corners, (-1, 3))


def laplacian_solution(points, stiffness, mass):
    x, y, z = points.T
    return spsolve((stiffness + mass).tocsc(), -mass @ (x + 2 * y - z + np.sin(3 * x + y)))


def cgal_solution(points):
    """Return u on CGAL's triangles, with NaN at the points that are in none."""
    import robust_laplacian

    values = np.full(len(points), np.nan)
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as worker:
            triangles = worker.submit(advancing_front, points).result()
    except BrokenProcessPool:
        return values
    if len(triangles):
        used, cells = np.unique(triangles, return_inverse=True)
        matrices = robust_laplacian.mesh_laplacian(points[used], cells.reshape(-1, 3))
        values[used] = laplacian_solution(points[used], *matrices)
    return values


def peer_solutions(points, cache):
    """Return the solutions (2, N) of the `PEERS`, kept in the file `cache`."""
    if not cache.exists():
        import robust_laplacian

        on_cloud = laplacian_solution(points, *robust_laplacian.point_cloud_laplacian(points))
        np.save(cache, [on_cloud, cgal_solution(points)])
    return np.load(cache)


def relative_error(values, reference, kept):
    """Return the largest error at the points in the mask `kept`, over the reference's range.

    Points without a value are passed over, and if none has one the error is infinite.
    """
    errors = np.abs(values - reference)[kept & np.isfinite(values)]
    return errors.max() / np.ptp(reference) if len(errors) else np.inf


def solve_cloud(points, reference):
    """Return what `solve` gives on a cloud with its default settings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = pdebench.solve(points, RHS, a=-1)
    text, kept = " ".join(str(warning.message) for warning in caught), np.isfinite(result.values)
    return Outcome(
        result.method,
        relative_error(result.values, reference, kept),
        result.estimates[result.method] / np.ptp(reference),
        "estimated" in text or "far off" in text,  # a note on the boundary does not count
        "looks open" in text,
        kept,
    )


def measure(label, points, reference, peers, must_be_closed):
    """Solve on one cloud, print its line of the table, and return its row."""
    result = solve_cloud(points, reference)
    kept = result.kept  # all are judged without the points left out as strays
    theirs = [relative_error(values, reference, kept) for values in peers]
    wrongly_open = must_be_closed and result.called_open
    figures = " | ".join(
        f"{100 * share:.2g}" if share < 0.1 else f"{100 * share:.0f}"
        for share in (result.error, result.estimate, *theirs)
    )
    remarks = ", ".join(["warned"] * result.warned + ["called open"] * wrongly_open)
    remarks += "" if kept.all() else f" ({(~kept).sum()} left out)"
    print(f"| {label} | {result.method} | {figures} | {remarks} |", flush=True)
    return Row(result.error, result.estimate, theirs, result.warned, wrongly_open)


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def print_figures(rows):
    errors, estimates, peers, warned, wrongly_open = map(np.array, zip(*rows, strict=True))
    print(f"\n{len(rows)} clouds, with a geometric mean error of {geometric_mean(errors):.2%}")
    for name, theirs in zip(PEERS, peers.T, strict=True):
        ratios = (errors / theirs)[np.isfinite(theirs)]
        print(f"  error over {name}'s: {geometric_mean(ratios):.2f}, on {len(ratios)} clouds")
    better = peers.min(axis=1)
    ratios, large = (errors / better)[better < 0.25], errors > 0.15
    close = np.abs(np.log(estimates / errors)) <= np.log(3)
    print(f"  on {len(ratios)} clouds a peer is under 25%, and over the better peer's error:")
    print(f"    {(ratios > 2).sum()} are over 2, and the worst is {ratios.max(initial=0):.1f}")
    print(f"  {(~warned[large]).sum()} of {large.sum()} errors over 15% had no warning")
    print(f"  {close.sum()} estimates ({close.mean():.0%}) are within a factor of 3")
    print(f"  {wrongly_open.sum()} closed shapes were called open at {RANDOM_POINTS} random points")


def print_cost(path):
    """Print how many times as long a solve takes with the choice and the estimate."""

    def seconds(**options):
        start = time.perf_counter()
        method = pdebench.solve(path, "x", a=-1, **options).method
        return time.perf_counter() - start, method

    seconds()  # compiles
    (chosen, method), (plain, _) = seconds(), seconds(estimate=False)
    print(
        f"{path.name}, {method}: {chosen:.1f} s, {chosen / plain:.1f} times that with no estimate"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the start of a file's name; all by default")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(tempfile.gettempdir(), "pdebench-references"),
        help="the folder of the references and the peers' solutions",
    )
    parser.add_argument(
        "--cost", type=Path, help="only time the choice and the estimate on this file"
    )
    options, rows = parser.parse_args(), []
    warnings.simplefilter("ignore")
    if options.cost:
        return print_cost(options.cost)
    options.cache.mkdir(exist_ok=True)
    print(f"| cloud | method | error, % | estimate, % | {', % | '.join(PEERS)}, % | |")
    print("|---|---|--:|--:|--:|--:|---|")
    for name, (points, cells) in meshes().items():
        if name.startswith(tuple(options.names) or ""):
            is_closed = not len(boundary_facets(cells, 2)[0])
            for kind, cloud in clouds(points, cells, options.cache / f"{name}.npz").items():
                peers = peer_solutions(cloud[0], options.cache / f"{name}.{kind}.peers.npy")
                rows.append(
                    measure(f"{name}, {kind}", *cloud, peers, is_closed and kind == "random")
                )
    if rows:
        print_figures(rows)


if __name__ == "__main__":
    main()
