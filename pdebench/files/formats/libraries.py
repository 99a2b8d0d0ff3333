"""Calling another library's reader, so that any failure in it becomes one clear error."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from pdebench.files.text import error_detail
from pdebench.support.atomic import naming_file
from pdebench.support.errors import InputError

INSTALL = "pip install 'pdebench-manifolds[formats]'"


def require(module: str) -> None:
    """Raise an `InputError` that says how to install `module`, if it is missing."""
    if find_spec(module) is None:
        raise InputError(f"this format needs {module}: {INSTALL}")


@contextmanager
def library_errors(what: str, module: str | None = None) -> Iterator[None]:
    """Silence a library's output, and turn its exceptions and exits into an `InputError`.

    `what` names the format in the message. `module`, if given, must be installed.
    """
    if module:
        require(module)
    level, sink = logging.root.manager.disable, io.StringIO()
    logging.disable()
    try:
        with redirect_stderr(sink), redirect_stdout(sink), warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # among them SystemExit, and a Rust library's panic
        cause = f"damaged, truncated or unsupported ({error_detail(error)})"
        raise InputError(f"the {what} file is {cause}") from None
    finally:
        logging.disable(level)


@contextmanager
def on_disk(data: bytes, suffix: str) -> Iterator[Path]:
    """Yield a temporary file that holds `data`, for a library that reads only from paths."""
    with TemporaryDirectory() as folder:
        path = Path(folder, f"geometry{suffix}")
        with naming_file(path):
            path.write_bytes(data)
        yield path
