"""The three ways in which a computation ends early."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The user's input is wrong. The message is one line that names the cause."""


class Unsupported(Exception):
    """A method cannot take this case, or a problem cannot be sampled. The cell is skipped."""


class SolverError(RuntimeError):
    """A solver did not reach its tolerance, or a method's output is no solution. The cell fails."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest valid one."""
    names = sorted(known)
    if not names:
        return InputError(f"unknown {kind} {name!r}: there are none")
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.0)[0]
    return InputError(
        f"unknown {kind} {name!r}; did you mean {nearest!r}? (valid: {', '.join(names)})"
    )


def one_line(error: BaseException) -> str:
    """The message on one line, after the exception's type unless it is one of the above."""
    text = " ".join(str(error).split())[:1000]
    if isinstance(error, InputError | Unsupported | SolverError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
