"""`report.html`: a single file that needs no other file and no network."""

import io
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from html import escape
from importlib.resources import files

from PIL import Image

from pdebench.drawing.layout import RenderedFigure
from pdebench.records.metadata import RunMetadata
from pdebench.records.store import Record
from pdebench.report.analysis.groups import ComparisonGroup
from pdebench.report.analysis.leaderboard import Board
from pdebench.report.analysis.notices import notices, status_summary
from pdebench.report.analysis.problem_sweeps import ProblemSweep
from pdebench.report.analysis.timing import timing_caveat
from pdebench.report.html.elements import definitions, figure, grid, image, table, tags
from pdebench.report.tables.content import (
    all_points_table,
    measure_table,
    notice_table,
    overviews,
    ranking_tables,
)
from pdebench.report.tables.leaderboard import heat_map, leaderboard
from pdebench.report.tables.model import Table
from pdebench.report.tables.provenance import provenance_table
from pdebench.report.tables.value_lists import value_table
from pdebench.report.text import listed, plain
from pdebench.support.words import counted

Figures = dict[ComparisonGroup | Board | ProblemSweep, list[RenderedFigure]]

#: More skips and warnings than this are folded away.
_MOST_NOTICES = 3
#: The opening sentence counts more methods or problems than this, and names fewer.
_MOST_NAMED = 4
_UNSOURCED = {"ours": "Not from the literature", "adapted": "Adapted"}
_GLOSSARY = {
    "digits": "-log10 of the maximum error over the reference's largest magnitude, from 0 to 10 and"
    " no more than the reference is known to. In a suite with groups the error is instead over that"
    " of the best guess (a constant, the initial value, or the solution with L = 0), the cap is 8,"
    " and the median seed counts. Those within 0.05 of the most digits share a win.",
    "error": "The maximum over the nodes; relative L2 uses volume weights. Where the solution is"
    " fixed only up to a constant, the error's mean is removed first.",
    "difference": "The reference is another method's solution, so this is not an error. The method"
    " that made it is not ranked.",
    "headline": "Each table shows the largest size that ran, which is chosen without the answer.",
    "order": "The signed slope of log maximum error against log h, where h = N^(-1/d), over the"
    " converging tail: the finest sizes whose rates agree, above round-off and the reference's"
    " accuracy. It is negative where the error grows. Rates are those between successive sizes."
    " Where the last two rates disagree there is no order, and the table says unsettled.",
    "track": "What the method saw: points, tangents, a mesh, or the exact geometry. Methods are"
    " ranked only within a track.",
    "seconds": "The method's own work: search, tuning, assembly and solve. A time marked *"
    " is what a program reported, one marked + includes its start-up, and one marked ° is from"
    " another machine or number of threads than the rest. One marked § lacks work that the method"
    " left untimed, and that took over half as long.",
    "seeds": "With several seeds, the median is shown, and the range from the best to the worst. A"
    " random method is run with three seeds in each cell, and the median draw is reported.",
    "Pareto front": "The results that no other in their track beats in both time and error."
    " Results tuned on the reference and marked times stay out of it.",
    "markers": "Full for default parameters, half for fixed ones, hollow where tuned on the"
    " reference. A red ring marks a cell in which the method warned.",
}


def page(
    groups: Sequence[ComparisonGroup],
    boards: Sequence[Board],
    figures: Figures,
    metadata: RunMetadata,
) -> str:
    """Return the whole page, given the figures of each group, leaderboard and swept problem.

    All text from records is escaped.
    """
    records = [record for group in groups for record in group.records]
    counts = status_summary(records) + _shipped_note(records)
    assets = files("pdebench.report.html")
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">\n<title>pdebench report</title>',
        f"<style>\n{(assets / 'page.css').read_text('utf-8')}</style>\n</head>\n<body>",
        f"<h1>pdebench report</h1>\n<p>{escape(_what_ran(records) + counts)}</p>",
        *(_leaderboards(groups, boards, figures, records) if records else ()),
        *_sections(groups, figures, metadata),
        *(_closing_sections(groups, records) if records else ()),
        f"<script>\n{(assets / 'page.js').read_text('utf-8')}</script>\n</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _what_ran(records: Sequence[Record]) -> str:
    """Return a sentence on the methods, problems and sizes that did not come with a suite."""
    if not (own := [record for record in records if not record.get("shipped")] or records):
        return ""

    def named(key: str) -> str:
        names = sorted({record[key] for record in own})
        return listed(names) if len(names) <= _MOST_NAMED else counted(len(names), key)

    sizes = sorted({record["n"] for record in own if record["n"]})
    span = " to ".join(dict.fromkeys(f"{n:,}" for n in sizes[:1] + sizes[-1:]))
    return f"Ran {named('method')} on {named('problem')}" + (
        f", with {span} nodes. " if span else ". "
    )


def _shipped_note(records: Sequence[Record]) -> str:
    count = sum(bool(record.get("shipped")) for record in records)
    note = f" Of these, {count} came with the suite." if count else ""
    return note + (" Only the problems run here have figures." if 0 < count < len(records) else "")


def _leaderboards(
    groups: Sequence[ComparisonGroup],
    boards: Sequence[Board],
    figures: Figures,
    records: Sequence[Record],
) -> Iterable[str]:
    """Yield the top of the page: the leaderboards, the contents, the filters and the heat maps."""
    if not any(record["status"] == "ok" for record in records):
        yield '<p class="banner">No cell succeeded. The reasons are listed under each problem.</p>'
    contents = _contents(groups)
    for board in boards:
        ranking = leaderboard(board)
        yield f'<h2>{escape(ranking.title)}</h2>\n<div class="board"><div>{_switch(ranking)}'
        yield f'{grid(ranking)}<p class="note">{escape(ranking.note)}</p></div>'
        yield f"{contents}<div>{figure(figures[board][0])}</div></div>"
        contents = ""  # they are shown once
    yield contents
    yield from (_filter(key, _names(groups, key)) for key in ("method", "problem"))
    yield from (table(heat_map(board), "heat") for board in boards)


