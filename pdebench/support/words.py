"""Small parts of messages."""


def counted(count: int, singular: str, plural: str = "") -> str:
    """A count with its noun: '1 point', '2 points'."""
    return f"{count} {singular if count == 1 else plural or singular + 's'}"
