"""Bandwidths and the neighbour count, from how the kernel's sum grows."""

from __future__ import annotations

import numpy as np

import pdebench

#: The most neighbours that the automatic choice of a bandwidth looks at, and so lets it span.
PROBE_NEIGHBORS = 256
PROBE_ROWS = 1000
#: The slope counts as having reached its plateau at this share of it.
PLATEAU = 0.99
#: The 1% that the slope still lacks there is quadrature error, which falls exponentially with the
#: bandwidth while the bias grows only in proportion. So both bandwidths are taken wider: the
#: operator's twice, and the density's, which is not divided by eps, one and a half times.
MARGIN, DENSITY_MARGIN = 2.0, 1.5


def tune(
    kernel: pdebench.GaussianKernel, probe: np.ndarray, dim: int, rule: str, margin: float
) -> tuple[float, float]:
    """A bandwidth, and the dimension estimate 2 max d log Q / d log eps.

    "max-slope" is the paper's rule. Where the slope is flat for decades its maximum is arbitrary,
    so "plateau" takes `margin` times the smallest bandwidth at which the slope is all but d / 2.
    On a random cloud it never gets there, and its maximum takes the place of d / 2. The kernel
    is kept narrow enough to fit within the neighbours.
    """
    bandwidths, _, slopes = kernel.growth(probe)
    chosen = bandwidths[slopes.argmax()]
    if rule == "plateau":
        level = bandwidths[np.argmax(slopes >= PLATEAU * min(dim / 2, slopes.max()))]
        chosen = min(margin * level, np.median(kernel.distances(probe).max(axis=1)) / 6)
    return float(chosen), float(2 * slopes.max())


def check_rule(rule: str) -> None:
    if rule not in ("plateau", "max-slope"):
        raise ValueError(f"rule must be plateau or max-slope, not {rule!r}")
