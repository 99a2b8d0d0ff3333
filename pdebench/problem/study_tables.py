"""Reading a study file's TOML, checking its tables, and its [[method]] tables.

Each table of the file has a *schema*, which maps its keys to their types. A tuple of types allows
any of them, and `object` any value. A list such as [int] asks for a list of that type, or for one
bare item.
"""

import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from pdebench.files.text import decode, is_legacy
from pdebench.problem.command import Command
from pdebench.support.errors import InputError, prefixed, unknown

FORMAT = 1
Schema = dict[str, object]
NUMBER = (int, float)
FORMULA = (str, *NUMBER)
BY_SPECIES = (*FORMULA, dict)

_METHOD: Schema = {
    **dict.fromkeys(["name", "format", "description", "citation"], str),
    **{name: [str] for name in ("command", "needs", "files", "calls_methods")},
    "parameters": dict,
}
_TYPE_NAMES = {str: "text", int: "a whole number", float: "a number", dict: "a table"}
_STRING_OR_COMMENT = re.compile(
    r"""(?P<string>"{3}(?:\\.|[^\\])*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*')|#[^\n]*""",
    re.DOTALL,
)
_NON_ASCII_WORD = re.compile(r"[A-Za-z]*[^\0-\x7f][A-Za-z\x80-\U0010ffff]*")
# Western words have an accented letter or two among plain ones. Other scripts give longer runs.
_LATIN_1_WORD = re.compile(
    r"(?:[A-Za-z]|(?:[\xa0¡«°±²³µ·º»¿\xc0-\xff]|[\xdf-\xff]{2}(?<!^..))(?![^A-Za-z]))+"
)


def read_tables(path: Path) -> dict[str, Any]:
    """Return the content of a study file in a known format, or raise `InputError`."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    text = decode(data, path.name)
    if is_legacy(data):
        _check_code_page(text, path)
    try:
        return _checked_format(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, InputError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def _checked_format(content: dict[str, Any]) -> dict[str, Any]:
    if not content:
        raise InputError("the study is empty")
    version = typed(content.pop("format", FORMAT), int, "format")
    if version != FORMAT:
        raise InputError(
            f"study format {version} is not format {FORMAT}, which this pdebench reads"
        )
    method = content.get("method")
    if str in map(type, method if type(method) is list else [method]):
        raise InputError("[[method]] is a table with a command; did you mean 'methods'?")
    return content


def _check_code_page(text: str, path: Path) -> None:
    """Refuse a file that is not UTF-8, unless only comments are affected or it reads as Latin-1.

    Latin-1 cannot be told for certain from other Latin code pages, so it gets a warning.
    """
    remedy = "save the file as UTF-8"
    plain = _STRING_OR_COMMENT.sub(lambda match: match["string"] or "", text)
    words = list(_NON_ASCII_WORD.finditer(plain))
    for word in words:
        if not _LATIN_1_WORD.fullmatch(word[0]):
            line = plain.count("\n", 0, word.start()) + 1
            raise InputError(f"{path}: line {line} is in an unknown code page; {remedy}")
    if words:
        message = f"{path} is not UTF-8, and was read as Latin-1, as in {words[0][0]!r}; {remedy}"
        warnings.warn(message, stacklevel=1)


def typed(value: object, kind: object, key: str) -> Any:
    """Check the `value` of `key` against the schema's `kind`, and wrap a bare item in a list."""
    if kind is object:
        return value
    if isinstance(kind, list):
        if value == []:
            raise InputError(f"{key} is an empty list")
        return [typed(item, kind[0], key) for item in (value if type(value) is list else [value])]
    kinds = kind if isinstance(kind, tuple) else (kind,)
    if type(value) not in kinds:
        expected = " or ".join(_TYPE_NAMES.get(item, "true or false") for item in kinds)
        raise InputError(f"{key} takes {expected}, not {value!r:.60}")
    return value


def checked(table: dict[str, Any], schema: Schema) -> dict[str, Any]:
    """Return `table` with its keys and values checked against `schema`."""
    for key in table:
        if key not in schema:
            raise unknown("key", key, schema)
    return {key: typed(value, schema[key], key) for key, value in table.items()}


def require_distinct(table: str, names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise InputError(f"two [[{table}]] tables have the same name")


def _command(table: dict[str, Any], path: Path) -> Command:
    table = checked({k: v for k, v in table.items() if v != []}, _METHOD)
    if not (table.get("name", "").strip() and "command" in table):
        raise InputError("a [[method]] needs a name and a command")
    return Command(study=path.parent.resolve() / path.name, **table)


def commands_of(tables: list[dict[str, Any]], path: Path) -> list[Command]:
    """Return the programs that the [[method]] `tables` of the study file `path` describe."""
    commands = [_command(table, path) for table in tables]
    require_distinct("method", [command.name for command in commands])
    return commands


def commands_in(path: Path) -> list[Command]:
    """Return the [[method]] tables of a study file, which must have at least one."""
    tables = read_tables(path).get("method")
    if not tables:
        raise InputError(f"{path} has no [[method]]")
    with prefixed(str(path)):
        return commands_of(typed(tables, [dict], "method"), path)
