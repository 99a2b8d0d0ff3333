"""Block Lanczos, for large symmetric pairs.

ARPACK reads all of the factors and all of its basis for every single vector, and memory is what
limits it. Here each such pass serves a block, which takes half the time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pdebench.linalg.factors import BLOCK


def block_lanczos(
    solve: Callable[[np.ndarray], np.ndarray], mass: Any, count: int, tolerance: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The largest eigenvalues of v -> solve(mass v), and eigenvectors orthonormal in the mass.

    It finds up to BLOCK copies of a multiple eigenvalue, and perhaps more. None if the basis fills
    its room or breaks down first.
    """
    size, room = mass.shape[0], BLOCK * (3 * count // 2 + 25)
    basis, projected = np.empty((room + BLOCK, size)), np.zeros((room, room))
    block = np.random.default_rng(0).standard_normal((size, BLOCK))
    for end in range(0, room + 1, BLOCK):
        newest, weighted = slice(max(end - BLOCK, 0), end), mass @ block
        for rows in (
            slice(max(end - 2 * BLOCK, 0), end),
            slice(0, end),
        ):  # the second for round-off
            overlaps = basis[rows] @ weighted
            block -= (overlaps.T @ basis[rows]).T
            weighted = mass @ block
            projected[rows, newest] += overlaps[:, : min(end, BLOCK)]
        triangle = np.eye(BLOCK)
        for _ in range(2):
            gram = block.T @ weighted
            if not np.linalg.cond(gram) < 1e12:
                return None
            step = np.linalg.cholesky(gram).T
            inverse, triangle = np.linalg.inv(step), step @ triangle
            block, weighted = block @ inverse, weighted @ inverse
        if end >= 2 * count and end % (BLOCK * (1 + count // 50)) == 0:
            values, mixtures = np.linalg.eigh(projected[:end, :end], "U")
            values, mixtures = values[: -count - 1 : -1], mixtures[:, : -count - 1 : -1]
            if (np.linalg.norm(triangle @ mixtures[newest], axis=0) <= tolerance * values).all():
                return values, (np.ascontiguousarray(mixtures.T) @ basis[:end]).T
        basis[end : end + BLOCK] = block.T
        block = solve(weighted)
    return None
