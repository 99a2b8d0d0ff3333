"""Columns of longitude and latitude, and the points of the sphere that they stand for."""

import re
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy.special import cosdg, sindg

from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError

_ANGLES = ({"lon", "long", "lng", "longitude"}, {"lat", "latitude"})
#: The words that may accompany those in a column's name, as in `lon [degrees_east]` or `Lat (N)`.
_UNITS = {"deg", "degree", "degrees", "dd", "decimal", "e", "n", "east", "north"}
#: In degrees. A track may go on past 360; a longitude beyond twice that is a code for no data.
_LIMITS = {"longitude": 720, "latitude": 90}
_ROUNDING = 1e-6  # relative; by this much a latitude in single precision may pass the pole


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)}


def lonlat_columns(names: Sequence[str]) -> list[int]:
    """Return the positions of a longitude's name and a latitude's; none if one is missing."""
    bare = [_words(name) - _UNITS for name in names]
    found = [[i for i, own in enumerate(bare) if len(own) == 1 and own <= kind] for kind in _ANGLES]
    if not all(found):
        return []
    if max(map(len, found)) > 1:
        listed = ", ".join(names[i] for i in sorted(found[0] + found[1]))
        raise InputError(f"several columns are angles ({listed}); choose two with --lonlat LON,LAT")
    return found[0] + found[1]


def mention_lonlat(names: Sequence[str]) -> bool:
    """Return whether the names include words for a longitude and a latitude, as `site_lat` does."""
    words = set().union(*map(_words, names))
    return all(words & kind for kind in _ANGLES)


def flat_doubts(names: Sequence[str]) -> list[str]:
    """Return a warning if the coordinates that the user chose, by these names, are such angles."""
    if not mention_lonlat(names):
        return []
    return [
        f"{', '.join(names)} are taken as Cartesian coordinates, so the domain is not on the "
        "globe; --lonlat LON,LAT in place of --coordinates puts it there"
    ]


def on_sphere(contents: FileContents, radius: float | None) -> FileContents:
    """Convert contents whose points are longitudes and latitudes, in degrees, to x, y and z.

    The copies of a pole, and of a point on the seam, become exactly equal, so repair merges them.
    """
    radius = 1.0 if radius is None else radius
    if not (isinstance(radius, Real) and 0 < radius < np.inf):
        raise InputError(f"the radius must be a positive number, not {radius}")
    angles = np.array(contents.points, dtype=float)
    for (name, limit), column in zip(_LIMITS.items(), angles.T, strict=True):
        if (is_beyond := np.abs(column) > limit * (1 + _ROUNDING)).any():
            row = is_beyond.argmax()
            raise InputError(
                f"the {name} of point {row + 1} is {column[row]:g}, which is not from -{limit} to "
                f"{limit} degrees; --lonlat names the longitude first"
            )
    doubts = list(contents.doubts)
    if not (np.abs(angles) > np.array([2 * np.pi, np.pi / 2]) * 1.001).any():
        doubts.append("the longitudes and latitudes are taken as degrees, but look like radians")
    lon, lat = angles[:, 0] % 360, angles[:, 1].clip(-90, 90)
    unit = np.column_stack([cosdg(lat) * cosdg(lon), cosdg(lat) * sindg(lon), sindg(lat)])
    note = f"Took longitude and latitude in degrees, on a sphere of radius {radius:g}."
    points, notes = radius * unit + 0.0, [note, *contents.notes]  # without negative zeros
    placed = replace(contents, points=points, fields={}, notes=notes, doubts=doubts)
    for name, values in contents.fields.items():
        if name in ("x", "y", "z"):
            notes.append(
                f"The column {name} is called {name}_ in formulas; {name} is the sphere's."
            )
        placed.add_field(f"{name}_" if name in ("x", "y", "z") else name, values)
    for name, column in zip(("lon", "lat"), angles.T, strict=True):
        placed.fields.setdefault(name, column)
    return placed
