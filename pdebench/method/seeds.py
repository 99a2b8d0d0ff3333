"""The seeds from which a random method draws."""

import numpy as np

DRAWS = 3  # of a random method in each cell: the fewest whose median ignores one lucky draw
_STREAM = 2  # distinct from the streams of a sample's nodes and of its noise


def method_seed(node_seed: int, draw: int = 0) -> int:
    """Return `Case.seed` for one draw on the nodes that have `node_seed`.

    It is below 2^31, which every library accepts. It is a hash, so that a method's random points
    are independent of random nodes. NumPy keeps that hash the same in every version.
    """
    return int(np.random.SeedSequence([node_seed, _STREAM, draw]).generate_state(1)[0]) >> 1
