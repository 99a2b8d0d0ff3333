"""From a study's cells to their records, in worker processes."""

from pdebench.support.errors import InputError


def require_unix() -> None:
    """Workers are started, watched and ended through process groups and inherited sockets.

    Call this before importing the rest of the runner.
    """
    try:
        import fcntl  # noqa: F401
    except ImportError:
        raise InputError(
            "running cells needs Linux or macOS, whose process groups keep a method within its "
            "limits; on Windows use WSL"
        ) from None
