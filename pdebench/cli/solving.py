"""The commands on a user's own geometry: `solve`, `eigen`, `evolve` and `operator`."""

import logging
import re
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

import pdebench
from pdebench.cli import listening, warn
from pdebench.cli.parser import FORMULA_FLAGS, field_files, settings
from pdebench.support.compiling import COMPILING
from pdebench.support.errors import InputError, SolverError

_CONDITIONS = ("dirichlet", "neumann", "robin", "where")
_NAMED = re.compile(r"\s*(\w+)\s*=(?!=)(.*)", re.DOTALL)
_QUIET_SECONDS = 10.0  # without a terminal, progress is a line at most this often


class _StageDisplay(logging.Handler):
    """Shows the stage that the library last logged: as a spinner, or else as an occasional line."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._last = console, time.monotonic()
        self.spinner = console.status("starting")

    def emit(self, record: logging.LogRecord) -> None:
        text = Text(record.getMessage())
        self.spinner.update(text)
        is_due = not self._console.is_terminal and time.monotonic() - self._last > _QUIET_SECONDS
        if is_due or record.msg == COMPILING:
            self._console.print(text)
            self._last = time.monotonic()


@contextmanager
def _progress() -> Iterator[None]:
    """Show the library's progress on standard error while the context lasts."""
    console = Console(stderr=True)
    display = _StageDisplay(console)
    with listening("pdebench", display), display.spinner if console.is_terminal else nullcontext():
        yield


def _arguments(options: Namespace) -> dict[str, Any]:
    """Return the shared and formula flags that were given, as the Python function's arguments."""
    fields = {name: Path(file) for name, file in field_files(options).items()}
    given = {name: getattr(options, name) for name in ("boundary", "dim", "out", "fix", "keep")}
    given |= {"fields": fields or None, "weld": not options.no_weld}
    if options.no_estimate:
        given["estimate"] = False
    given |= {"source": options.file, "lonlat": options.lonlat, "radius": options.radius}
    given["coordinates"] = options.coordinates and options.coordinates.split(",")
    paired = _pair_conditions(getattr(options, "sequence", []))
    given |= paired
    for flag in (flag.removeprefix("--") for flag in FORMULA_FLAGS):
        name = flag.replace("-", "_")
        texts = getattr(options, name, None)
        if texts and not (paired and name in _CONDITIONS):
            given[name] = _formula(flag, texts, by_species=options.command == "evolve")
    given |= {"methods": options.method, "settings": settings(options), "plugins": options.plugin}
    return {name: value for name, value in given.items() if value is not None}


def _pair_conditions(sequence: list[tuple[str, str]]) -> dict[str, list[tuple[str, str | None]]]:
    """Pair the condition flags, in command-line order, with their ``--where`` flags.

    ``--where`` applies to the preceding condition; but if the first flag is ``--where``, each
    applies to the next. A single ``--where`` and a single ``--dirichlet`` pair up in either order,
    which the library does itself, so nothing is returned.
    """
    sequence = [(flag, text) for flag, text in sequence if flag in _CONDITIONS]
    flags = [flag for flag, _ in sequence]
    by_species = any(_NAMED.fullmatch(text) for flag, text in sequence if flag != "where")
    lone = flags.count("where") == 1 and (flags.count("dirichlet") == 1 or by_species)
    if "where" not in flags or lone or set(flags) == {"where"}:
        return {}
    step, pairs = -1 if flags[0] == "where" else 1, dict[str, list[tuple[str, str | None]]]()
    for number, (flag, text) in enumerate(sequence):
        partner = number - step if flag == "where" else number + step
        beside = sequence[partner] if 0 <= partner < len(sequence) else (None, None)
        if flag != "where":
            pairs.setdefault(flag, []).append((text, beside[1] if beside[0] == "where" else None))
        elif beside[0] in (None, "where"):
            raise InputError(f"--where {text} has no condition of its own before it")
    return pairs


def _formula(flag: str, texts: list[str], by_species: bool) -> str | dict[str, str]:
    """Return the flag's formula, or one for each species where they are written NAME=F."""
    matches = map(_NAMED.fullmatch, texts if by_species else [])
    named = [(match[1], match[2]) for match in matches if match]
    if named:
        if len(dict(named)) < len(texts):
            raise InputError(f"give --{flag} once for each species, as NAME=F, or once for all")
        return dict(named)
    if len(set(texts)) > 1:
        warn(f"--{flag} is given {len(texts)} times, and only the last counts")
    return texts[-1]


def _print_result(result: Any, out: str | None, what: str) -> int:
    """Print the summary and `what` was written. Return 1 if a method failed, and otherwise 0."""
    print("\n".join(result.summary))
    if out:
        print(f"wrote {out}: {what.format(result.method)}")
    return int(any(isinstance(error, SolverError) for error in result.failures.values()))


def solve(options: Namespace) -> int:
    if not (options.rhs or options.point_source):
        raise InputError("the following arguments are required: --rhs (see pdebench solve --help)")
    if options.gradient and (options.out or ".png").lower().endswith(".png"):
        raise InputError("--gradient needs an --out that can hold it, such as u.vtu or u.csv")
    own = {"point_sources": options.point_source, "gradient": options.gradient, "rhs": 0}
    own["solver"] = options.solver
    with _progress():
        result = pdebench.solve(**own | _arguments(options))
    return _print_result(result, options.out, "u is {}'s solution")


def eigen(options: Namespace) -> int:
    with _progress():
        result = pdebench.eigen(modes=options.modes, **_arguments(options))
    return _print_result(result, options.out, "{}'s modes")


def evolve(options: Namespace) -> int:
    timing = {name: getattr(options, name) for name in ("until", "frames", "tolerance")}
    with _progress():
        result = pdebench.evolve(**timing, **_arguments(options))
    return _print_result(result, options.out, "{}'s frames")


def operator(options: Namespace) -> int:
    from pdebench.solving.commands.operator import describe_operator

    with _progress():
        lines = describe_operator(_arguments(options))[1]
    print("\n".join(lines))
    return 0
