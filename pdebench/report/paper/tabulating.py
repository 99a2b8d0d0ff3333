"""`pdebench table`: chosen measures and methods in one LaTeX table."""

from collections.abc import Sequence
from pathlib import Path

from pdebench.files.writing import check_target, output_file
from pdebench.report.paper.selection import Selection, split_names
from pdebench.report.tables.convergence import measure_tabulars
from pdebench.report.tables.latex import page_names
from pdebench.report.tables.value_lists import has_values, value_tabulars
from pdebench.support.errors import InputError


def tabulate(selection: Selection, names: Sequence[str]) -> list[str]:
    """Return a `tabular` for each page of the table of these measures, or of the kind's values."""
    group, names = selection.group(), split_names(names or "max")
    listed = group.kind._value_list
    if listed is None or listed.key not in names:
        measures = selection.measures(names)
        return list(measure_tabulars(group, selection.series([group], measures), measures))
    if len(names) > 1:
        raise InputError(f"the {listed.key} have a table of their own, so name no other measure")
    usable = [series for series in group.series if has_values(series, listed)]
    if not (chosen := selection.among([group], usable, listed.key)):
        raise InputError(f"no method has any {listed.key} to show on {group.problem}")
    return list(value_tabulars(group, chosen, every_size=bool(selection.sizes)))


def write_table(pages: Sequence[str], out: Path) -> list[Path]:
    """Write the first page to `out` and the others beside it, and return the paths."""
    check_target(out, (".tex",))
    paths = [out.with_stem(stem) for stem in page_names(out.stem, len(pages))]
    for path, page in zip(paths, pages, strict=True):
        with output_file(path) as scratch:
            scratch.write_text(page, "ascii")
    return paths
