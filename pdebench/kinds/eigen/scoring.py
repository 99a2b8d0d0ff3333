"""The errors of computed eigenvalues and eigenspaces, and the search for growing modes."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import orth

from pdebench.kinds.eigen.driver import Spectrum
from pdebench.sampling.sample import Sample
from pdebench.support.errors import SolverError

_MAX_DENSE = 700  # up to this many unknowns, computing every eigenvalue is cheap
_ZERO = 1e-8  # relative size below which an eigenvalue, or a gap between two, counts as 0
#: Modes whose exact eigenvalues are relatively nearer than this may mix. An error e in the operator
#: turns a mode by about e / gap, so with this gap (e / gap)^2 stays below e for all e < 0.01.
_NEAR = 0.1
_MOST_SPARES = 4  # modes past the exact list that may complete its last eigenspace


def describe_spectrum(
    spectrum: Spectrum, count: int, dim: int = 2, whole: np.ndarray | None = None
) -> dict[str, Any]:
    """The lowest `count` eigenvalues, and how many of all have the wrong sign.

    `whole` holds every eigenvalue, if they are known.
    """
    lowest, stiffness = spectrum.eigenvalues[:count], spectrum.pencil[0]
    if whole is None and stiffness is not None and stiffness.shape[0] <= _MAX_DENSE:
        whole = spectrum.whole()
    examined, search = _search_growth(spectrum, dim) if whole is None else (whole, "complete")
    upper = np.sort(examined[examined.imag >= 0])
    return {
        "eigenvalues": lowest.real,
        "wrong_signed": spectrum.wrong_signed(examined),
        "growth_search": search,
        "whole_spectrum": whole is not None,
        "spectrum": [[float(f"{part:.4g}") for part in (z.real, z.imag)] for z in upper],
    }


def _search_growth(spectrum: Spectrum, dim: int) -> tuple[np.ndarray, str]:
    """The known eigenvalues and any wrong-signed ones beyond, and how far those were sought."""
    if spectrum.pencil[0] is not None:
        if spectrum.is_proven_stable():
            return spectrum.eigenvalues, "complete"
        with suppress(SolverError):  # this is no fault of the answer
            return np.r_[spectrum.eigenvalues, spectrum.distant_wrong_signed(dim)], "partial"
    return spectrum.eigenvalues, "lowest"


def _scales(exact: np.ndarray) -> np.ndarray:
    """max(|exact|, the first nonzero |exact|) for each eigenvalue."""
    sizes = np.abs(exact)
    nonzero = sizes[sizes > _ZERO * sizes.max()]
    return np.maximum(sizes, nonzero[0] if len(nonzero) else 1.0)


def eigenvalue_errors(computed: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Return |lambda - exact| / max(|exact|, the first nonzero |exact|) for each computed one."""
    count = len(computed)
    return np.abs(computed - exact[:count]) / _scales(exact)[:count]


def _eigenspaces(exact: np.ndarray, accuracy: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the numbers of the modes of each exact eigenspace, and of all modes near to it."""
    scales = _scales(exact)
    distinct = np.diff(exact) > max(_ZERO, 2 * accuracy) * scales[1:]
    for space in np.split(np.arange(len(exact)), np.flatnonzero(distinct) + 1):
        gaps = np.abs(exact[:, None] - exact[space]).min(axis=1)
        yield space, np.flatnonzero(gaps <= _NEAR * scales[space[0]])


def closed_spaces(
    exact: np.ndarray, count: int, accuracy: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The eigenspaces whose near modes are known to lie among the first `count`, with those.

    The last exact eigenvalue may have a near one that is not listed, so it closes no space.
    """
    end = min(count, len(exact) - 1)
    return [(space, near) for space, near in _eigenspaces(exact, accuracy) if near[-1] < end]


def eigenspace_error(
    sample: Sample,
    spectrum: Spectrum,
    count: int,
    exact: np.ndarray,
    modes: np.ndarray,
    spares: bool = True,
) -> float | None:
    """The sine of the largest angle from an exact eigenspace to the computed modes near to it.

    `exact` and `modes` are the true eigenvalues and eigenfunctions. Modes are matched by their
    numbers, and angles are in the L2 inner product. Without `spares`, no computed mode past the
    first `count` is looked at, and only the `closed_spaces` are compared.
    """
    computed, accuracy = spectrum.eigenvalues, sample.problem.accuracy
    pairs = closed_spaces(exact, count, accuracy)
    for space, near in list(_eigenspaces(exact, accuracy))[len(pairs) :] if spares else ():
        if space[0] < count and space[-1] < len(computed):
            listed = near[near < len(computed)]
            further = np.arange(len(exact), min(len(exact) + _MOST_SPARES, len(computed)))
            gaps = np.abs(computed[further] - computed[space[-1]])
            pairs.append((space, np.r_[listed, further[gaps <= _NEAR * _scales(exact)[space[0]]]]))
    root = np.sqrt(sample.weights)
    true, found = (as_columns((v[: sample.n].T * root).T) for v in (modes, spectrum.modes))
    return max((_sine(true[:, space], found[:, near]) for space, near in pairs), default=None)


def as_columns(modes: np.ndarray) -> np.ndarray:
    """Return (n, m) modes as they are, and (n, k, m) ones with a row for each component."""
    return modes.reshape(-1, modes.shape[-1])


def _sine(vectors: np.ndarray, others: np.ndarray) -> float:
    """The largest distance of a unit vector in the span of `vectors` from the span of `others`."""
    own, other = (orth(v / np.maximum(np.abs(v).max(axis=0), 1e-300)) for v in (vectors, others))
    return min(float(np.linalg.norm(own - other @ (other.T @ own), 2)), 1.0)
