"""The files beside a run's records: descriptions of its problems, methods and suite."""

import json
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from pdebench.problem.suite import RESULTS, Suite
from pdebench.records.metadata import BASELINES, THUMBNAILS, RunMetadata, thumbnail_path, write_file
from pdebench.records.store import Record, compressed_records, load_records
from pdebench.runner.evaluation.thumbnails import IDEAL_NODES
from pdebench.runner.planning.cells import Cell
from pdebench.support.errors import InputError
from pdebench.support.plugin_files import as_input_error


def describe_run(
    folder: Path, cells: Sequence[Cell], suite: Suite | None, version: Callable[[Cell], str]
) -> None:
    """Add the cells' problems and methods to the folder's `about.json`.

    A suite's shipped records and thumbnails are copied into the folder too. `version` gives the
    hash of a cell's problem.
    """
    shipped = [suite.folder / RESULTS] if suite and (suite.folder / RESULTS).is_dir() else []
    meta = RunMetadata.load(*shipped, folder)
    for source in shipped:
        _copy_baselines(source / BASELINES, folder / BASELINES)
        for picture in (source / THUMBNAILS).glob("*.png"):
            write_file(folder / THUMBNAILS / picture.name, picture.read_bytes())
    if suite:
        meta.suites[suite.name] = suite.outline
    for key, problem in {version(cell): cell.problem for cell in cells}.items():
        keys = ("name", "description", "origin", "source", "citation")
        with as_input_error(f"problem {problem.name!r}"):
            meta.problems[key] = {name: str(getattr(problem, name)) for name in keys}
            meta.problems[key]["statement"] = list(problem._statement().items())
    for method in (m for cell in cells for m in (cell.method, cell.reference) if m):
        meta.methods[method.name] = {"citation": str(getattr(type(method), "citation", ""))}
    meta.save(folder)


def _copy_baselines(source: Path, target: Path) -> None:
    """Copy a suite's shipped records, and keep those of other suites that `target` has."""
    content, others = source.read_bytes(), []
    if target.is_file() and target.read_bytes() != content:
        suites = {record["suite"] for record in load_records(source)}
        with suppress(InputError):  # a damaged copy is replaced
            others = [record for record in load_records(target) if record["suite"] not in suites]
    write_file(target, content + compressed_records(others) if others else content)


def without_shipped_methods(cells: Sequence[Cell], suite: Suite) -> list[Cell]:
    """Drop the cells of the methods and variants whose records come with the suite."""

    def setting(record: Record) -> str:
        return json.dumps(
            [record[key] for key in ("method", "variant", "overrides")], sort_keys=True
        )

    path = suite.folder / RESULTS / BASELINES
    shipped = set(map(setting, load_records(path))) if path.is_file() else set()
    return [cell for cell in cells if setting(cell.request) not in shipped]


def cells_to_draw(folder: Path, cells: Sequence[Cell], version: Callable[[Cell], str]) -> set[Cell]:
    """The cells that should draw a thumbnail, for the problems that have none in `folder`.

    They are the cells on the nodes whose count is nearest to `IDEAL_NODES`, preferring a regular
    sampling to a random one.
    """

    def rank(cell: Cell) -> tuple[float, bool, str, int]:
        distance = abs(math.log((cell.size or IDEAL_NODES) / IDEAL_NODES))
        return distance, cell.sampling == "random", cell.sampling, cell.seed

    lacking = {key for key in set(map(version, cells)) if not thumbnail_path(folder, key).is_file()}
    best = {version(cell): rank(cell) for cell in sorted(cells, key=rank, reverse=True)}
    return {c for c in cells if version(c) in lacking and rank(c) == best[version(c)]}
