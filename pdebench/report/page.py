"""`report.html`: one file that needs nothing else."""

import json
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files

from pdebench.records.store import Record
from pdebench.report.canvas import Picture
from pdebench.report.notices import notices, tally
from pdebench.report.provenance import provenance_table, timing_caveat
from pdebench.report.series import Contest
from pdebench.report.tables import (
    Cell,
    Column,
    Table,
    every_point,
    notice_table,
    overviews,
    standings,
)
from pdebench.report.text import plain

_GLOSSARY = {
    "error": "The maximum over the nodes; relative L2 uses volume weights. Where the solution is"
    " fixed only up to a constant, the error's mean is removed first.",
    "eigenvalues": "The error is the largest over the modes, relative to each eigenvalue or to the"
    " first that is not zero, and relative L2 is its root mean square. The eigenspace error is the"
    " sine of the largest angle to a true eigenspace. A wrong-signed eigenvalue is a growing mode;"
    " up to 700 unknowns all are looked at, and beyond that only the lowest.",
    "evolution": "The error is that at the final time. All methods share one integrator.",
    "difference": "The reference is another method's solution, so this is not an error. The method"
    " that made it is not ranked.",
    "headline": "Each table shows the largest size that ran, which is chosen without the answer.",
    "order": "The signed slope of log maximum error against log h, where h = N^(-1/d), over the"
    " converging tail: the finest sizes whose rates agree, above round-off and the reference's"
    " accuracy. It is negative where the error grows. Rates are those between successive sizes.",
    "track": "What the method saw: points, tangents, a mesh, or the exact geometry. Methods are"
    " ranked only within a track.",
    "seconds": "The method's own work: search, tuning, assembly and solve.",
    "Pareto front": "The results that no other in their track beats in both time and error."
    " Results tuned on the reference stay out of it.",
    "markers": "Full for default parameters, half for fixed ones, hollow where tuned on the"
    " reference. A red ring marks a cell in which the method warned.",
}


def page(contests: Sequence[Contest], pictures: Mapping[Contest, Sequence[Picture]]) -> str:
    """The whole page. All text from records is escaped."""
    records = [record for contest in contests for record in contest.records]
    assets = files("pdebench.report")
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">\n<title>pdebench report</title>',
        f"<style>\n{(assets / 'page.css').read_text('utf-8')}</style>\n</head>\n<body>",
        f"<h1>pdebench report</h1>\n<p>{escape(tally(records))}</p>",
        *(_body(contests, pictures, records) if records else ()),
        f"<script>\n{(assets / 'page.js').read_text('utf-8')}</script>\n</body>\n</html>\n",
    ]
    return "\n".join(parts)


def _body(
    contests: Sequence[Contest],
    pictures: Mapping[Contest, Sequence[Picture]],
    records: Sequence[Record],
) -> Iterable[str]:
    if not any(record["status"] == "ok" for record in records):
        yield '<p class="banner">No cell succeeded. The reasons are listed under each problem.</p>'
    if caveat := timing_caveat(records):
        yield f'<p class="banner">{escape(caveat)}</p>'
    yield from (_filter(key, _names(contests, key)) for key in ("method", "problem"))
    yield "<h2>Overview</h2>"
    yield from map(_table, overviews(contests))
    yield from (_section(contest, pictures[contest]) for contest in contests)
    yield "<h2>How to read this page</h2>\n<dl>"
    yield from (f"<dt>{term}</dt><dd>{escape(text)}</dd>" for term, text in _GLOSSARY.items())
    yield "</dl>"
    if (provenance := provenance_table(records)).rows:
        yield f"<h2>{provenance.title}</h2>\n{_grid(provenance)}"


def _names(contests: Sequence[Contest], key: str) -> set[str]:
    every = [
        r for contest in contests for r in (*contest.records, *(r for r, _ in contest.left_out))
    ]
    return {record[key] for record in every}


def _filter(key: str, names: Iterable[str]) -> str:
    boxes = "\n".join(
        f'<label><input type="checkbox" name="{key}" value="{escape(name)}" checked>'
        f" {escape(name)}</label>"
        for name in sorted(map(plain, names))
    )
    buttons = '<button value="all">all</button> <button value="none">none</button>'
    return f'<fieldset id="{key}s"><legend>{key.title()}s {buttons}</legend>\n{boxes}\n</fieldset>'


def _section(contest: Contest, pictures: Sequence[Picture]) -> str:
    methods = [series.method for series in contest.series]
    parts = [f"<section{_tags(methods, contest.problem)}>", f"<h2>{escape(contest.title)}</h2>"]
    parts += map(_table, standings(contest))
    if not any(series.points for series in contest.series):
        parts.append("<p>No cell succeeded.</p>")
    parts += ['<div class="figures">', *map(_figure, pictures), "</div>"]
    if (remarks := notice_table(notices([contest]))).rows:
        parts.append(_table(remarks))
    if (points := every_point(contest)).rows:
        parts.append(f"<details><summary>{points.title}</summary>{_grid(points)}</details>")
    return "\n".join([*parts, "</section>"])


def _figure(picture: Picture) -> str:
    source = f"data:image/png;base64,{b64encode(picture.png).decode()}"
    caption = escape(picture.caption)
    return (
        f'<figure{_tags(picture.methods)}><img alt="{caption}" src="{source}">'
        f"<figcaption>{caption} <code>{picture.name}</code></figcaption></figure>"
    )


def _table(table: Table) -> str:
    methods = [item.method for item in table.columns if item.method is not None]
    methods += [row.method for row in table.rows if row.method is not None]
    kind = table.kind.name.lower() if table.kind else "notices"
    note = f'<p class="note">{escape(table.note)}</p>' if table.note else ""
    heading = f"<h3>{escape(table.title)}</h3>"
    return f'<div class="{kind}"{_tags(methods)}>{heading}\n{_grid(table)}{note}</div>'


def _grid(table: Table) -> str:
    head = "".join(_cell("th", Cell(column.title), column) for column in table.columns)
    rows = []
    for row in table.rows:
        cells = "".join(_cell("td", *pair) for pair in zip(row.cells, table.columns, strict=True))
        rows.append(f"<tr{_tags([row.method], row.problem)}>{cells}</tr>")
    body = "\n".join(rows)
    grid = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"
    return f'<div class="scroll">{grid}</div>'


def _cell(tag: str, cell: Cell, column: Column) -> str:
    flags = {"num": column.numeric, "prose": column.prose, "best": cell.bold, "bad": cell.alarming}
    flags["wraps"] = cell.wraps
    names = " ".join(name for name, wanted in flags.items() if wanted)
    attributes = (f' class="{names}"' if names else "") + _tags([column.method])
    detail = f"<small>{escape(cell.detail)}</small>" if cell.detail else ""
    return f"<{tag}{attributes}>{escape(cell.text)}{detail}</{tag}>"


def _tags(methods: Iterable[str | None], problem: str | None = None) -> str:
    """What the filters read: an element shows while its problem and any of its methods are on."""
    names = sorted({plain(method) for method in methods if method is not None})
    tags = f' data-methods="{escape(json.dumps(names))}"' if names else ""
    return tags if problem is None else f'{tags} data-problem="{escape(plain(problem))}"'
