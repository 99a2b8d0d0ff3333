"""Writing a report: all the files that are derived from a run's records."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pdebench.drawing.layout import FigureInput, RenderedFigure, report_style
from pdebench.records.metadata import RunMetadata, folder_of, load_with_baselines, write_file
from pdebench.records.store import Record
from pdebench.report.analysis.groups import ComparisonGroup, comparison_groups
from pdebench.report.analysis.leaderboard import Board, build_boards
from pdebench.report.analysis.problem_sweeps import problem_sweeps
from pdebench.report.bibliography import bibliography
from pdebench.report.figures.convergence import convergence_figure
from pdebench.report.figures.curves import drawn_series
from pdebench.report.figures.leaderboard import board_figures
from pdebench.report.figures.profiles import profile_figures
from pdebench.report.figures.sweeps import problem_sweep_figure, sweep_figures
from pdebench.report.html.page import Figures, page
from pdebench.report.tables.convergence import convergence_tables
from pdebench.report.tables.latex import page_names, tabulars
from pdebench.report.tables.leaderboard import board_name, leaderboard, write_leaderboard
from pdebench.report.tables.records_csv import export_csv
from pdebench.report.tables.summary import latex, markdown
from pdebench.report.tables.value_lists import value_tabulars
from pdebench.report.text import slug
from pdebench.support.errors import InputError


def write_report(*folders: str | Path, out: str | Path | None = None) -> Path:
    """Write the tables, figures and HTML page for one or more runs.

    Each cell's newest record is used, together with the baselines of any standard suite.
    Of a suite's problems, only those that were run get figures, unless none was. The plugins that
    made the records are not needed.

    Parameters
    ----------
    *folders : str or Path
        Results folders, or ``.jsonl`` files of records. At least one is required.
    out : str or Path, optional
        Where to write; by default the first folder. It receives ``report.html``,
        ``leaderboard.csv``, ``records.csv``, ``summary.md``, ``summary.tex``,
        ``references.bib``, ``tables/`` and ``figures/``. Stale tables and figures of an
        earlier report are removed.

    Returns
    -------
    Path
        The path of ``report.html``.

    Raises
    ------
    InputError
        If no folder is given, the records cannot be read, or the report cannot be written.

    Examples
    --------
    >>> import json, pathlib, pdebench
    >>> cell = {"format": 1, "method": "mine", "problem": "disc", "status": "ok", "n": 400}
    >>> _ = pathlib.Path("mine.jsonl").write_text(json.dumps(cell))
    >>> pdebench.write_report("mine.jsonl", out="report").as_posix()
    'report/report.html'
    """
    if not folders:
        raise InputError("a report needs at least one folder of records")
    records, metadata = load_with_baselines(*folders), RunMetadata.load(*folders)
    groups = comparison_groups(records)
    leaderboards = build_boards(groups, metadata.suites)
    names = {board: board_name(board, first=board is leaderboards[0]) for board in leaderboards}
    target = Path(out) if out is not None else folder_of(folders[0])
    try:
        target.mkdir(parents=True, exist_ok=True)
        export_csv(sorted(records, key=_sort_key), target / "records.csv")
        write_leaderboard(leaderboards, target / "leaderboard.csv")
        write_file(target / "summary.md", markdown(groups, leaderboards).encode())
        write_file(target / "summary.tex", latex(groups, leaderboards).encode())
        write_file(target / "references.bib", bibliography(records, metadata).encode())
        _replace_files(target / "tables", dict(_latex_tables(groups, names)))
        with report_style():
            figures: Figures = {group: [] for group in groups}
            figures |= {group: _group_figures(group) for group in _groups_to_draw(groups)}
            figures |= {board: board_figures(board, name) for board, name in names.items()}
            for sweep in problem_sweeps(groups):
                figures[sweep] = list(filter(None, [problem_sweep_figure(sweep)]))
        every = [figure for found in figures.values() for figure in found]
        files = {f"{f.name}.png": f.png for f in every} | {f"{f.name}.pdf": f.pdf for f in every}
        _replace_files(target / "figures", files)
        write_file(target / "report.html", page(groups, leaderboards, figures, metadata).encode())
    except OSError as error:
        raise InputError(f"cannot write the report to {target}: {error.strerror}") from None
    return target / "report.html"


def _sort_key(record: Record) -> tuple:
    return record["problem"], record["sampling"], record["method"], record["size"] or 0


def _groups_to_draw(groups: Sequence[ComparisonGroup]) -> Sequence[ComparisonGroup]:
    """Return the problems that were run here, or all if every record came with a suite."""
    return [g for g in groups if not all(record.get("shipped") for record in g.records)] or groups


def _group_figures(group: ComparisonGroup) -> list[RenderedFigure]:
    """Draw a group's convergence figure, followed by those of its kind and of any sweeps.

    One size at one value of a swept problem is left to the figure of that sweep.
    """
    if (
        group.swept_values
        and group.ranked
        and not any(s.points[1:] or s.swept for s in group.series)
    ):
        return []
    if not (main := convergence_figure(group)):
        return []
    series = [drawn_series(group, s) for s in group.series if s.points]
    given = FigureInput(group.title, group.file_stem, group.word, series)
    return [main, *group.kind._figures(given), *profile_figures(given), *sweep_figures(group)]


def _latex_tables(
    groups: Sequence[ComparisonGroup], names: Mapping[Board, str]
) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each file in `tables/`."""
    tables = {group.file_stem: convergence_tables(group) for group in groups}
    for group in _groups_to_draw(groups):
        for measure in (m for m in group.measures.values() if m.has_column or m.name == "error_l2"):
            tables[f"{group.file_stem}--{slug(measure.name)}"] = convergence_tables(group, measure)
        if listed := group.kind._value_list:
            tables[f"{group.file_stem}--{listed.key}"] = value_tabulars(group)
    for board, name in names.items():
        tables[name] = tabulars(leaderboard(board, compact=True))
        for kind in board.subsets:
            tables[f"{name}--{slug(kind)}"] = tabulars(leaderboard(board, kind, compact=True))
    for name, pages in zip(tables, map(list, tables.values()), strict=True):
        for stem, text in zip(page_names(name, len(pages)), pages, strict=True):
            yield f"{stem}.tex", text.encode()


def _replace_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write the files, and remove the stale files of earlier reports.

    A hidden list records what a report wrote, so that no other file is ever removed.
    """
    manifest = folder / f".report-{folder.name}"
    earlier = manifest.read_text("utf-8", "replace").split() if manifest.is_file() else []
    for path in list(folder.glob("*")):
        if path.name in earlier and path.name not in contents:
            path.unlink()
    write_file(manifest, "".join(f"{name}\n" for name in sorted(contents)).encode())
    for name, content in contents.items():
        write_file(folder / name, content)
