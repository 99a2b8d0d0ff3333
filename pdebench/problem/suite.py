"""A frozen study's cases, as its folder holds them.

`cases.json` lists each case with its signature, and with the name and the SHA-256 of its file in
`nodes/`, if it needs one. In a suite with groups, a case also has its problem's `group`, and the
least error of a guess, `guess_error`. Methods without a chart get the nodes in a random order if
the suite has groups, or its file says `shuffled`. `results/` has the suite's own records.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pdebench.support.errors import InputError

CASES, NODES, RESULTS = "cases.json", "nodes", "results"

Key = tuple[str, str, int | None, int]  # problem, sampling, size and seed


@dataclass(frozen=True)
class FrozenCase:
    """One fixed case of the suite called `suite`.

    `version` is a hash of all of the problem's cases. `signature` holds the numbers against which
    the sampled case is checked. `nodes` is the content of an NPZ file, or empty if the nodes follow
    from a formula. `group` is empty unless the suite has groups. `shuffled` says that methods
    without a chart get the nodes in a random order.
    """

    suite: str
    version: str
    signature: Mapping[str, list[Any]]
    nodes: bytes = field(default=b"", repr=False)
    group: str = ""
    shuffled: bool = False


@dataclass(frozen=True)
class Suite:
    """A standard suite: its name, its folder, and the entries of `cases.json` by their keys."""

    name: str
    folder: Path
    cases: Mapping[Key, Mapping[str, Any]]
    shuffled: bool = False

    @classmethod
    def load(cls, folder: str | Path) -> "Suite":
        try:
            content = json.loads(Path(folder, CASES).read_text("utf-8"))
            cases = {
                (c["problem"], c["sampling"], c["size"], c["seed"]): c for c in content["cases"]
            }
            shuffled = content.get("shuffled", any("group" in case for case in cases.values()))
            return cls(content["name"], Path(folder), cases, shuffled)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{Path(folder, CASES)} is missing or damaged: {error}") from None

    def version(self, problem: str) -> str:
        """Return a hash of the suite's name and of all of its cases of `problem`."""
        own = [case for key, case in self.cases.items() if key[0] == problem]
        return hashlib.sha256(json.dumps([self.name, own]).encode()).hexdigest()[:16]

    def case(self, key: Key) -> FrozenCase:
        """Return one case, or raise `InputError` if its file of nodes is missing or damaged."""
        entry, nodes = self.cases[key], b""
        if entry["nodes"]:
            path = self.folder / NODES / entry["nodes"]
            nodes = path.read_bytes() if path.is_file() else b""
            if hashlib.sha256(nodes).hexdigest() != entry["sha256"]:
                raise InputError(f"{path} is missing or damaged; install {self.name} again")
        version, group = self.version(key[0]), entry.get("group", "")
        return FrozenCase(self.name, version, entry["signature"], nodes, group, self.shuffled)

    @property
    def outline(self) -> list[dict[str, Any]]:
        """What a leaderboard needs of each case, to score it and to find the missing ones."""
        names = ("problem", "kind", "sampling", "size", "seed", "group", "guess_error")
        return [{key: case[key] for key in names if key in case} for case in self.cases.values()]
