"""Text and tables that pdflatex compiles with no package, within a portrait page."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TypeVar

from pdebench.report.tables.model import Column, Table, TableCell

T = TypeVar("T")

#: The text width of the `article` class, in points, and a page's lines less a caption's.
PAGE_WIDTH, PAGE_LINES = 340.0, 38
#: The points between two columns: LaTeX's own, and the least in a table that would be too wide.
_COLUMN_GAP, NARROW_GAP = 12, 4
#: Text is cut off at these lengths, so that a cell or a caption fits on a page.
_LONGEST_CELL, _LONGEST_CAPTION = 300, 1500

_GREEK = "αβγδεϵζηθϑικλμµνξπρσςτυφϕχψωΓΔ∆ΘΛΞΠΣΥΦΨΩ"
_GREEK_NAMES = """alpha beta gamma delta varepsilon epsilon zeta eta theta vartheta iota kappa
    lambda mu mu nu xi pi rho sigma varsigma tau upsilon varphi phi chi psi omega
    Gamma Delta Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""".split()
_SIGNS = "↑→†‡×·±≤≥≈≠∞∂∇√∫∈∼"
_SIGN_NAMES = """uparrow to dagger ddagger times cdot pm leq geq approx neq infty partial nabla
    surd int in sim""".split()
_MATH_NAMES = dict(zip(_GREEK + _SIGNS, _GREEK_NAMES + _SIGN_NAMES, strict=True))
_COMMANDS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a row's end, a bracket or a star would be read as an argument.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"$\\{name}$" for character, name in _MATH_NAMES.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‘’“”", 'ABEZHIKMNOPTXo`\'""', strict=True)),
    **{character: f"$^{digit}$" for digit, character in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{character: f"$_{digit}$" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **dict(zip("ßøØłŁæÆ", (rf"\{name}{{}}" for name in "ss o O l L ae AE".split()), strict=True)),
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "°": r"$^\circ$",
    "§": r"$\S$",
    "⁻": "$^-$",
    "−": "$-$",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "…": r"\dots{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def escaped(text: str, width: float = math.inf) -> str:
    """Escape text for LaTeX, and allow line breaks within words that are long or exceed `width`.

    Greek letters and common signs become mathematics, and unknown characters their code points.
    """

    def word(characters: str) -> str:
        parts = characters.split("-")
        long = len(characters) > 6 and (max(map(len, parts)) > 14 or not characters.isascii())
        separator = r"\allowbreak{}" if long or max(map(text_width, parts)) > width else ""
        return separator.join(map(_character, characters))

    words = map(word, unicodedata.normalize("NFC", text).split(" "))
    return re.sub(r"-(?=-)|[!?](?=`)", r"\g<0>{}", " ".join(words))


def _character(character: str) -> str:
    if character in _COMMANDS or character.isascii():
        return _COMMANDS.get(character, character)
    base, *rest = list(unicodedata.normalize("NFKD", character))
    if base.isascii() and len(rest) == 1 and rest[0] in _ACCENTS:
        return f"\\{_ACCENTS[rest[0]]}{{{base}}}"
    if base != character and (base.isascii() or base in _COMMANDS):
        return "".join(_character(c) for c in (base, *rest) if not unicodedata.combining(c))
    return f"{{[}}U+{ord(character):04X}{{]}}"


def text_width(text: str) -> float:
    """Estimate the width of text in points, in 10-point type, erring on the wide side."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if not character.isascii():
        return 48 if "U+" in _character(character) else 8.5
    if character in "MW":
        return 10.3
    if character.isupper() or character in "mw%&#+<=>@":
        return 8.4
    return 3.9 if character in " .,:;!-()[]fijlrst" else 5.4


def line_count(text: str, width: float) -> int:
    """Estimate the number of lines that the text takes when wrapped to `width` points."""
    return max(math.ceil(text_width(text) / (0.8 * width)), 1) if text_width(text) > width else 1


def box(text: str, width: float, align: str = r"\raggedright") -> str:
    """Escape the text, and put it in a paragraph box if it is wider than `width` points."""
    if text_width(text) <= width:
        return escaped(text)
    content = escaped(text[:_LONGEST_CELL], width)
    return rf"\parbox[t]{{{width / 10:.1f}em}}{{{align} {content}\strut}}"


def _cell(cell: TableCell, width: float) -> str:
    text = box(cell.text, width)
    return rf"\textbf{{{text}}}" if cell.bold else text


