"""Files that problems need but that are not shipped."""

import os
from dataclasses import dataclass
from pathlib import Path


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pdebench"


@dataclass(frozen=True)
class Dataset:
    """A file that is looked for in `$PDEBENCH_DATA`, then in the user's cache.

    `pdebench fetch NAME` fills the cache. Nothing else downloads it.
    """

    name: str
    filename: str
    url: str
    sha256: str

    def find(self) -> Path | None:
        folders = filter(None, [os.environ.get("PDEBENCH_DATA"), cache_folder()])
        paths = (Path(folder, self.filename) for folder in folders)
        return next((path for path in paths if path.is_file()), None)

    def advice(self) -> str:
        return (
            f"{self.filename} is not here: run `pdebench fetch {self.name}`, "
            "or set PDEBENCH_DATA to a folder that holds it"
        )
