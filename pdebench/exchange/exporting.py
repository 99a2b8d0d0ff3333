"""`pdebench export`: a folder for each case of a study, without its reference solution."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from pdebench.api.running import load_study_and_plugins
from pdebench.drivers.external.method import ExternalMethod, case_variables, hash_variables
from pdebench.exchange.manifest import CaseManifest, file_hash, read_left_out, write_left_out
from pdebench.files.answers import answer_files
from pdebench.files.cases import write_case
from pdebench.files.writing import output_file
from pdebench.kinds.base import driver_of
from pdebench.method.variables import FORMATS, check_needs
from pdebench.problem.command import Command
from pdebench.problem.study import Study
from pdebench.registry.catalog import Catalog
from pdebench.registry.configured import as_list
from pdebench.report.text import slug
from pdebench.runner.evaluation.frozen import in_order_for, sample_of
from pdebench.runner.planning.cells import Cell, check_problems, plan
from pdebench.runner.planning.selection import leaf_studies
from pdebench.runner.planning.sweeps import problem_settings
from pdebench.support.errors import InputError, Unsupported, unknown
from pdebench.support.signatures import differences, signature

_HEADING = "# Cases from pdebench"


def export(
    study: str | None,
    out: Path,
    flags: Study,
    format: str | None = None,
    needs: Sequence[str] = (),
    plugins: Sequence[str] = (),
) -> tuple[list[Path], list[str]]:
    """Write the study's cases under `out`. Return their folders, and why any were left out.

    Those are listed in the export too, so that `score` records them as skipped.

    If the study file has exactly one [[method]], its format and needs are the defaults, and its
    parameters are written with each case.
    """
    if format not in (None, *FORMATS):
        raise unknown("format", str(format), FORMATS)
    check_needs(needs)
    readme = out / "README.md"
    if readme.exists() and not readme.read_bytes().startswith(_HEADING.encode()):
        raise InputError(f"{readme} is not an export's, and would be lost; choose another --out")
    loaded, registry = load_study_and_plugins(study, plugins)
    commands = [item for item in loaded.plugins if isinstance(item, Command)]
    command = commands[0] if len(commands) == 1 else Command("entrant", ["none"], out)
    format, needs = format or command.format, needs or command.needs
    cells = one_cell_per_case(loaded, flags, registry, needs)
    check_problems(cells)
    out.mkdir(parents=True, exist_ok=True)
    origin = {
        "needs": sorted(set(needs)),
        "parameters": dict(command.parameters),
        "study": [] if study is None else [study],
        "plugins": [search_paths(plugin, out) for plugin in plugins],
    }
    if study is not None and Path(study).is_file():
        origin["study"] = search_paths(study, out)
    folders: list[Path] = []
    left_out: dict[str, None] = {}
    without_folder = read_left_out(out) or {}
    for cell in cells:
        key = cell.problem.name, cell.sampling, cell.size, cell.seed
        without_folder.pop(key, None)
        try:
            for name, variables in case_folders(cell):
                folders.append(_write_folder(out / name, cell, variables, format, origin))
        except Unsupported as reason:
            left_out[f"left out {cell.problem.name}: {reason}"] = None
            without_folder[key] = sorted(set(needs))
    if not folders:
        raise InputError("; ".join(["there is no case to export", *left_out]))
    write_left_out(out, without_folder)
    with output_file(readme) as scratch:
        scratch.write_bytes((files("pdebench.exchange") / "cases.md").read_bytes())
    return folders, list(left_out)


def one_cell_per_case(
    study: Study, flags: Study, registry: Catalog, needs: Sequence[str] = (), sweeps: bool = True
) -> list[Cell]:
    """A cell for each of the study's sets of nodes, whichever methods it runs on them.

    Without `sweeps`, the study's own settings of its problems' numbers are left out.
    """
    placeholder = type("Placeholder", (ExternalMethod,), {"name": "entrant", "needs": tuple(needs)})
    leaves = leaf_studies(study)
    methods = {*registry.methods, *(name for leaf in leaves for name in leaf.variants)}
    problems = problem_names(study, registry) - methods if sweeps else set()

    def with_one_method(part: Study, parts: Sequence[Study] = ()) -> Study:
        settings = {key: part.settings[key] for key in problem_settings(part.settings, problems)}
        return replace(part, methods=[placeholder], settings=settings, variants={}, parts=parts)

    parts = list(map(with_one_method, leaves)) if study.parts else []
    return plan(with_one_method(study, parts), flags, registry)


def problem_names(study: Study, registry: Catalog) -> set[str]:
    """The names of the registered problems, and of the study's own."""
    listed = (problem for leaf in leaf_studies(study) for problem in as_list(leaf.problems))
    return {*registry.problems, *(item.name for item in listed if not isinstance(item, str))}


def search_paths(file: str, out: Path) -> list[str]:
    """Where to look for a file later: relative to the folder `out`, then by its absolute path."""
    path = Path(file).resolve()
    with suppress(ValueError):  # on Windows, another drive
        return [os.path.relpath(path, out.resolve()), str(path)]
    return [str(path)]


def case_folders(cell: Cell) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and variables of the cell's folder.

    Each case that the driver gives to a method, such as a species', gets a folder.
    """
    sample = in_order_for(cell.method, sample_of(cell.problem, *cell.nodes), cell.frozen)
    inputs = sample.method_input(cell.method)
    driver = driver_of(sample, inputs)
    parts = [slug(cell.problem.name), cell.sampling, cell.size, cell.seed and f"seed{cell.seed}"]
    name = "--".join(str(part) for part in parts if part)
    for number, case in enumerate(driver.distinct_cases(inputs.case), 1):
        suffix = f"--{driver.case_word}{number}" if number > 1 else ""
        yield name + suffix, case_variables(case, driver, cell.method.needs)[0]


def _write_folder(
    folder: Path, cell: Cell, variables: dict[str, Any], format: str, origin: dict[str, Any]
) -> Path:
    """Write one case and its manifest. `origin` holds the manifest's fields common to all cases.

    An existing answer is kept. If the case has changed, the manifest lists that answer as stale.
    """
    folder.mkdir(exist_ok=True)
    contents = variables | origin["parameters"]
    names = [f"{name}.csv" for name in (*contents, "id")] if format == "csv" else [f"case.{format}"]
    manifest = CaseManifest(
        cell.problem.name,
        cell.sampling,
        cell.size,
        cell.seed,
        id=hash_variables(contents),
        signature=signature(variables),
        files=names,
        exported=time.time(),
        shuffled=bool(cell.frozen and cell.frozen.shuffled),
        **origin,
    )
    outdated: list[Path] = []
    with suppress(InputError):
        old = CaseManifest.read(folder)
        if differences(old.signature, manifest.signature) or old.parameters != manifest.parameters:
            manifest = replace(manifest, stale=[file_hash(path) for path in answer_files(folder)])
        else:
            manifest = replace(manifest, id=old.id, exported=old.exported, stale=old.stale)
        outdated = [path for path in folder.iterdir() if path.name in {*old.files} - {*names}]
    write_case(folder, contents | {"id": manifest.id}, format)
    manifest.write(folder)
    for path in outdated:
        path.unlink()
    return folder
