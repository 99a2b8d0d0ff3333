"""The lines and warnings that describe a user's geometry, equation and results."""

from collections.abc import Iterator, Mapping

import numpy as np

from pdebench.geometry.meshes import cell_volumes
from pdebench.sampling.error_norms import score
from pdebench.sampling.sample import Sample
from pdebench.support.words import counted

LISTED_LOOPS = 12  # the most boundary loops to list, which keeps the summary short
_INCOMPATIBLE = 0.01  # removing more of f gets a warning; less may be quadrature error
HOW_TO_LOOK = "`pdebench mesh FILE --out mesh.png` shows the surface that was assumed"


def describe(sample: Sample) -> Iterator[str]:
    """Yield the summary's lines on the points, dimension, components, boundary and repairs."""
    surface, edge = sample.surface, sample.base_case.boundary
    count, n = surface.points.shape
    kind = "a cloud"
    if surface.is_mesh:
        kind = f"a mesh of {surface.cell_count} {'triangles' if sample.dim == 2 else 'segments'}"
    read = "" if len(surface.index) == count else f" (of {len(surface.index)} read)"
    yield f"points: {count}{read} in R^{n}, {kind}"
    yield f"intrinsic dimension: {sample.dim}"
    yield f"components: {len(sample.free)}"
    kinds = {
        "Dirichlet": edge.dirichlet,
        "Robin": ~edge.dirichlet & (edge.alpha != 0),
        "Neumann": edge.alpha == 0,
    }
    counts = ", ".join(f"{mask.sum()} {name}" for name, mask in kinds.items() if mask.any())
    yield f"boundary: {len(edge)} points ({counts})" if len(edge) else "boundary: none"
    for loop in range(1, min(surface.loops.max(), LISTED_LOOPS) + 1):
        own = surface.measured[surface.loops == loop]
        middle = np.where(np.abs(own.mean(axis=0)) > 1e-9 * np.abs(own).max(), own.mean(axis=0), 0)
        yield f"  loop {loop}: {counted(len(own), 'point')} about {surface.format_place(middle)}"
    if surface.loops.max() > LISTED_LOOPS:
        yield f"  and loops {LISTED_LOOPS + 1} to {surface.loops.max()}"
    if unmarked := surface.boundary.is_beyond_marks.sum():
        yield f"  {unmarked} of the boundary's points are not marked, and get du/dnu = 0"
    if inner := len(sample.conditions.pin_nodes):
        yield f"fixed: {counted(inner, 'inner point')}"
    if on_cells := [name for name in surface.cell_fields if name in sample.jumping_fields]:
        yield f"per cell: {', '.join(on_cells)}"
    notes = list(surface.notes)
    if surface.noise:
        notes.append(f"Denoising moved the points by {surface.noise:.2g} (RMS).")
    yield from (f"repairs and notes: {note}" for note in notes or ["none"])


def doubts(sample: Sample, guessed_dim: bool) -> Iterator[str]:
    """Yield a warning's text for each property of the input that may not be what the user meant."""
    surface, boundary = sample.surface, sample.surface.boundary
    yield from surface.doubts
    for anisotropy in sample.anisotropies:
        yield from anisotropy.doubts(sample.shape_nodes)
    look = f"; {HOW_TO_LOOK}" if surface.is_triangulated else ""
    if boundary.is_guessed:
        found = boundary.rows[boundary.is_found]
        place = surface.format_place(surface.measured[found[0]])
        count = len(sample.free)
        apart = f", and it is solved as {count} separate parts" if count > 1 else ""
        yield (
            f"the cloud looks open, but no boundary is marked: du/dnu = 0 is imposed at "
            f"{len(found)} points that seem to be its edge, such as {place}{apart}; mark the edge "
            f"with --boundary{look}"
        )
    if len(defects := surface.defects):
        place = surface.format_place(surface.measured[defects[0, 0]])
        yield (
            f"the points could not be joined into a surface everywhere: "
            f"{counted(len(defects), 'edge')} stayed unjoined, the first at {place}{look}"
        )
    if surface.is_clustered and surface.cells is not None:
        corners = surface.measured[surface.cells]
        widest = corners[cell_volumes(surface.measured, surface.cells).argmax()].mean(axis=0)
        yield (
            f"the points are clustered, as the vertices of a CAD mesh are, so the surface between "
            f"them is a guess, as near {surface.format_place(widest)}; give the mesh, or points "
            f"spread over its faces{look}"
        )
    if sample.dim == surface.measured.shape[1] > 2 and guessed_dim:
        yield "the cloud seems to fill its space and is taken as a solid; if it is not, give --dim"
    if sample.problem._is_steady and (sample.base_case.a > 0).any():
        yield "a is positive, so near an eigenvalue of -L the solution is sensitive to any error"


def projection(sample: Sample, rhs: np.ndarray, shift: np.ndarray) -> tuple[str, bool]:
    """Describe the `shift` subtracted from f for compatibility, and say if it is large.

    The shift balances both f and the flux through the boundary, so it is judged against both.
    """
    largest = float(shift[np.abs(shift).argmax()])
    size = np.sqrt(np.average(rhs**2, weights=sample.weights))
    taken = np.sqrt(np.average(shift**2, weights=sample.weights))
    amount = f"a constant of {largest:.3g}"
    if sample.free.sum() > 1:
        amount = f"a constant on each component, of up to {largest:.3g},"
    share = f" ({100 * taken / size:.3g}% of its root mean square)" if size else ""
    is_large = taken > _INCOMPATIBLE * (size + _flux_density(sample))
    return f"{amount} was projected away from f{share}", bool(is_large)


def _flux_density(sample: Sample) -> float:
    """Return about the integral of |kappa du/dnu| over the free components' boundary, per volume.

    A boundary point of volume w stands for (2 w)^(1 - 1/d) of the boundary, as it does on a grid.
    """
    case, weights = sample.base_case, sample.weights
    rows = case.boundary.nodes
    conormals = case.boundary.conormals
    across = np.einsum("ma,mab,mb->m", conormals, case.diffusion[rows], conormals) / 2
    fluxes = np.abs(case.boundary.data) * across
    lengths = (2 * weights[rows]) ** (1 - 1 / sample.dim) * sample.free[sample.components[rows]]
    return float(fluxes @ lengths / weights.sum())


def comparisons(
    sample: Sample, name: str, values: np.ndarray, others: Mapping[str, np.ndarray]
) -> Iterator[str]:
    """Yield how far a method's values are from the exact solution and from the `others`."""
    if sample.exact is not None:
        yield f"{name}: {_norms_text('error', score(sample, values, sample.exact))}"
    for other, theirs in others.items():
        yield f"{name} against {other}: {_norms_text('difference', score(sample, values, theirs))}"


def _norms_text(word: str, scores: Mapping[str, float | None]) -> str:
    relative = scores["error_l2"]
    rest = "" if relative is None else f", relative L2 {word} {relative:.3e}"
    return f"max {word} {scores['error_max']:.3e}{rest}"
