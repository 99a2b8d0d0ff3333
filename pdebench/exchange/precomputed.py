"""A method that returns the answers stored in an export's folders."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from pdebench.drivers.driver import Driver
from pdebench.drivers.external.answer import ExternalAnswer
from pdebench.drivers.external.method import ExternalMethod
from pdebench.exchange.manifest import CaseManifest, file_hash
from pdebench.files.answers import answer_files
from pdebench.support.errors import SolverError
from pdebench.support.signatures import differences, signature

OUTPUT_FILE = "output.txt"
_MTIME_RESOLUTION = 2.0  # seconds: some file systems and archives keep times no more precisely


@dataclass(frozen=True)
class PrecomputedAnswer(ExternalMethod):
    """Reads one cell's answer. `score` makes a subclass for each cell, with its `_manifests`.

    A cell has one folder, or one for each species. The folder whose signature matches is read.
    A case that was left out has none: it is skipped for the same reason before it gets here.
    """

    _manifests: ClassVar[dict[Path, CaseManifest]]

    def _answer(self, variables: dict[str, Any], driver: Driver) -> ExternalAnswer:
        if not self._manifests:
            raise SolverError("the export left this case out, but need not; export it again")
        current = signature(variables)
        changes = {
            folder: differences(m.signature, current) for folder, m in self._manifests.items()
        }
        folder = min(changes, key=lambda folder: len(changes[folder]))
        if changed := changes[folder]:
            raise SolverError(
                f"the export is stale: the problem has changed since, in {', '.join(changed)}; "
                "export it again"
            )
        answer = ExternalAnswer.read(folder, driver, self._manifests[folder].id)
        if "id" not in answer:
            _refuse_stale(folder, self._manifests[folder])
        return answer

    def _output(self) -> str:
        logs = (folder / OUTPUT_FILE for folder in self._manifests)
        return "\n".join(log.read_text("utf-8", "replace") for log in logs if log.is_file())


def _refuse_stale(folder: Path, manifest: CaseManifest) -> None:
    """Raise `SolverError` if an answer without an id was written for an earlier case.

    That is so if its files are those listed as stale, or are older than the case. Copying can
    change the times of files, so they must be older than both the export and the case's files.
    """
    written = [path.stat().st_mtime for path in folder.iterdir() if path.name in manifest.files]
    since = min([manifest.exported, *written]) - _MTIME_RESOLUTION
    files = answer_files(folder)
    unchanged = sorted(map(file_hash, files)) == sorted(manifest.stale)
    for path in files:
        if unchanged or path.stat().st_mtime < since:
            raise SolverError(
                f"{path.name} is stale: it is older than its case. Run the program again; or, if "
                "the answer is right, have it save the case's id in the answer"
            )
