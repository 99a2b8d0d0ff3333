"""The three ways in which a computation ends early."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The user's input is wrong. The message is one line that names the cause."""


class Unsupported(Exception):
    """A method cannot take this case, or a problem cannot be sampled. The cell is skipped."""


class SolverError(RuntimeError):
    """A linear system was not solved to its tolerance. The cell fails."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest valid one."""
    names = sorted(known)
    if not names:
        return InputError(f"unknown {kind} {name!r}: there are none")
    nearest = get_close_matches(name, names, n=1, cutoff=0.0)[0]
    return InputError(
        f"unknown {kind} {name!r}; did you mean {nearest!r}? (valid: {', '.join(names)})"
    )