def _rows(table: Table, kept: Sequence[int], widths: Sequence[float]) -> Iterator[str]:
    """Yield the header and then each row, restricted to the columns `kept`."""
    yield " & ".join(box(table.columns[i].title, widths[i]) for i in kept) + r" \\ \hline"
    for row in table.rows:
        if row.heading:
            heading = rf"\emph{{{escaped(row.cells[0].text)}}}"
            yield rf"\multicolumn{{{len(kept)}}}{{@{{}}l}}{{{heading}}} \\"
        else:
            yield " & ".join(_cell(row.cells[i], widths[i]) for i in kept) + r" \\"


def _alignment(columns: Sequence[Column], between: str = "") -> str:
    return "@{}" + between.join("r" if column.numeric else "l" for column in columns) + "@{}"


def natural_widths(table: Table) -> list[float]:
    """Return each column's width without wrapping. Bold text counts 15% wider."""
    widths = [text_width(column.title) for column in table.columns]
    for row in (row for row in table.rows if not row.heading):
        for i, cell in enumerate(row.cells):
            widths[i] = max(widths[i], text_width(cell.text) * (1.15 if cell.bold else 1))
    return widths


def tabulars(table: Table, widest: float = math.inf) -> Iterator[str]:
    """Yield a `tabular` for each page of a narrow table.

    The first column wraps to fit the page, and the others at `widest` points.
    """
    widths = [min(width, widest) for width in natural_widths(table)]
    gap = min(max(int((PAGE_WIDTH - sum(widths)) / len(widths[1:])), NARROW_GAP), _COLUMN_GAP)
    crowded = gap < _COLUMN_GAP
    widths[0] = PAGE_WIDTH - sum(widths[1:]) - gap * len(widths[1:])
    alignment = _alignment(table.columns, rf"@{{\hspace{{{gap}pt}}}}" if crowded else "")
    head, *rows = _rows(table, range(len(widths)), widths)
    heights = [line_count(row.cells[0].text[:_LONGEST_CELL], widths[0]) for row in table.rows]
    titles = (column.title[:_LONGEST_CELL] for column in table.columns)
    for page in paged(rows, heights, PAGE_LINES + 1 - max(map(line_count, titles, widths))):
        yield tabular(alignment, [head, *page], f"{table.title}. {table.note}")


def paged(items: Sequence[T], heights: Sequence[int], lines: int = PAGE_LINES) -> Iterator[list[T]]:
    """Split the items into pages of at most so many `lines`, given their heights in lines."""
    page: list[T] = []
    used = 0
    for item, height in zip(items, heights, strict=True):
        if page and used + height > lines:
            yield page
            page, used = [], 0
        page.append(item)
        used += height
    yield page


def page_names(stem: str, count: int) -> list[str]:
    """Return the stems of the files that hold the pages of a table."""
    return [f"{stem}--{number}" if number > 1 else stem for number in range(1, count + 1)]


def tabular(alignment: str, lines: Sequence[str], caption: str) -> str:
    """Wrap the lines in a `tabular`, followed by the suggested caption as a comment."""
    comment = textwrap.wrap(caption.encode("ascii", "replace").decode(), 96)
    body = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", *lines, r"\hline", r"\end{tabular}%"]
    return "\n".join([*body, *(f"% {line}" for line in comment), ""])


def longtables(table: Table) -> Iterator[str]:
    """Yield `longtable` environments in small type.

    A table that is too wide is split by columns, and each part repeats the first column.
    """
    page, natural = PAGE_WIDTH / 0.87, natural_widths(table)  # as the type is smaller
    widths = [min(width, 115 if natural[2:] else 250) for width in natural]
    parts, used = [[0]], widths[0]
    for column, width in enumerate(widths[1:], 1):
        if parts[-1][1:] and used + width + 8 > page:
            parts.append([0])
            used = widths[0]
        parts[-1].append(column)
        used += width + 8
    for number, kept in enumerate(parts):
        head, *rows = _rows(table, kept, widths)
        caption = f"{table.title}, continued." if number else f"{table.title}. {table.note}"
        yield "\n".join(
            [
                r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}",
                rf"\begin{{longtable}}{{{_alignment([table.columns[i] for i in kept])}}}",
                rf"\caption[]{{\sloppy {escaped(caption.strip()[:_LONGEST_CAPTION])}}} \\ \hline",
                head + r" \endhead",
                *rows,
                r"\hline\end{longtable}\endgroup",
            ]
        )
