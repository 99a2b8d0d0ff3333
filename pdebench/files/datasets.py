"""Files that problems need but that are not shipped."""

import os
from dataclasses import dataclass
from pathlib import Path

from pdebench.support.words import shell_word


def cache_folder() -> Path:
    """Return the folder in which `pdebench fetch` stores data sets."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pdebench"


@dataclass(frozen=True)
class Dataset:
    """A geometry file that a problem needs, but that is not shipped with its package.

    Pass it to `Sampled` as the source. The file is looked for in the folder ``$PDEBENCH_DATA``, and
    then in the user's cache. Only `fetch`, or ``pdebench fetch NAME``, downloads it.

    Parameters
    ----------
    name : str
        The name to give to `fetch`.
    filename : str
        The file's name on disk, whose extension gives its format.
    url : str
        Where `fetch` downloads it from.
    sha256 : str
        The SHA-256 digest that the download must have, in hexadecimal.
    """

    name: str
    filename: str
    url: str
    sha256: str

    def find(self) -> Path | None:
        """Look for the file, without downloading it.

        Returns
        -------
        Path or None
            The file in ``$PDEBENCH_DATA``, else in ``pdebench`` under ``$XDG_CACHE_HOME`` (by
            default ``~/.cache``). None if it is in neither.
        """
        folders = filter(None, [os.environ.get("PDEBENCH_DATA"), cache_folder()])
        paths = (Path(folder, self.filename) for folder in folders)
        return next((path for path in paths if path.is_file()), None)

    def advice(self) -> str:
        """Say how to obtain the file.

        Returns
        -------
        str
            A sentence for an error message, for when `find` returns None.
        """
        return (
            f"{self.filename} is not here: run `pdebench fetch {shell_word(self.name)}`, "
            "or set PDEBENCH_DATA to a folder that holds it"
        )
