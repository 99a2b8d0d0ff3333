"""The colour, marker and dashes of each method, which are the same in every figure."""

from hashlib import sha256
from typing import Any, Literal

Dashes = Literal["-", "none"] | tuple[float, tuple[float, ...]]

# The Okabe-Ito colours without their yellow, then five that differ from them in lightness or hue.
_COLORS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#332288", "#882255", "#999933", "#808080", "#663300"),
)
_MARKERS = ("o", "s", "^", "v", "D", "P", "X", "*", "<", ">", "p", "d")
LINESTYLES: tuple[Dashes, ...] = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (9, 2)),
    (0, (4, 1.2, 1, 1.2, 1, 1.2)),
    (0, (2.2, 2.2)),
    (0, (8, 1.5, 3, 1.5)),
    (0, (1, 1, 1, 3)),
)

#: Colour, marker and index into `LINESTYLES`. Only the peers repeat a colour or a marker.
_BUILT_IN = {
    "local-kernel": ("#56B4E9", "s", 0),
    "point-integral": ("#CC79A7", "o", 4),
    "kansa": ("#D55E00", "p", 3),
    "fem": ("#882255", "^", 1),
    "reconstructed-fem": ("#117733", "h", 7),
    "curved-fem": ("#AA4499", "8", 8),
    "calibrated-kernel": ("#332288", ">", 5),
    "gmls": ("#000000", "<", 6),
    "rbf-fd": ("#E69F00", "P", 2),
    "global-rbf": ("#0072B2", "v", 5),
    "tangent-rbf-fd": ("#808080", "*", 8),
    "closest-point": ("#009E73", "D", 2),
    "variable-bandwidth": ("#999933", "X", 4),
    "local-mesh": ("#663300", "d", 8),
    "random-features": ("#44AA99", "H", 3),
    "peer-pydiffmap": ("#808080", "D", 0),
    "peer-robust-laplacian": ("#009E73", "v", 5),
    "peer-libigl": ("#999933", "d", 2),
    "peer-ngsolve": ("#0072B2", "*", 8),
    "peer-pycompadre": ("#663300", "X", 1),
}


def method_style(name: str) -> dict[str, Any]:
    """Return the colour, marker and dashes with which reports draw a method.

    The built-in methods have fixed styles. Other names get one of over 1000 others,
    chosen by their SHA-256 hash, and so look the same in every report.

    Parameters
    ----------
    name : str
        The name of a method or a variant.

    Returns
    -------
    dict
        The keywords ``color``, ``marker`` and ``linestyle`` for Matplotlib's ``plot``.

    Examples
    --------
    >>> import pdebench
    >>> pdebench.method_style("local-kernel")
    {'color': '#56B4E9', 'marker': 's', 'linestyle': '-'}
    """
    color, marker, dashes = _BUILT_IN.get(name) or _hashed_style(name.encode(errors="replace"))
    return {"color": color, "marker": marker, "linestyle": LINESTYLES[dashes]}


def _hashed_style(key: bytes) -> tuple[str, str, int]:
    """A style for the key, whose colour and marker together are no built-in method's."""
    digest = sha256(key).digest()
    color, marker = _COLORS[digest[0] % len(_COLORS)], _MARKERS[digest[1] % len(_MARKERS)]
    if any((color, marker) == style[:2] for style in _BUILT_IN.values()):
        return _hashed_style(digest)
    return color, marker, digest[2] % len(LINESTYLES)
