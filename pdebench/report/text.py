"""Numbers as text, and other people's text made safe to show."""

import json
import re
from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import Any

MISSING = "-"

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]+")
_QUOTED_FOLDER = re.compile(r"""(?<=['"])/[^'"/\s][^'"]*/(?=[^'"/]+['"])""")
_FOLDER = re.compile(r"(?:file://|(?<![\w/.~)\]}<*]))/(?:[\w.@+~-]+/)+")


def plain(value: object) -> str:
    """One printable line, with each absolute path cut down to its last part."""
    line = _UNPRINTABLE.sub(" ", str(value))
    return _FOLDER.sub(".../", _QUOTED_FOLDER.sub(".../", line))


def slug(name: str) -> str:
    """A part of a file name. Distinct names stay distinct, also where case is ignored."""
    if len(name) <= 40 and re.fullmatch(r"[a-z0-9]+([-_][a-z0-9]+)*", name):
        return name
    words = "-".join(re.findall(r"[a-z0-9]+", plain(name).lower()))[:30].strip("-")
    return f"{words or 'x'}-{sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def error_text(value: float | None) -> str:
    return MISSING if value is None else f"{value:.2e}"


def seconds_text(value: float | None) -> str:
    if value is None:
        return MISSING
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}" if value >= 0.1 else f"{value:.4f}"


def count_text(value: float | None) -> str:
    return MISSING if value is None else f"{value:.0f}"


def value_text(value: Any, digits: int = 6) -> str:
    """A parameter's value. Null means automatic."""
    if value is None:
        return "auto"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return plain(value if isinstance(value, str) else json.dumps(value))


def settings_text(settings: Mapping[str, Any], digits: int = 6) -> str:
    return ", ".join(
        f"{plain(key)}={value_text(settings[key], digits)}" for key in sorted(settings)
    )


def listed(values: Iterable[object]) -> str:
    """The distinct values, in order of first appearance."""
    return ", ".join(dict.fromkeys(map(plain, values)))
