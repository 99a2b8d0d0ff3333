"""The sizes beyond which a geometry is refused."""

from pdebench.support.errors import InputError

MAX_BYTES = 2 * 1024**3
MAX_COUNT = 50_000_000
MAX_CORNERS = 5_000
MIN_CLOUD_POINTS = 4
# Within these, squared areas neither overflow nor vanish in float64.
MAX_COORDINATE = 1e50
MIN_EXTENT = 1e-50


def checked_count(value: int | str | bytes, what: str) -> int:
    """The number of `what` that a file declares, once it is known to be within the limit."""
    try:
        count = int(value)
    except ValueError:
        raise InputError(f"the number of {what} is not a whole number") from None
    if count < 0:
        raise InputError(f"the number of {what} is negative ({count})")
    if count > MAX_COUNT:
        raise InputError(f"{count:,} {what} are beyond the limit of {MAX_COUNT:,}")
    return count


def check_unpacked(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_BYTES / 1024**3:g} GiB")
