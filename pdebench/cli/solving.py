"""The commands on a user's own geometry: `solve`, `eigen`, `evolve` and `operator`."""

import logging
import re
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

import pdebench
from pdebench.cli.parser import settings
from pdebench.support.errors import InputError, SolverError

_FORMULAS = (
    "rhs initial reaction guess forcing exact a diffusion drift dirichlet neumann robin where"
)
_NAMED = re.compile(r"\s*(\w+)\s*=(?!=)(.*)", re.DOTALL)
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


def _arguments(options: Namespace) -> dict[str, Any]:
    """The flags that were given, as the Python function's arguments."""
    given = {name: getattr(options, name) for name in ("boundary", "dim", "out")}
    given["coordinates"] = options.coordinates and options.coordinates.split(",")
    for name in _FORMULAS.split():
        if texts := getattr(options, name, None):
            given[name] = _formula(name, texts, by_species=options.command == "evolve")
    given |= {"methods": options.method, "settings": settings(options), "plugins": options.plugin}
    return {name: value for name, value in given.items() if value is not None}


def _formula(flag: str, texts: list[str], by_species: bool) -> str | dict[str, str]:
    """One formula, or one for each species where they are written NAME=F."""
    named = [
        (match[1], match[2]) for text in texts if by_species and (match := _NAMED.fullmatch(text))
    ]
    if named:
        if len(dict(named)) < len(texts):
            raise InputError(f"give --{flag} once for each species, as NAME=F, or once for all")
        return dict(named)
    if len(set(texts)) > 1:
        warnings.warn(
            f"--{flag} is given {len(texts)} times, and only the last counts", stacklevel=1
        )
    return texts[-1]


def _conclude(result: Any, out: str | None, what: str) -> int:
    print("\n".join(result.summary))
    if out:
        print(f"wrote {out}: {what.format(result.method)}")
    return int(any(isinstance(error, SolverError) for error in result.failures.values()))


def solve(options: Namespace) -> int:
    with _progress():
        result = pdebench.solve(options.file, **_arguments(options))
    return _conclude(result, options.out, "u is {}'s solution")


def eigen(options: Namespace) -> int:
    with _progress():
        result = pdebench.eigen(options.file, options.modes, **_arguments(options))
    return _conclude(result, options.out, "{}'s modes")


def evolve(options: Namespace) -> int:
    timing = {name: getattr(options, name) for name in ("until", "frames", "tolerance")}
    with _progress():
        result = pdebench.evolve(options.file, **timing, **_arguments(options))
    return _conclude(result, options.out, "{}'s frames")


def operator(options: Namespace) -> int:
    from pdebench.solving.matrices import describe_operator

    arguments: Any = _arguments(options)
    with _progress():
        lines = describe_operator(options.file, arguments.pop("out", None), arguments)[1]
    print("\n".join(lines))
    return 0
