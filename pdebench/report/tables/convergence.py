"""`tables/`: error and rate against N for each problem, as plain LaTeX."""

from collections.abc import Iterator, Sequence
from itertools import chain

from pdebench.report.analysis.groups import ComparisonGroup
from pdebench.report.analysis.method_series import TRACK_MARKS, TRACKS, Series, SeriesPoint
from pdebench.report.tables.content import FAILED, WARNED, unknowns_text
from pdebench.report.tables.latex import PAGE_LINES, box, escaped, line_count, paged, tabular

#: Three methods side by side, each name this many points wide, fill the text width.
_ACROSS, _NAME_WIDTH = 3, 88.0
#: Keeps the exponents of a first row clear of the line above.
_STRUT = r"\rule{0pt}{2.5ex}%"
_GAP, _CENTERED = "--", r"\centering"


def convergence_tables(group: ComparisonGroup) -> Iterator[str]:
    """Yield a `tabular` for each page, made of blocks of up to three methods side by side."""
    ranked = sorted(group.ranked, key=lambda series: list(TRACKS).index(series.track))
    across, blocks, heights = min(len(ranked), _ACROSS), [], []
    for start in range(0, len(ranked), _ACROSS):
        block = ranked[start : start + _ACROSS]
        names = [_name(series) for series in block]
        rows = list(_rows(block, across))
        name_lines = max(line_count(name, _NAME_WIDTH) for name in names)
        head = _head(names, across, group.word)
        for first in range(0, len(rows), PAGE_LINES // 2):
            part = rows[first : first + PAGE_LINES // 2]
            blocks.append("\n".join([*head, _STRUT, *part]))
            heights.append(name_lines + 1 + len(part))
    for page in paged(blocks, heights) if blocks else ():
        body = "\n\\hline\\hline\n".join(page)
        yield tabular("@{}r" + "rr" * across + "@{}", [body], _caption(group))


def _name(series: Series) -> str:
    """Return the series' label and track, and its unknowns at the largest size unless about N."""
    name = series.label[:150] + TRACK_MARKS[series.track]
    unknowns = unknowns_text(series.points[-1].unknowns_per_node)
    return f"{name}, {unknowns} unknowns" if unknowns else name


def _head(names: Sequence[str], across: int, measure: str) -> list[str]:
    spans = [rf"\multicolumn{{2}}{{c}}{{{box(name, _NAME_WIDTH, _CENTERED)}}}" for name in names]
    titles = ["error" if measure == "error" else "diff.", "rate"] * len(names)
    blanks = [""] * 2 * (across - len(names))
    return [
        " & ".join(["", *spans, *blanks]) + r" \\",
        " & ".join(["$N$", *titles, *blanks]) + r" \\ \hline",
    ]


def _rows(block: Sequence[Series], across: int) -> Iterator[str]:
    """Yield a row for each size, padded to `across` methods."""
    attempts = [{point.size: point for point in s.attempts} for s in block]
    counts = {p.size: p.n for series in block for p in series.points}
    for size, n in sorted(counts.items(), key=lambda pair: pair[1]):
        pairs = [_error_and_rate(s, own.get(size)) for s, own in zip(block, attempts, strict=True)]
        pairs += [("", "")] * (across - len(block))
        yield " & ".join([str(n), *chain(*pairs)]) + r" \\"


def _error_and_rate(series: Series, point: SeriesPoint | None) -> tuple[str, str]:
    """Format a point's error and its rate from the previous size."""
    if point is None or point.error is None:
        return escaped(FAILED) if point and point.failed else _GAP, ""
    bounded = point.text().startswith("<")
    value = float(point.text()[1:]) if bounded else point.error
    mantissa, power = f"{value:.1e}".split("e")
    number = rf"{mantissa}{{\cdot}}10^{{{int(power)}}}" if value else "0"
    marks = (WARNED if point.warned else "") + (FAILED if point.failed else "")
    rate = series.rates.get(point, "").replace(">", "{>}")
    return f"${'{<}' if bounded else ''}{number}$" + escaped(marks), f"${rate}$" if rate else ""


def _caption(group: ComparisonGroup) -> str:
    return (
        f"{group.title}. Maximum {group.word}, and its rate in h = N^(-1/d) from the size "
        "before; medians where there are several seeds. Given [T] tangents, [M] a mesh or [G] the "
        "exact geometry. -- is skipped, a dagger failed, ! warned, and < below the reference's "
        "accuracy."
    )
