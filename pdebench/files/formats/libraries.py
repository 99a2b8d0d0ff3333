"""Calling another library's reader, so that whatever it does wrong is one clear error."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from pdebench.support.errors import InputError

INSTALL = "pip install 'pdebench-manifolds[formats]'"


def require(module: str) -> None:
    if find_spec(module) is None:
        raise InputError(f"this format needs {module}: {INSTALL}")


@contextmanager
def reading(what: str, module: str | None = None) -> Iterator[None]:
    """Within this, libraries are silent, and any exception or exit of theirs names the damage."""
    if module:
        require(module)
    level = logging.root.manager.disable
    logging.disable()
    try:
        with (
            redirect_stderr(io.StringIO()),
            redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            yield
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # among them SystemExit, and a Rust library's panic
        detail = ascii(str(error))[1:-1][:80] or type(error).__name__
        raise InputError(
            f"the {what} file is damaged, truncated or unsupported ({detail})"
        ) from None
    finally:
        logging.disable(level)


@contextmanager
def on_disk(data: bytes, suffix: str) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        path = Path(folder, f"geometry{suffix}")
        path.write_bytes(data)
        yield path
