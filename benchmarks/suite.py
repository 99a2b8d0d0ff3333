"""Make a standard suite's folder, and its public board.

python benchmarks/suite.py freeze STUDY [DIR]  its nodes and signatures; once, for a new suite
python benchmarks/suite.py ship STUDY DIR      its baselines, from a run of it in DIR
python benchmarks/suite.py board STUDY DIR     DIR/STUDY, from those and DIR/entries

A study that is not yet `frozen` is frozen into DIR, which its `frozen` must then name.
A study whose parts are named after the `GROUPS` becomes a suite with groups, and is scored as one.
"""

import hashlib
import io
import json
import math
import shutil
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image, ImageDraw

import pdebench
from pdebench.exchange.exporting import one_cell_per_case
from pdebench.exchange.verifying import verify
from pdebench.kinds.base import reference_of
from pdebench.kinds.eigen.scoring import closed_spaces
from pdebench.manifolds.storing import store
from pdebench.problem.suite import CASES, NODES, RESULTS, Suite
from pdebench.records.metadata import BASELINES, RunMetadata, thumbnail_path, write_file
from pdebench.records.store import RECORDS, compressed_records
from pdebench.report.analysis.groups import grouped
from pdebench.runner.evaluation.frozen import sample_signature
from pdebench.runner.evaluation.guesses import guess_error
from pdebench.sampling.sample import Sample

GROUPS = ("smooth", "hard", "realistic")
#: A guess with a smaller error, relative to max |u|, solves the problem up to round-off.
EXACT_GUESS = 1e-9
#: The sheet of problems, in pixels: a picture's cell, and the height of a group's title.
CELL_WIDTH, CELL_HEIGHT, TITLE_HEIGHT = 200, 190, 40


