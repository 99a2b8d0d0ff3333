"""Converting values to the types that JSON has."""

import math
from collections.abc import Mapping
from typing import Any


def json_value(value: object) -> Any:
    """Convert to JSON's types, recursively. NaN, infinity and other objects become text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if value is None or type(value) in (bool, int, str):
        return value
    return getattr(value, "__qualname__", None) or str(value)


def finite_value(record: Mapping[str, Any], key: str) -> float | None:
    """Return the record's value for `key` if it is a finite number, and otherwise None."""
    value = record.get(key)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None
