"""The table of a list of values that each method computed, such as its eigenvalues."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

from pdebench.kinds.base import ValueList
from pdebench.report.analysis.groups import ComparisonGroup
from pdebench.report.analysis.method_series import TRACK_MARKS, Series, SeriesPoint
from pdebench.report.tables.latex import NARROW_GAP, PAGE_WIDTH, natural_widths, tabulars
from pdebench.report.tables.model import Column, Row, Table, TableCell
from pdebench.report.text import MISSING

#: The significant digits of the largest value. The others have as many decimals, and so line up.
_DIGITS = 7
#: In points: the width at which a method's name wraps, and that of the column of numbers.
_WIDEST_COLUMN, _INDEX_WIDTH = 66.0, 30.0


def has_values(series: Series, listed: ValueList) -> bool:
    return any(_medians(point, listed) for point in series.points)


def value_table(
    group: ComparisonGroup, chosen: Sequence[Series] = (), every_size: bool = False
) -> Table | None:
    """Tabulate each series' values at its two largest sizes, which show the settled digits.

    Unless series are `chosen`, there is a table only if the problem has no exact reference.
    """
    listed = group.kind._value_list
    if listed is None or (group.reference == "exact" and not chosen):
        return None
    shown = [
        (series, point, values)
        for series in chosen or group.series
        for point in series.points[0 if every_size else -2 :]
        if (values := _medians(point, listed))
    ]
    if not shown:
        return None
    typical = median(max(map(abs, values)) for *_, values in shown) or 1.0
    columns = [Column(listed.index, numeric=True)]
    columns += [Column(s.label + TRACK_MARKS[s.track], True, method=s.method) for s, *_ in shown]
    rows = [Row([TableCell("N"), *(TableCell(str(point.n)) for _, point, _ in shown)])]
    for index in range(max(len(values) for *_, values in shown)):
        texts = (_text(v[index], typical) if index < len(v) else MISSING for *_, v in shown)
        rows.append(Row([TableCell(str(index)), *map(TableCell, texts)]))
    has_seeds = any(len(point.successes) > 1 for _, point, _ in shown)
    note = listed.note + (" Medians over the seeds." if has_seeds else "")
    return Table(listed.key.capitalize(), columns, rows, note)


def value_tabulars(
    group: ComparisonGroup, chosen: Sequence[Series] = (), every_size: bool = False
) -> Iterator[str]:
    """Yield a `tabular` for each page of `value_table`."""
    if table := value_table(group, chosen, every_size):
        width = min(max(natural_widths(table)), _WIDEST_COLUMN)
        across = int((PAGE_WIDTH - _INDEX_WIDTH) / (width + NARROW_GAP))
        for part in replace(table, title=group.title).in_parts(across):
            yield from tabulars(part, _WIDEST_COLUMN)


def _medians(point: SeriesPoint, listed: ValueList) -> list[float]:
    """Return the median of each value over the seeds."""
    lists = [values for record in point.successes if (values := record.get(listed.key))]
    return [median(same) for same in zip(*lists, strict=False) if None not in same]


def _text(value: float, typical: float) -> str:
    """Format a value with the decimals of the `typical` largest one, or else with an exponent."""
    decimals = _DIGITS - 1 - math.floor(math.log10(typical))
    if 0 <= decimals <= _DIGITS + 2 and abs(value) < 1000 * typical:
        return f"{value:z.{decimals}f}"
    return f"{value:.{_DIGITS - 2}e}"
