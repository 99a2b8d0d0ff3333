"""Files that problems need but that are not shipped."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pdebench.atomic import replacing
from pdebench.errors import InputError, unknown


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


def fetch(name: str, *, url: str | None = None, plugins: Sequence[str | Path] = ()) -> Path:
    """Download a problem's data set into the cache, from `url` if given, and check its hash."""
    from http.client import HTTPException
    from urllib.request import urlopen

    from pdebench.registry import catalog

    sources = (getattr(p.manifold, "source", None) for p in catalog(plugins).problems.values())
    datasets = {source.name: source for source in sources if isinstance(source, Dataset)}
    if name not in datasets:
        raise unknown("data set", name, datasets)
    dataset = datasets[name]
    path, address = cache_folder() / dataset.filename, url or dataset.url
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == dataset.sha256:
        return path
    try:
        with urlopen(address, timeout=60) as response:
            content = response.read()
    except (OSError, ValueError, HTTPException) as error:
        raise InputError(f"cannot download {address}: {error}") from None
    found = hashlib.sha256(content).hexdigest()
    if found != dataset.sha256:
        raise InputError(f"{address} has checksum {found}, not {dataset.sha256}; nothing was saved")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(content)
    return path
