"""Published results that a plugin can regenerate."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Reproduction:
    """`make(out, quick, run)` writes its figures or tables into the folder `out`.

    It gets its numbers from `run(study)`, which runs a `Study` into that same folder and
    returns its records. With `quick` it should take seconds.
    """

    name: str
    make: Callable[[Path, bool, Callable[[Any], list[dict[str, Any]]]], None]
    description: str = ""
