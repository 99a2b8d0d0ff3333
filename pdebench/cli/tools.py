"""`pdebench report`, `plot`, `table`, `validate`, `compare` and `fetch`."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import pdebench

if TYPE_CHECKING:
    from pdebench.report.paper.selection import Selection


def report(options: Namespace) -> int:
    print(f"Wrote {pdebench.write_report(*options.folders, out=options.out)}")
    return 0


def _selection(options: Namespace) -> "Selection":
    from pdebench.report.paper.selection import select

    return select(options.folder, options.problem, options.method, options.sampling, options.sizes)


def plot(options: Namespace) -> int:
    from pdebench.report.figures.error_maps import MapOptions
    from pdebench.report.paper.plotting import write_plot

    paths = write_plot(
        Path(options.folder),
        _selection(options),
        Path(options.out),
        xs=options.x,
        ys=options.y,
        figure=options.figure,
        width=options.width,
        maps=MapOptions(options.shared_scale, options.log_scale, options.view),
    )
    print(*(f"Wrote {path}" for path in paths), sep="\n")
    return 0


def table(options: Namespace) -> int:
    from pdebench.report.paper.tabulating import tabulate, write_table

    pages = tabulate(_selection(options), options.y)
    if options.out:
        print(*(f"Wrote {path}" for path in write_table(pages, Path(options.out))), sep="\n")
    else:
        print(*pages, sep="\n", end="")
    return 0


def validate(options: Namespace) -> int:
    from rich.console import Console

    from pdebench.exchange.verifying import Evidence, verify
    from pdebench.report.tables.leaderboard import leaderboard
    from pdebench.report.tables.terminal import print_table

    answers = Path(options.answers) if options.answers else None
    verdict = verify(Path(options.folder), options.rerun, options.plugin, answers)
    if verdict.faults:
        print(f"{options.folder} is not a valid entry:", *verdict.faults, sep="\n  ")
        return 1
    if verdict.evidence is not Evidence.NONE and (board := verdict.entry.board()):
        print_table(leaderboard(board), Console())
    print(verdict.evidence.value.format(folder=options.folder, suite=verdict.entry.suite.name))
    return 0


def compare(options: Namespace) -> int:
    tolerances = {name: getattr(options, name) for name in ("error_tolerance", "time_tolerance")}
    comparison = pdebench.compare(options.old, options.new, **tolerances)
    print("\n".join(comparison.lines()))
    return int(comparison.lost_accuracy)


def fetch(options: Namespace) -> int:
    path = pdebench.fetch(options.name, url=options.url, plugins=options.plugin)
    print(f"{options.name} is at {path}")
    return 0
