"""What is worth saying about a user's geometry and equation."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pdebench.geometry.clouds import bridged_share
from pdebench.runner.scoring import score
from pdebench.sampling.sample import Sample

#: A smooth, well-sampled manifold has no such neighbourhoods; above this share they are named.
_BRIDGED = 0.005


def describe(sample: Sample) -> Iterator[str]:
    nodes: Any = sample.nodes
    geometry, edge = nodes.geometry, sample.whole.boundary
    count, n = nodes.points.shape
    kind = "a cloud"
    if geometry.cells is not None:
        kind = f"a mesh of {len(geometry.cells)} {'triangles' if sample.dim == 2 else 'segments'}"
    read = "" if len(geometry.index) == count else f" (of {len(geometry.index)} read)"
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
    yield from (f"repairs and notes: {note}" for note in geometry.notes or ["none"])


def doubts(sample: Sample, meshless: bool, guessed_dim: bool) -> Iterator[str]:
    """`meshless` says whether any method relies on neighbourhoods."""
    nodes: Any = sample.nodes
    points = nodes.points
    if nodes.guessed_rim:
        yield (
            f"the cloud looks open, but no boundary is marked: du/dnu = 0 is imposed at "
            f"{len(sample.whole.boundary)} points that seem to be its edge; mark it with --boundary"
        )
    if sample.dim == points.shape[1] > 2 and guessed_dim:
        yield "the cloud seems to fill its space and is taken as a solid; if it is not, give --dim"
    if meshless and (share := bridged_share(points, sample.dim)) > _BRIDGED:
        yield (
            f"{share:.1%} of the neighbourhoods fit no single smooth sheet: they may bridge two "
            "close sheets, or the shape is sharp, noisy or too coarsely sampled"
        )
    if sample.problem.kind == "steady" and (sample.whole.a > 0).any():
        yield "a is positive, so near an eigenvalue of -L the solution is sensitive to any error"


def projection(sample: Sample, shift: np.ndarray) -> tuple[str, bool]:
    """How much was taken from f to make the singular problem solvable, and whether that is much."""
    largest = float(shift[np.abs(shift).argmax()])
    size = np.sqrt(np.average(sample.whole.rhs**2, weights=sample.weights))
    taken = np.sqrt(np.average(shift**2, weights=sample.weights))
    several = int(sample.free.sum() > 1)
    amount = f"a constant {'on each component, ' * several}of {'up to ' * several}{largest:.3g}"
    share = f" ({100 * taken / size:.3g}% of its root mean square)" if size else ""
    return f"{amount}{',' * several} was projected away from f{share}", bool(taken > 0.01 * size)


def comparisons(
    sample: Sample, name: str, values: np.ndarray, others: Mapping[str, np.ndarray]
) -> Iterator[str]:
    """How far a method's values are from the exact solution, and from the other methods'."""
    if sample.exact is not None:
        yield f"{name}: {_errors('error', score(sample, values, sample.exact))}"
    for other, theirs in others.items():
        yield f"{name} against {other}: {_errors('difference', score(sample, values, theirs))}"


def _errors(word: str, scores: Mapping[str, Any]) -> str:
    relative = scores["error_l2"]
    rest = "" if relative is None else f", relative L2 {word} {relative:.3e}"
    return f"max {word} {scores['error_max']:.3e}{rest}"
