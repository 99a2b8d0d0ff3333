"""How accurate `solve` is on clouds from real meshes, and how good its estimate and warnings are.

Every surface mesh in the folder that PDEBENCH_DATA names is scaled to a longest side of 2, and
taken as its bare vertices, as random points, and as those points with noise. The reference is `fem`
on the subdivided mesh. Errors are maximum errors, as shares of the range of u. The peer is the
`robust-laplacian` method on the points as they are given.

In the order of their names, the shapes belong in turn to the tuning half and to the held-out half.
Set constants on the first only.
"""

import argparse
import os
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import spsolve

import pdebench
from pdebench.geometry.meshes import boundary_facets, cell_volumes
from pdebench.geometry.thinning import refine_mesh
from pdebench.manifolds.loading import read_geometry

RHS = "x + 2*y - z + sin(3*x + y)"
KINDS, HALVES = ("vertices", "random", "noisy"), ("tuning", "held-out")
RANDOM_POINTS, REFERENCE_CELLS = 8000, 60_000
NOISE = 0.3  # the standard deviation along the normal, in spacings
FEWEST_VERTICES = 100  # smaller files test readers, and are no shapes


class Outcome(NamedTuple):
    """The error and its estimate are shares of the range of u. Strays are not `kept`."""

    method: str
    error: float
    estimate: float
    warned: bool
    called_open: bool
    kept: np.ndarray


class Row(NamedTuple):
    half: str
    error: float
    estimate: float
    peer: float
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


def peer_solution(points):
    import robust_laplacian

    stiffness, mass = robust_laplacian.point_cloud_laplacian(points)
    x, y, z = points.T
    return spsolve((stiffness + mass).tocsc(), -mass @ (x + 2 * y - z + np.sin(3 * x + y)))


def relative_error(values, reference, kept):
    """Return the largest error at the points in the mask `kept`, over the reference's range."""
    return np.abs(values - reference)[kept].max() / np.ptp(reference)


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


def measure(label, half, points, reference, must_be_closed):
    """Solve on one cloud, print its line of the table, and return its row."""
    result = solve_cloud(points, reference)
    kept = result.kept  # both are judged without the points left out as strays
    shares = result.error, result.estimate, relative_error(peer_solution(points), reference, kept)
    row = Row(half, *shares, result.warned, must_be_closed and result.called_open)
    figures = " | ".join(
        f"{100 * share:.2g}" if share < 0.1 else f"{100 * share:.0f}" for share in shares
    )
    remarks = ", ".join(["warned"] * row.warned + ["called open"] * row.wrongly_open)
    remarks += "" if kept.all() else f" ({(~kept).sum()} left out)"
    print(f"| {label} | {half} | {result.method} | {figures} | {remarks} |", flush=True)
    return row


def print_figures(half, rows):
    _, errors, estimates, peers, warned, wrongly_open = map(np.array, zip(*rows, strict=True))
    ratios, large = errors / peers, errors > 0.15
    close = np.abs(np.log(estimates / errors)) <= np.log(3)
    print(f"\n{half}, {len(rows)} clouds")
    print(f"  error over the peer's: {np.exp(np.log(ratios).mean()):.2f} in the geometric mean")
    print(f"  {(ratios > 2).sum()} are over twice as bad; the worst is {ratios.max():.1f} times")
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
    parser.add_argument(
        "names", nargs="*", help="a half, or the start of a file's name; all by default"
    )
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(tempfile.gettempdir(), "pdebench-references"),
        help="the folder of the references",
    )
    parser.add_argument(
        "--cost", type=Path, help="only time the choice and the estimate on this file"
    )
    options, rows = parser.parse_args(), []
    warnings.simplefilter("ignore")
    if options.cost:
        return print_cost(options.cost)
    options.cache.mkdir(exist_ok=True)
    print("| cloud | half | method | error, % | estimate, % | peer's error, % | |")
    print("|---|---|---|--:|--:|--:|---|")
    for number, (name, (points, cells)) in enumerate(meshes().items()):
        half = HALVES[number % 2]
        if half in options.names or name.startswith(tuple(options.names) or ""):
            is_closed = not len(boundary_facets(cells, 2)[0])
            for kind, cloud in clouds(points, cells, options.cache / f"{name}.npz").items():
                rows.append(
                    measure(f"{name}, {kind}", half, *cloud, is_closed and kind == "random")
                )
    for half in HALVES:
        if own := [row for row in rows if row.half == half]:
            print_figures(half, own)


if __name__ == "__main__":
    main()
