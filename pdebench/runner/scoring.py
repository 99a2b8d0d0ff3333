"""Errors at the nodes that all methods share."""

import numpy as np

from pdebench.sampling.sample import Sample


def score(sample: Sample, values: np.ndarray, reference: np.ndarray) -> dict[str, float | None]:
    """Maximum and relative L2 error, less the error's mean wherever the constant is free.

    Several species count as one vector.
    """
    raw = error = values[: sample.n] - reference
    varying = reference
    if sample.free.any():
        error, varying = raw - sample.means(raw), reference - sample.means(reference)
    largest = float(np.abs(error).max())
    size = np.sqrt(np.sum(sample.weights @ varying**2))
    l2 = largest and largest * np.sqrt(np.sum(sample.weights @ (error / largest) ** 2))
    return {
        "error_max": largest,
        "error_l2": float(l2 / size) if size > 0 else None,
        "error_max_raw": float(np.abs(raw).max()),
        "scale": float(np.abs(reference).max()),
    }
