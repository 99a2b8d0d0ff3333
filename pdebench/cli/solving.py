"""`pdebench solve`."""

import logging
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

import pdebench
from pdebench.cli.parser import settings
from pdebench.support.errors import SolverError

_PASSED_ON = "a diffusion drift exact dirichlet neumann robin where boundary dim out"
#: Without a terminal, progress is a line at most this often.
_QUIET_SECONDS = 10.0


class _Status(logging.Handler):
    """Shows the stage that the library last announced."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._last = console, time.monotonic()
        self.spinner = console.status("starting")

    def emit(self, record: logging.LogRecord) -> None:
        text = Text(record.getMessage())
        self.spinner.update(text)
        if not self._console.is_terminal and time.monotonic() - self._last > _QUIET_SECONDS:
            self._console.print(text)
            self._last = time.monotonic()


@contextmanager
def _progress() -> Iterator[None]:
    console, log = Console(stderr=True), logging.getLogger("pdebench")
    status, level = _Status(console), log.level
    log.addHandler(status)
    log.setLevel(logging.INFO)
    if console.is_terminal:
        status.spinner.start()
    try:
        yield
    finally:
        if console.is_terminal:
            status.spinner.stop()
        log.removeHandler(status)
        log.setLevel(level)


def solve(options: Namespace) -> int:
    given = {name: getattr(options, name) for name in _PASSED_ON.split()}
    with _progress():
        result = pdebench.solve(
            options.file,
            options.rhs,
            coordinates=options.coordinates and options.coordinates.split(","),
            methods=options.method,
            settings=settings(options),
            plugins=options.plugin,
            **{name: value for name, value in given.items() if value is not None},
        )
    print("\n".join(result.summary))
    if options.out:
        print(f"wrote {options.out}: u is {result.method}'s solution")
    return int(any(isinstance(error, SolverError) for error in result.failures.values()))
