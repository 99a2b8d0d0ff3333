"""Tables and figures as HTML, tagged for the page's filters."""

import json
from base64 import b64encode
from collections.abc import Iterable
from hashlib import sha256
from html import escape

from pdebench.drawing.layout import RenderedFigure
from pdebench.report.html.inline_svg import inline
from pdebench.report.tables.model import Column, Row, Table, TableCell
from pdebench.report.text import plain


def image(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{b64encode(png).decode()}">'


def figure(rendered: RenderedFigure) -> str:
    """Return a `<figure>`, with the SVG if there is one and otherwise the PNG."""
    caption, prefix = escape(rendered.caption), f"f{sha256(rendered.name.encode()).hexdigest()[:6]}"
    if rendered.svg:
        body = inline(rendered.svg, prefix, rendered.caption)
    else:
        body = image(rendered.png, caption)
    return (
        f'<figure{tags(rendered.methods)}><div class="scroll">{body}</div>'
        f"<figcaption>{caption} <code>{rendered.name}</code></figcaption></figure>"
    )


def definitions(pairs: Iterable[tuple[str, str]]) -> str:
    items = (
        f"<dt>{escape(plain(term))}</dt><dd>{escape(plain(text))}</dd>" for term, text in pairs
    )
    return f"<dl>{''.join(items)}</dl>"


def table(content: Table, css_class: str = "") -> str:
    """Return a table with its title and note."""
    methods = [item.method for item in content.columns if item.method is not None]
    methods += [row.method for row in content.rows if row.method is not None]
    css_class = css_class or (content.tuning.name.lower() if content.tuning else "notices")
    note = f'<p class="note">{escape(content.note)}</p>' if content.note else ""
    heading = f"<h3>{escape(content.title)}</h3>"
    return f'<div class="{css_class}"{tags(methods)}>{heading}\n{grid(content)}{note}</div>'


def grid(content: Table) -> str:
    """Return the `<table>` alone, in a box that scrolls sideways."""
    head = "".join(_cell("th", TableCell(column.title), column) for column in content.columns)
    body = "\n".join(_row(row, content) for row in content.rows)
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"
    return f'<div class="scroll">{whole}</div>'


def _row(row: Row, content: Table) -> str:
    if row.heading:
        cell = f'<td colspan="{len(row.cells)}">{escape(row.cells[0].text)}</td>'
        return f'<tr class="heading">{cell}</tr>'
    cells = "".join(_cell("td", *pair) for pair in zip(row.cells, content.columns, strict=True))
    faint = ' class="faint"' if row.faint else ""
    return f"<tr{faint}{tags([row.method], row.problem)}>{cells}</tr>"


def _cell(tag: str, cell: TableCell, column: Column) -> str:
    flags = {"num": column.numeric, "prose": column.prose, "best": cell.bold, "bad": cell.alarming}
    flags |= {"wraps": cell.wraps, "dark": (cell.shade or 0) > 0.6}
    names = " ".join(name for name, wanted in flags.items() if wanted)
    attributes = (f' class="{names}"' if names else "") + tags([column.method])
    if cell.shade is not None:
        attributes += f' style="background:hsl(210 65% {96 - 72 * cell.shade:.0f}%)"'
    text = f'<a href="#{cell.link}">{escape(cell.text)}</a>' if cell.link else escape(cell.text)
    detail = f"<small>{escape(cell.detail)}</small>" if cell.detail else ""
    return f"<{tag}{attributes}>{text}{detail}</{tag}>"


def tags(methods: Iterable[str | None], problem: str | None = None) -> str:
    """Return the attributes that the page's filters read.

    An element is shown while its problem and at least one of its methods are ticked.
    """
    names = sorted({plain(method) for method in methods if method is not None})
    found = f' data-methods="{escape(json.dumps(names))}"' if names else ""
    return found if problem is None else f'{found} data-problem="{escape(plain(problem))}"'
