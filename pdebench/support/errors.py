"""The exceptions that pdebench raises, and helpers for their messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MAX_MESSAGE = 1000  # characters: a message that quotes an array must not swamp a record


class InputError(ValueError):
    """An argument, a formula or a file is invalid.

    It is a `ValueError`. The command line prints its message and exits with status 2.

    Parameters
    ----------
    *args
        The message: one line that names the cause.
    """


class Unsupported(Exception):
    """A method cannot handle this case, or a problem cannot be sampled as asked.

    Raise it from a method's ``discretize`` or ``solve`` for a term, a boundary condition or a
    dimension that the method does not treat. A run records the cell as skipped, not as failed.

    Parameters
    ----------
    *args
        The reason, which is shown in the report.
    """


class SolverError(RuntimeError):
    """A solver did not reach its tolerance, or a method's output is not a solution.

    It is a `RuntimeError`. A run records the cell as failed, and goes on.

    Parameters
    ----------
    *args
        The message: one line that says what failed.
    """


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a misspelled name, which suggests the nearest valid one."""
    names = sorted(known)
    if not names:
        return InputError(f"unknown {kind} {name!r}: there are none")
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.0)[0]
    return InputError(
        f"unknown {kind} {name!r}; did you mean {nearest!r}? (valid: {', '.join(names)})"
    )


def one_line(error: BaseException) -> str:
    """The error's message on one line, after its type unless it is one of pdebench's own."""
    text = " ".join(str(error).split())[:_MAX_MESSAGE]
    if isinstance(error, InputError | Unsupported | SolverError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


@contextmanager
def prefixed(context: str) -> Iterator[None]:
    """Put the context, unless it is empty, before the message of an `InputError` in the block."""
    try:
        yield
    except InputError as error:
        if not context:
            raise
        raise InputError(f"{context}: {error}") from None
