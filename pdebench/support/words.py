"""Phrases for warnings and error messages."""

import math
import os
import re
import shlex
import signal
from collections.abc import Iterable
from itertools import islice


def counted(count: int, singular: str, plural: str = "") -> str:
    """A count with its noun: '1 point', '2 points'."""
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def format_point(point: Iterable[float], extent: float | None = None) -> str:
    """Format a position for a warning or an error message.

    Parameters
    ----------
    point : (n,) array_like
        The coordinates. Only the first six are shown, each to four significant digits.
    extent : float, optional
        The size of the shape. One that lies far from the origin gets the further digits that tell
        its points apart.

    Returns
    -------
    str
        For example ``(0.5, -1, 0.3333)``.
    """
    texts = []
    for x in islice(point, 6):
        digits = 4 + int(math.log10(abs(x) / extent)) if extent and abs(x) > extent else 4
        texts.append(f"{x:.{digits}g}")
    return f"({', '.join(texts)})"


def shell_word(argument: object) -> str:
    """Quote an argument of a printed command, so that the command can be pasted into a shell."""
    text = str(argument)
    if os.name != "nt":
        return shlex.quote(text)
    # Both cmd and PowerShell take double quotes, which no path on Windows contains.
    return text if re.fullmatch(r"[\w./\\:-]+", text) else f'"{text}"'


def describe_exit(code: int) -> str:
    """How a process ended, from its return code."""
    if code >= 0:
        return f"exited with status {code}"
    name = signal.Signals(-code).name if -code < 32 else f"signal {-code}"
    return f"was killed by {name} ({signal.strsignal(-code)})"


def last_output(printed: str) -> str:
    """The last five lines that a program printed, as a clause to add to its failure's reason."""
    lines = [" ".join(line.split()) for line in printed.splitlines() if line.strip()]
    return f"; its last output: {' | '.join(lines[-5:])[-600:]}" if lines else ""
