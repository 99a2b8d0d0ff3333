"""Errors at the nodes that all methods share. Several species count as one vector."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pdebench.sampling.sample import Sample


def deviation(sample: Sample, values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return values - reference at the scored nodes, less its mean on each free component."""
    raw = values[: sample.n] - reference
    return raw - sample.means(raw) if sample.free.any() else raw


def _largest(sample: Sample, values: np.ndarray, reference: np.ndarray) -> float:
    """Return the maximum norm of the `deviation`."""
    return float(np.abs(deviation(sample, values, reference)).max())


def _relative_l2(sample: Sample, values: np.ndarray, reference: np.ndarray) -> float | None:
    """Return the weighted L2 norm of the `deviation` over that of the reference, unless it is 0."""
    error = deviation(sample, values, reference)
    varying = deviation(sample, reference, 0 * reference)
    largest = float(np.abs(error).max())
    size = np.sqrt(np.sum(sample.weights @ varying**2))
    l2 = largest and largest * np.sqrt(np.sum(sample.weights @ (error / largest) ** 2))
    return float(l2 / size) if size > 0 else None


def _largest_raw(sample: Sample, values: np.ndarray, reference: np.ndarray) -> float:
    """Return max |values - reference|, with the mean left in."""
    return float(np.abs(values[: sample.n] - reference).max())


def _scale(sample: Sample, values: np.ndarray, reference: np.ndarray) -> float:
    return float(np.abs(reference).max())


BY_NAME = {
    "error_max": _largest,
    "error_l2": _relative_l2,
    "error_max_raw": _largest_raw,
    "scale": _scale,
}


def score(sample: Sample, values: np.ndarray, reference: np.ndarray) -> dict[str, float | None]:
    """Return every norm, by the name under which a record stores it."""
    return {name: norm(sample, values, reference) for name, norm in BY_NAME.items()}