def npz_bytes(arrays):
    """The arrays as an .npz file with no time stamps, so that equal arrays give equal bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in arrays.items():
            data, member = io.BytesIO(), zipfile.ZipInfo(f"{name}.npy")
            np.save(data, array)
            archive.writestr(member, data.getvalue(), zipfile.ZIP_DEFLATED, 9)
    return content.getvalue()


def cases_of(study):
    """One cell for each case of a study, frozen or not."""
    unfrozen = replace(study, frozen=None)
    return one_cell_per_case(unfrozen, pdebench.Study(), pdebench.catalog(study.plugins))


def groups_of(study):
    """The group of each problem, by its name; empty if the study has no groups."""
    groups = {}
    for part in study.parts if any(part.name in GROUPS for part in study.parts) else ():
        if part.name not in GROUPS:
            sys.exit(f"every part needs one of the names {', '.join(GROUPS)}, not {part.name!r}")
        for name in {cell.problem.name for cell in cases_of(replace(study, parts=[part]))}:
            if groups.setdefault(name, part.name) != part.name:
                sys.exit(f"{name} is in two groups, {groups[name]} and {part.name}")
    return groups


def checked_guess_error(sample):
    """The error that earns no digits. Exits if the case cannot be scored in a suite with groups."""
    problem, reference = sample.problem, reference_of(sample)
    is_eigen = isinstance(problem, pdebench.EigenProblem)
    eigenvalues = reference.values if is_eigen else None
    if reference.fields is None:
        wanted = "eigenfunctions" if is_eigen else "solution"
        sys.exit(f"{problem.name} must know its {wanted}, to be in a suite with groups")
    if eigenvalues is not None:
        count = problem.modes or len(eigenvalues)
        if sum(len(space) for space, _ in closed_spaces(eigenvalues, count, problem.accuracy)) < 2:
            sys.exit(f"{problem.name} needs more modes: under two would have their shapes scored")
    error = guess_error(sample)
    if eigenvalues is None and error <= EXACT_GUESS * np.abs(reference.values).max():
        sys.exit(f"{problem.name} is solved by a constant, by its initial value or by L = 0")
    return error


def freeze(study, folder=None):
    """Write the nodes and the signature of each case. Cases with equal nodes share a file."""
    if not (study.frozen or folder):
        sys.exit(f"{study.name} names no folder; give one to freeze it into")
    folder = Path(study.frozen or folder)
    if (folder / CASES).exists():
        sys.exit(f"{folder / CASES} exists, and a suite is never frozen again")
    groups, entries, names, files = groups_of(study), [], {}, {}
    for cell in cases_of(study):
        problem, nodes = cell.problem, (cell.size, cell.sampling, cell.seed)
        stored = store(problem.manifold, *nodes)
        sample = Sample(problem, *nodes, stored)
        entry = {"problem": problem.name, "kind": problem.kind, "sampling": cell.sampling}
        entry |= {"size": cell.size, "seed": cell.seed, "nodes": None}
        if groups:
            entry |= {"group": groups[problem.name], "guess_error": checked_guess_error(sample)}
        if stored:
            content = npz_bytes(stored)
            digest = hashlib.sha256(content).hexdigest()
            stem = f"{problem.name}--{cell.size}" + (f"--seed{cell.seed}" if cell.seed else "")
            stem += f"--{cell.sampling}" if f"{stem}.npz" in files else ""
            entry |= {"nodes": names.setdefault(digest, f"{stem}.npz"), "sha256": digest}
            files[names[digest]] = content
        entries.append(entry | {"signature": sample_signature(sample)})
    (folder / NODES).mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / NODES / name).write_bytes(content)
    lines = ",\n".join(map(json.dumps, entries))
    head = f'"name": "{study.name}", "shuffled": true'
    (folder / CASES).write_text(f'{{{head}, "cases": [\n{lines}\n]}}\n')


def name_of(record):
    return record["variant"] or record["method"]


def ship(study, run):
    """Store a run's records as the suite's baselines. Names that it lacks keep their records."""
    suite = Suite.load(study.frozen)
    folder = suite.folder / RESULTS
    new = [record for record in pdebench.load_records(run) if record["suite"] == study.name]
    versions = {problem: suite.version(problem) for problem in {key[0] for key in suite.cases}}
    if not new:
        sys.exit(f"{run} has no records of {study.name}")
    for record in new:
        if record["provenance"].get("problem") != versions.get(record["problem"]):
            sys.exit(f"{name_of(record)} ran on another version of {record['problem']}")
        if record["overrides"] and not record["variant"]:
            sys.exit(f"{record['method']} has parameters set; ship a setting as a named variant")
    for own in grouped(new, name_of):
        print(f"{name_of(own[0])}: {len(own)} of {len(suite.cases)} cases")
    folder.mkdir(exist_ok=True)
    old = pdebench.load_records(folder / BASELINES) if (folder / BASELINES).exists() else []
    replaced = set(map(name_of, new))
    records = new + [record for record in old if name_of(record) not in replaced]
    records.sort(key=lambda r: (name_of(r), r["problem"], r["size"] or 0, r["seed"]))
    kept = ({k: v for k, v in r.items() if k not in ("log", "fields")} for r in records)
    (folder / BASELINES).write_bytes(compressed_records(kept))
    metadata = RunMetadata.load(run, folder)
    for version in versions.values():
        if picture := metadata.thumbnail({"provenance": {"problem": version}}):
            write_file(thumbnail_path(folder, version), picture)
    problems = {key: facts for key, facts in metadata.problems.items() if key in versions.values()}
    RunMetadata(problems, metadata.methods, {suite.name: suite.outline}).save(folder)


def verified_entries(study, results):
    """Yield the folder and the verified `Entry` of each entry to the suite; exit at a fault.

    An entry is run again from its method.py or study.toml, or as an installed method, unless it
    has answers to score again.
    """
    for folder in sorted(path.parent for path in Path(results).glob(f"entries/*/{RECORDS}")):
        if any(record["suite"] == study.name for record in pdebench.load_records(folder)):
            files = [
                path for name in ("method.py", "study.toml") if (path := folder / name).exists()
            ]
            verdict = verify(folder, rerun=True, plugins=files)
            if verdict.faults:
                sys.exit(f"{folder}: {'; '.join(verdict.faults)}")
            yield folder, verdict.entry


def board(study, results):
    """Verify the entries, and write the report of the baselines and their verified records."""
    suite, folder = Suite.load(study.frozen), Path(results, study.name)
    entries = dict(verified_entries(study, results))
    if len({entry.name for entry in entries.values()}) < len(entries):
        sys.exit("two entries have the same name")
    shutil.copytree(suite.folder / RESULTS, folder, dirs_exist_ok=True)
    (folder / RECORDS).touch()
    with TemporaryDirectory() as scratch:
        lines = (json.dumps(r) + "\n" for entry in entries.values() for r in entry.records)
        Path(scratch, RECORDS).write_text("".join(lines))
        RunMetadata.load(*entries).save(Path(scratch))
        print(pdebench.write_report(folder, *([scratch] if entries else [])))
    thumbnail_sheet(suite).save(folder / "figures" / "problems.png", optimize=True)


def thumbnail_sheet(suite):
    """One image with the thumbnails of all problems: eight to a row, or six in a group."""
    problems = {case["problem"]: case.get("group", "") for case in suite.cases.values()}
    blocks = grouped(problems, problems.get)
    across, title_height = (6, TITLE_HEIGHT) if any(problems.values()) else (8, 0)
    heights = [title_height + math.ceil(len(block) / across) * CELL_HEIGHT for block in blocks]
    sheet = Image.new("RGB", (across * CELL_WIDTH, sum(heights)), "white")
    draw = ImageDraw.Draw(sheet)
    for number, block in enumerate(blocks):
        top = sum(heights[:number])
        if title_height:
            draw.text((8, top + 4), problems[block[0]].capitalize(), "black", font_size=26)
            draw.line((8, top + title_height - 3, sheet.width - 8, top + title_height - 3), "gray")
        for place, name in enumerate(block):
            row, column = divmod(place, across)
            x, y = CELL_WIDTH * column, top + title_height + CELL_HEIGHT * row
            path = thumbnail_path(suite.folder / RESULTS, suite.version(name))
            if not path.is_file():
                sys.exit(f"{name} has no picture; ship a run that includes it")
            picture = Image.open(path).convert("RGB")
            sheet.paste(picture.resize((192, 156), Image.Resampling.LANCZOS), (x + 4, y + 4))
            draw.text((x + 100, y + 164), name, "black", anchor="ma", font_size=18)
    return sheet


if __name__ == "__main__":
    step, name, *rest = sys.argv[1:]
    named = pdebench.catalog().studies[name]
    if step != "freeze" and not named.frozen:
        sys.exit(f"{name} is not frozen yet")
    {"freeze": freeze, "ship": ship, "board": board}[step](named, *rest)
