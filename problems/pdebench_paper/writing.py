"""Writing the reproduction's files so that a failure leaves the old ones as they were."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yield an empty folder, whose files are moved into `out` if the block succeeds."""
    with TemporaryDirectory(prefix=".", dir=out) as folder:
        try:
            yield Path(folder)
        except OSError as error:
            if error.errno:
                error.filename = str(out)
            raise
        for file in list(Path(folder).iterdir()):
            file.replace(out / file.name)