def _switch(ranking: Table) -> str:
    """Return the check box that shows the rows which repeat a method in another track, if any."""
    if not any(row.faint for row in ranking.rows):
        return ""
    text = "Also show, in each track, the methods that were given less"
    return f'<label class="repeats"><input type="checkbox"> {text}</label>'


def _contents(groups: Sequence[ComparisonGroup]) -> str:
    """Return a link to each problem's section, and to the closing ones."""
    counts = Counter(group.problem for group in groups)
    links = [
        f'<a href="#{group.file_stem}"{tags([], group.problem)}>'
        f"{escape(group.title if counts[group.problem] > 1 else plain(group.problem))}</a>"
        for group in groups
    ]
    closing = (
        '<a href="#all-errors">All errors</a> <a href="#how-to-read">How to read this page</a>'
    )
    return f"<nav><h3>Problems</h3><p>{' '.join(links)}</p><p>{closing}</p></nav>"


def _closing_sections(
    groups: Sequence[ComparisonGroup], records: Sequence[Record]
) -> Iterable[str]:
    """Yield the end of the page: the overviews, the glossary and the provenance."""
    yield '<h2 id="all-errors">All errors</h2>'
    yield from map(table, overviews(groups))
    if caveat := timing_caveat(records):
        yield f'<p class="note">{escape(caveat)}</p>'
    glossary = _GLOSSARY | {k: text for group in groups for k, text in group.kind.glossary.items()}
    yield f'<h2 id="how-to-read">How to read this page</h2>\n{definitions(glossary.items())}'
    if (provenance := provenance_table(records)).rows:
        yield f"<h2>{provenance.title}</h2>\n{grid(provenance)}"


def _names(groups: Sequence[ComparisonGroup], key: str) -> set[str]:
    """Return the distinct values of `key`, including those of records that were left out."""
    kept = {record[key] for group in groups for record in group.records}
    return kept | {record[key] for group in groups for record, _ in group.left_out}


def _filter(key: str, names: Iterable[str]) -> str:
    """Return the check boxes that show or hide each method, or each problem."""
    boxes = "\n".join(
        f'<label><input type="checkbox" name="{key}" value="{escape(name)}" checked>'
        f" {escape(name)}</label>"
        for name in sorted(map(plain, names))
    )
    buttons = '<button value="all">all</button> <button value="none">none</button>'
    return f'<fieldset id="{key}s"><legend>{key.title()}s {buttons}</legend>\n{boxes}\n</fieldset>'


def _sections(
    groups: Sequence[ComparisonGroup], figures: Figures, metadata: RunMetadata
) -> Iterable[str]:
    """Yield each group's section. That of a swept problem comes before those of its values."""
    sweeps = [key for key, found in figures.items() if isinstance(key, ProblemSweep) and found]
    for group in groups:
        for sweep in (sweep for sweep in sweeps if sweep.groups[0] is group):
            drawn = figures[sweep][0]
            yield f"<section{tags(drawn.methods)}><h2>{escape(sweep.title)}</h2>"
            yield f'<div class="figures">{figure(drawn)}</div></section>'
        yield _section(group, figures[group], metadata)


def _section(
    group: ComparisonGroup, figures: Sequence[RenderedFigure], metadata: RunMetadata
) -> str:
    """Return one group's section: the problem's statement, figures, tables and notices."""
    methods = [series.method for series in group.series]
    parts = [f'<section id="{group.file_stem}"{tags(methods, group.problem)}>']
    parts += [f"<h2>{escape(group.title)}</h2>", _introduction(group.records[0], metadata)]
    parts += ['<div class="figures">', *map(figure, figures), "</div>"]
    parts += map(table, ranking_tables(group))
    parts += [
        table(t, "measures") for t in (measure_table(group), value_table(group)) if t and t.rows
    ]
    if not any(series.points for series in group.series):
        parts.append("<p>No cell succeeded.</p>")
    found = notices([group])
    if len(found) > _MOST_NOTICES and not any(notice.is_failure for notice in found):
        parts.append(_collapsed_table(notice_table(found)))
    elif found:
        parts.append(table(notice_table(found)))
    if (points := all_points_table(group)).rows:
        parts.append(_collapsed_table(points))
    return "\n".join([*parts, "</section>"])


def _collapsed_table(content: Table) -> str:
    return f"<details><summary>{content.title}</summary>{grid(content)}</details>"


def _introduction(record: Record, metadata: RunMetadata) -> str:
    """Return the problem's thumbnail, equation and source, as far as the folder has them."""
    facts = metadata.problem(record)
    lines = [*facts.get("statement", ())]
    if origin := facts.get("origin"):
        source = facts.get("source")
        words = {"published": "As published", "adapted": "Adapted"}.get(origin, "See")
        lines.append(("source", f"{words}: {source}" if source else _UNSOURCED.get(origin, words)))
    text = f"<p>{escape(plain(facts['description']))}</p>" if facts.get("description") else ""
    text += definitions(lines) if lines else ""
    thumbnail = ""
    with suppress(OSError):  # there is none, or it is damaged
        png = metadata.thumbnail(record)
        title = escape(Image.open(io.BytesIO(png)).info.get("Title", ""))
        thumbnail = f'<div class="portrait">{image(png, title)}<p class="note">{title}</p></div>'
    return f'<div class="problem">{thumbnail}<div>{text}</div></div>'
