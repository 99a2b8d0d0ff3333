"""Published results that a plugin can regenerate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Reproduction:
    """`make(out, quick, run)` writes its figures or tables into the folder `out`.

    It gets its numbers from `run(study)`, which runs a `Study` into that same folder and
    returns its records. With `quick` it should take seconds.
    """

    name: str
    make: Callable[[Path, bool, Callable[[Any], list[dict[str, Any]]]], None]
    description: str = ""


def reproduce(
    names: Sequence[str] = (),
    out: str | Path = "pdebench-out/reproduction",
    *,
    quick: bool = False,
    plugins: Sequence[str | Path] = (),
    **options: Any,
) -> list[dict[str, Any]]:
    """Make the named reproductions, or all, and return the records behind them.

    `options` go to `pdebench.run`.
    """
    from pdebench.registry import catalog
    from pdebench.report.export import export_csv
    from pdebench.runner.records import RECORDS, load_records, newest
    from pdebench.runner.run import run

    found, folder = catalog(plugins), Path(out)
    names = [names] if isinstance(names, str) else names
    chosen = [found._find("reproduction", name) for name in names or found.reproductions]
    records: list[dict[str, Any]] = []

    def run_here(study: Any) -> list[dict[str, Any]]:
        cells = run(study, folder, plugins=plugins, report=False, **options)
        records.extend(cells)
        return cells

    for reproduction in chosen:
        reproduction.make(folder, quick, run_here)
    if (folder / RECORDS).is_file():
        export_csv(load_records(folder), folder / "records.csv")
    return newest(records)
