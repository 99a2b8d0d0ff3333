"""Choosing one of a field file's columns, as ``FILE:COLUMN`` does."""

from collections.abc import Sequence

from pdebench.support.errors import InputError, unknown
from pdebench.support.words import counted, shell_word

_LISTED = 8  # names shown in a message; more help to choose, and make the line longer


def choose_column(names: Sequence[str], column: str | None) -> int:
    """Return the position of `column`: a name, in any case, or a number from 1.

    `names` holds '' for a column without a name. `column` may be None if there is only one.
    """
    if column is None:
        if len(names) == 1:
            return 0
        labels = [name or str(number) for number, name in enumerate(names, 1)]
        listed = ", ".join(labels[:_LISTED]) + (", ..." if len(labels) > _LISTED else "")
        example = f"FILE:{len(names) if labels[-1].isdecimal() else labels[-1]}"
        raise InputError(
            f"there are {len(names)} columns ({listed}); choose one by its name or number, "
            f"as in {shell_word(example)}"
        )
    matches = [i for i, name in enumerate(names) if name == column]
    matches = matches or [i for i, name in enumerate(names) if name.lower() == column.lower()]
    if column.isdecimal():
        if not 1 <= int(column) <= len(names):
            count = counted(len(names), "column")
            raise InputError(f"there is no column {column} among {count}, counted from 1")
        return int(column) - 1
    if len(matches) > 1:
        raise InputError(f"several columns are called {column!r}; give the number of one")
    if not any(names):
        raise InputError(f"the columns have no names, so give a number and not {column!r}")
    if not matches:
        raise unknown("column", column, [name for name in names if name])
    return matches[0]
