"""The one place that touches the network, and only when asked to."""

import hashlib
from collections.abc import Sequence
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from pdebench.files.datasets import Dataset, cache_folder
from pdebench.registry.catalog import catalog
from pdebench.support.atomic import replacing
from pdebench.support.errors import InputError, unknown


def fetch(name: str, *, url: str | None = None, plugins: Sequence[str | Path] = ()) -> Path:
    """Download a problem's data set into the cache, from `url` if given, and check its hash."""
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
