"""`pdebench score`: scoring the answers in an export, into records like those of a run."""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pdebench.api.running import finish_run, load_study_and_plugins, suite_of
from pdebench.drivers.external.program import ExternalProgram
from pdebench.exchange.exporting import case_folders, one_cell_per_case, problem_names, search_paths
from pdebench.exchange.manifest import MANIFEST_FILE, CaseManifest, read_left_out
from pdebench.exchange.precomputed import PrecomputedAnswer
from pdebench.files.answers import answer_files
from pdebench.problem.study import Study
from pdebench.problem.suite import Key
from pdebench.records.metadata import write_file
from pdebench.records.store import Record
from pdebench.registry.catalog import Catalog
from pdebench.runner.execution import cell_limits, run_cells
from pdebench.runner.planning.cells import Cell
from pdebench.runner.workers.tasks import Progress
from pdebench.support.errors import InputError, Unsupported

EXPORTS_FILE = "exports.json"  # in a results folder: where the scored answers are
_SWEPT_NAME = re.compile(r"(.+) \((\w+=[-+.\de]+(?:, \w+=[-+.\de]+)*)\)")


def score(
    folder: Path,
    name: str,
    out: Path,
    flags: Study,
    study: str | None = None,
    plugins: Sequence[str] = (),
    jobs: int = 1,
    progress: Progress | None = None,
    report: bool = True,
    calls_methods: Sequence[str] = (),
) -> list[Record]:
    """Score the answers in `folder` as the method `name`, and write records and a report to `out`.

    The reference solutions are computed from the study, which is looked for where it was at the
    export unless `study` is given. Of `flags`, only the limits, `measures` and `keep_fields` count.
    """
    cell_limits(jobs, flags.timeout, flags.memory)
    manifests = read_manifests(folder)
    first = next(iter(manifests.values()))
    if study is None and any(m.study[-1:] != first.study[-1:] for m in manifests.values()):
        raise InputError(f"{folder} holds cases of several studies; export each to its own folder")
    if study is None and first.study:
        is_file = Path(first.study[-1]).is_absolute() or len(first.study) > 1
        study = _locate(first.study, folder, "--study") if is_file else first.study[0]
    plugin_paths = {tuple(paths) for manifest in manifests.values() for paths in manifest.plugins}
    plugins = plugins or [_locate(paths, folder, "--plugin") for paths in sorted(plugin_paths)]
    loaded, registry = load_study_and_plugins(study, plugins)
    taken = name in registry.methods and not issubclass(registry.methods[name], ExternalProgram)
    if taken or not name.strip():
        raise InputError(f"the answers need a name of their own, not {name!r}")

    for called in calls_methods:
        registry.find("method", called)
    cells = answered_cells(folder, manifests, name, loaded, flags, registry, calls_methods)

    def finish() -> None:
        _note_export(out, name, folder)
        finish_run(out, report)

    return run_cells(
        cells,
        registry,
        out,
        jobs=jobs,
        force=True,
        keep_fields=loaded.keep_fields or flags.keep_fields,
        suite=suite_of(loaded),
        progress=progress,
        finish=finish,
    )


def answered_cells(
    folder: Path,
    manifests: Mapping[Path, CaseManifest],
    name: str,
    study: Study,
    flags: Study,
    registry: Catalog,
    calls_methods: Sequence[str] = (),
) -> list[Cell]:
    """A cell for each case of an export, those left out too, whose method reads the answer."""
    unswept = problem_names(study, registry)

    def cell_of(key: Key, needs: Sequence[str]) -> list[Cell]:
        _, sampling, size, seed = key
        problem, settings = (key[0], {}) if key[0] in unswept else _sweep_of(key[0])
        nodes = replace(
            flags,
            problems=[problem],
            settings=settings,
            sampling=None if sampling == "given" else sampling,
            sizes=[size] if size else [],
            seeds=[seed],
        )
        folders = {path: m for path, m in manifests.items() if m.key == key}
        members = {"name": name, "needs": tuple(needs), "_manifests": folders}
        members["calls_methods"] = tuple(calls_methods)
        method = type("Precomputed", (PrecomputedAnswer,), members)()
        found = one_cell_per_case(study, nodes, registry, sweeps=False)
        cells = [replace(cell, method=method) for cell in found[:1]]
        if folders and not any(manifest.shuffled for manifest in folders.values()):
            return [
                replace(c, frozen=c.frozen and replace(c.frozen, shuffled=False)) for c in cells
            ]
        return cells

    exported, left_out = {m.key: m.needs for m in manifests.values()}, read_left_out(folder)
    cells = [c for key, needs in ((left_out or {}) | exported).items() for c in cell_of(key, needs)]
    needs = next(iter(exported.values()))
    if left_out is None and needs and (suite := suite_of(study)):
        absent = (
            cell for key in suite.cases if key not in exported for cell in cell_of(key, needs)
        )
        cells += filter(_lacks_a_need, absent)
    return sorted(cells, key=lambda cell: (cell.problem.name, cell.size or 0))


def _sweep_of(name: str) -> tuple[str, dict[str, object]]:
    """The problem and the settings from which a name such as "sphere (noise=0.01)" was made."""
    if not (match := _SWEPT_NAME.fullmatch(name)):
        return name, {}
    pairs = (item.split("=") for item in match[2].split(", "))
    return match[1], {f"{match[1]}.{field}": value for field, value in pairs}


def _lacks_a_need(cell: Cell) -> bool:
    try:
        next(case_folders(cell))
    except Unsupported:
        return True
    return False


def _noted_exports(results: Path) -> dict[str, list[str]]:
    """The paths at which to look for each method's export; none if the note is damaged."""
    try:
        content = json.loads((results / EXPORTS_FILE).read_bytes())
        return {name: list(map(str, paths)) for name, paths in content.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def _note_export(results: Path, name: str, folder: Path) -> None:
    content = _noted_exports(results) | {name: search_paths(str(folder), results)}
    write_file(results / EXPORTS_FILE, json.dumps(content).encode() + b"\n")


def export_of(results: Path, name: str) -> Path | None:
    """The export that was scored as `name`: ``results/answers``, or where `score` found it."""
    places = (results / path for path in ["answers", *_noted_exports(results).get(name, [])])
    return next((place for place in places if place.is_dir()), None)


def read_manifests(folder: Path) -> dict[Path, CaseManifest]:
    """The manifest of each case's folder. An unreadable one is left out, with a warning."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    manifests = {}
    for path in sorted(path for path in folder.resolve().iterdir() if path.is_dir()):
        try:
            if (path / MANIFEST_FILE).exists() or answer_files(path):
                manifests[path] = CaseManifest.read(path)
        except InputError as error:
            warnings.warn(f"not scored: {error}", stacklevel=1)
    if not manifests:
        raise InputError(f"{folder} holds no cases from `pdebench export`")
    return manifests


def _locate(paths: Sequence[str], folder: Path, flag: str) -> str:
    """The first of `paths`, taken from `folder`, that is a file."""
    for path in paths:
        if (folder / path).is_file():
            return str(folder / path)
    raise InputError(
        f"the cases come from {paths[-1]}, which is gone; say where it is now with {flag}"
    )
