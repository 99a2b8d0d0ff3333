"""Which worker gets which cell."""

from itertools import cycle
from types import SimpleNamespace

from pdebench.runner.workers.local import TaskQueue


def dealt(sizes, turns):
    """The indices that each worker takes, when they ask in these turns."""
    queue = TaskQueue([SimpleNamespace(problem=b"disc", nodes=size) for size in sizes])
    taken = {worker: [] for worker in turns}
    for worker, _ in zip(cycle(turns), sizes, strict=False):
        taken[worker].append(queue.take(worker)[0])
    assert all(queue.take(worker) is None for worker in turns)
    return taken


def test_the_cells_on_one_set_of_nodes_go_to_one_worker():
    assert dealt([400] * 3 + [800] * 3, [0, 1]) == {0: [0, 1, 2], 1: [5, 4, 3]}


def test_no_worker_is_idle_while_a_cell_waits():
    assert dealt([400] * 5 + [800], [0, 1]) == {0: [0, 1, 2], 1: [5, 4, 3]}
    assert dealt([400] * 4, [0, 1, 2]) == {0: [0, 2], 1: [3], 2: [1]}
