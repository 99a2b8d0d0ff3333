"""`pdebench run` and `pdebench reproduce`."""

import logging
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from pdebench.api import reproducing
from pdebench.api.running import run as run_study
from pdebench.cli.parser import settings, variants
from pdebench.records.store import FAILURES, Record
from pdebench.report.notices import tally
from pdebench.report.terminal import print_results

_QUIET_SECONDS = 20.0


class _Bar:
    """A bar on a terminal; elsewhere, as in a job's log, a line now and then."""

    def __init__(self, display: Progress) -> None:
        self._display, self._task = display, display.add_task("planning", total=None)
        self.computed, self._told = 0, time.monotonic()

    def __call__(self, done: int, total: int, last: Record | None) -> None:
        self.computed += last is not None
        text = f"{last['method']} on {last['problem']}" if last else "starting"
        self._display.update(self._task, completed=done, total=total, description=text)
        if self._display.disable and time.monotonic() - self._told > _QUIET_SECONDS:
            self._display.console.print(f"{done}/{total} cells")
            self._told = time.monotonic()


@contextmanager
def _bar() -> Iterator[_Bar]:
    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), label)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        yield _Bar(bar)


def _execution(options: Namespace) -> dict[str, Any]:
    names = ("out", "jobs", "timeout", "memory", "scheduler", "force")
    return {name: getattr(options, name) for name in names} | {"plugins": options.plugin}


def _conclude(records: list[Record], computed: int, result: Path) -> int:
    print(f"{computed} computed now, {max(len(records) - computed, 0)} reused. See {result}")
    return int(any(record["status"] in FAILURES for record in records))


class _Announcer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"Plan: {record.getMessage()}", flush=True)


@contextmanager
def _announcing() -> Iterator[None]:
    log, handler = logging.getLogger("pdebench.plan"), _Announcer()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


def run(options: Namespace) -> int:
    with _announcing(), _bar() as bar:
        records = run_study(
            options.study,
            methods=options.method,
            problems=options.problem,
            sizes=options.sizes,
            sampling=options.sampling,
            seeds=options.seeds,
            settings=settings(options),
            variants=variants(options),
            progress=bar,
            **_execution(options),
        )
    print_results(records, Console())
    return _conclude(records, bar.computed, Path(options.out, "report.html"))


def reproduce(options: Namespace) -> int:
    with _bar() as bar:
        records = reproducing.reproduce(
            options.names, quick=options.quick, progress=bar, **_execution(options)
        )
    unmet = (r for r in records if r["status"] != "ok")
    for line in dict.fromkeys(f"{r['status']}: {r['problem']}: {r['reason']}" for r in unmet):
        print(line)
    print(tally(records))
    return _conclude(records, bar.computed, Path(options.out))
