"""`case.json`, which says what case an exported folder holds, and nothing of its solution."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pdebench.files.text import decode
from pdebench.files.writing import output_file
from pdebench.problem.suite import Key
from pdebench.support.errors import InputError
from pdebench.support.signatures import Signature

MANIFEST_FILE = "case.json"
LEFT_OUT_FILE = "left-out.json"
FORMAT = 1


@dataclass(frozen=True)
class CaseManifest:
    """The content of `case.json`.

    Attributes
    ----------
    study, plugins
        A registered study's name, or else the paths at which to look for each file: relative to
        the export, then absolute.
    id
        Identifies the case. An answer that repeats it is known to belong to this case.
    signature
        Summarizes the case's arrays, to detect that the problem has changed since the export.
    files
        The names of the case's own files in the folder.
    exported
        When the case last changed, in seconds since the epoch.
    stale
        The hashes of the answer files that were there then, and so belong to an earlier case.
    shuffled
        Whether the nodes are in the suite's random order, unless the case has a chart. An export
        that lacks the key has them in the order of their sampling.
    """

    problem: str
    sampling: str
    size: int | None
    seed: int
    needs: list[str]
    parameters: dict[str, bool | int | float | str]
    study: list[str]
    plugins: list[list[str]]
    id: str
    signature: Signature
    files: list[str]
    exported: float
    stale: list[str] = field(default_factory=list)
    shuffled: bool = False

    @property
    def key(self) -> Key:
        return self.problem, self.sampling, self.size, self.seed

    def write(self, folder: Path) -> None:
        with output_file(folder / MANIFEST_FILE) as scratch:
            scratch.write_text(json.dumps({"format": FORMAT} | asdict(self)) + "\n", "utf-8")

    @classmethod
    def read(cls, folder: Path) -> "CaseManifest":
        path = folder / MANIFEST_FILE
        try:
            content = json.loads(decode(path.read_bytes(), MANIFEST_FILE))
            if content.pop("format") != FORMAT:
                raise InputError(f"its format is not {FORMAT}, which this pdebench reads")
            return cls(**content)
        except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise InputError(f"{path} is unreadable ({cause}); export the case again") from None


def read_left_out(export: Path) -> dict[Key, list[str]] | None:
    """The cases that have no folder because they lack a need, each with the needs asked for.

    It is None for an export from a release that did not list them.
    """
    path = export / LEFT_OUT_FILE
    try:
        return {tuple(item["case"]): list(item["needs"]) for item in json.loads(path.read_bytes())}
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError, KeyError):
        raise InputError(f"{path} is unreadable; delete it and export the cases again") from None


def write_left_out(export: Path, cases: Mapping[Key, Sequence[str]]) -> None:
    items = [{"case": key, "needs": needs} for key, needs in cases.items()]
    with output_file(export / LEFT_OUT_FILE) as scratch:
        scratch.write_text(json.dumps(items) + "\n", "utf-8")


def file_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
