"""What the commands that make records print, while they run and at the end."""

import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from pdebench.records.metadata import RunMetadata, load_with_baselines
from pdebench.records.store import FAILURES, RECORDS, Record
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.analysis.leaderboard import build_boards
from pdebench.report.tables.leaderboard import brief_leaderboard, leaderboard
from pdebench.report.tables.terminal import is_large, print_results, print_summary, print_table

_QUIET_SECONDS = 20.0  # without a terminal, progress is a line at most this often


class _CellProgress:
    """A bar on a terminal; elsewhere, as in a job's log, a line now and then."""

    def __init__(self, display: Progress) -> None:
        self._display, self._task = display, display.add_task("planning", total=None)
        self.computed, self._last_printed = 0, time.monotonic()

    def __call__(self, done: int, total: int, last: Record | None) -> None:
        self.computed += last is not None
        text = f"{last['method']} on {last['problem']}" if last else "starting"
        self._display.update(self._task, completed=done, total=total, description=text)
        if self._display.disable and time.monotonic() - self._last_printed > _QUIET_SECONDS:
            self._display.console.print(f"{done}/{total} cells")
            self._last_printed = time.monotonic()


@contextmanager
def progress_bar() -> Iterator[_CellProgress]:
    """Yield a progress callback for a run. Its `computed` counts the cells that were not reused."""
    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), label)
    hidden = not console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=hidden) as bar:
        yield _CellProgress(bar)


def conclude(records: list[Record], computed: int, result: Path, options: Namespace) -> int:
    """Print the closing line. Return 1 if a cell failed, unless that is allowed, and else 0."""
    print(f"{computed} computed now, {max(len(records) - computed, 0)} reused. See {result}")
    return int(not options.allow_failures and any(r["status"] in FAILURES for r in records))


def show_results(records: list[Record], computed: int, options: Namespace) -> int:
    """Print the results and any suite's leaderboard, and return the exit status.

    Unless it is to be verbose, a large run has a leaderboard and a summary in place of its tables.
    """
    console, groups, out = Console(), comparison_groups(records), options.out
    shown = build_boards(comparison_groups(load_with_baselines(out)), RunMetadata.load(out).suites)
    suites = {record["suite"] for record in records} if records else {b.suite for b in shown}
    boards = [board for board in shown if board.suite and board.suite in suites]
    if is_large(groups):
        boards = boards or build_boards(groups, {})[:1]
    if is_large(groups) and not options.verbose:
        for board in boards:
            print_table(brief_leaderboard(board), console)
        print_summary(groups, console)
    else:
        if records:
            print_results(records, console, every_size=options.verbose)
        for board in boards:
            print_table(leaderboard(board), console)
    result = Path(out, RECORDS if options.no_report else "report.html")
    return conclude(records, computed, result, options)
