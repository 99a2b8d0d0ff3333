"""Running tasks side by side on this machine."""

import queue
import threading
from collections import deque
from collections.abc import Generator, Sequence
from itertools import groupby

from pdebench.runner.workers.supervisor import Worker
from pdebench.runner.workers.tasks import Task, TaskResult
from pdebench.support.threads import thread_count


class TaskQueue:
    """Hands out tasks so that few sets of nodes are sampled, and few kernels compiled, twice.

    Consecutive tasks on the same nodes form a batch, which goes to one worker. Odd workers take
    theirs from the end, and so meet other methods first. When no batch is left, a worker shares the
    longest one that is under way.
    """

    def __init__(self, tasks: Sequence[Task]) -> None:
        alike = groupby(enumerate(tasks), lambda pair: (pair[1].problem, pair[1].nodes))
        self._unbegun = deque(deque(batch) for _, batch in alike)
        self._begun: dict[int, deque[tuple[int, Task]]] = {}
        self._lock = threading.Lock()

    def take(self, worker: int) -> tuple[int, Task] | None:
        """Return the next task for the worker of this number, with its index; None at the end."""
        with self._lock:
            if not self._begun.get(worker):
                longest = max(self._begun.values(), key=len, default=deque())
                self._begun[worker] = self._unbegun.popleft() if self._unbegun else longest
            if not (batch := self._begun[worker]):
                return None
            return batch.pop() if worker % 2 else batch.popleft()


def run_locally(tasks: Sequence[Task], jobs: int) -> Generator[tuple[int, TaskResult], None, None]:
    """Yield each task's index and result as it ends. The workers share the cores equally."""
    workers = [Worker(max(thread_count() // jobs, 1)) for _ in range(min(jobs, len(tasks)))]
    waiting = TaskQueue(tasks)
    finished: queue.SimpleQueue[tuple[int, TaskResult] | Exception] = queue.SimpleQueue()
    stopping = threading.Event()

    def serve(number: int, worker: Worker) -> None:
        try:
            while not stopping.is_set() and (taken := waiting.take(number)):
                finished.put((taken[0], worker.run(taken[1])))
        except Exception as error:
            finished.put(error)

    try:
        for numbered in enumerate(workers):
            threading.Thread(target=serve, args=numbered, daemon=True).start()
        for _ in tasks:
            result = finished.get()
            if isinstance(result, Exception):
                raise result
            yield result
    finally:
        stopping.set()
        for worker in workers:
            worker.close()
