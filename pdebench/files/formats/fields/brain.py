"""Values on a cortical surface: GIFTI, and FreeSurfer's curv, label, annot and MGH files."""

import io
import math
from collections.abc import Iterator, Mapping

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import numbers_in_rows, truncated
from pdebench.files.formats.fields.choosing import choose_column
from pdebench.files.formats.libraries import library_errors
from pdebench.files.formats.meshes.cortical import parse_gifti
from pdebench.support.contents import as_indices
from pdebench.support.errors import InputError, unknown
from pdebench.support.limits import checked_count

#: A curv file, such as ``lh.thickness``, has no extension of its own and begins like this.
CURV_MAGIC = b"\xff\xff\xff"
_CURV_HEADER_BYTES = 15  # the magic number, and three counts of four bytes
_LABEL_COLUMNS = 5  # the vertex, its three coordinates and a value


def read_gifti(file: InputFile, column: str | None, point_count: int) -> np.ndarray:
    """Return a data array of a shape, func or label file, or the indicator of a label's region."""
    image = parse_gifti(file.text())
    geometry = [a for kind in ("pointset", "triangle") for a in image.get_arrays_from_intent(kind)]
    listed = image.get_arrays_from_intent("node index")
    names, columns = [], []
    for array in (a for a in image.darrays if a not in geometry + listed):
        if array.data is None or not array.data.size:
            raise InputError("a data array is empty")
        components = list(array.data.reshape(len(array.data), -1).T)
        columns += components
        names += [array.meta.get("Name", "") if len(components) == 1 else ""] * len(components)
    if not columns:
        raise InputError("this GIFTI file has no values; give a .shape, .func or .label.gii file")
    regions = {label.key: getattr(label, "label", "") for label in image.labeltable.labels}
    is_atlas = len(columns) == 1 and bool(image.get_arrays_from_intent("label") and regions)
    if is_atlas and column is not None and column != "1" and column not in names:
        values, outside = _region(columns[0], regions, column), 0.0
    else:
        values, outside = columns[choose_column(names, column)], np.nan
    return _scattered(listed[0].data.ravel(), values, point_count, outside) if listed else values


def read_annotation(file: InputFile, region: str | None) -> np.ndarray:
    """Return each vertex's number in the color table (-1 if it has none), or a region's indicator.

    NiBabel's reader is not used: it loses the numbers of a table with gaps, and those of vertices.
    """
    stream = io.BytesIO(file.data)
    count = checked_count(_integers(stream, 1)[0], "vertices")
    vertices, colors = _integers(stream, 2 * count).reshape(-1, 2).T
    keys, regions = np.full(count, -1), {}
    for key, name, color in _color_table(stream):
        keys[(colors == color) & (keys < 0)] = key
        regions[key] = name
    labels = _scattered(vertices, keys, count, -1)
    return labels if region is None else _region(labels, regions, region)


def _color_table(stream: io.BytesIO) -> Iterator[tuple[int, str, int]]:
    """Yield the number, the name and the packed color of each entry of an annot file's table."""

    def integer() -> int:
        return int(_integers(stream, 1)[0])

    def text() -> str:
        data = stream.read(checked_count(integer(), "characters"))
        return data.partition(b"\0")[0].decode("utf-8", "replace")

    if not int.from_bytes(stream.read(4)):
        raise InputError("the annotation has no color table")
    count = integer()
    is_numbered = count < 0  # the newer layout has minus its version here
    if is_numbered:
        if count != -2:
            raise InputError(f"color tables of version {-count} are not read")
        integer()  # the largest number
    text()  # the file from which the table came
    for row in range(integer() if is_numbered else count):
        key, name = integer() if is_numbered else row, text()
        red, green, blue, _ = _integers(stream, 4).tolist()
        yield key, name, red + (green << 8) + (blue << 16)


def _integers(stream: io.BytesIO, count: int) -> np.ndarray:
    data = stream.read(4 * count)
    if len(data) < 4 * count:
        raise truncated("annotation")
    return np.frombuffer(data, ">i4")


def read_curv(file: InputFile) -> np.ndarray:
    """Return the values of a curv file, after checking its count against its size."""
    if len(file.data) < _CURV_HEADER_BYTES:
        raise truncated("header")
    count, _, per_vertex = np.frombuffer(file.data, ">i4", 3, len(CURV_MAGIC)).tolist()
    if per_vertex != 1:
        raise InputError("this is not a curv file with one value for each vertex")
    if _CURV_HEADER_BYTES + 4 * checked_count(count, "vertices") > len(file.data):
        raise truncated("values")
    return np.frombuffer(file.data, ">f4", count, _CURV_HEADER_BYTES)


def read_mgh(file: InputFile, point_count: int) -> np.ndarray:
    """Return the values (vertices, frames) of an MGH overlay.

    FreeSurfer may fold the vertices into three axes, of which the first runs fastest.
    """
    with library_errors("MGH", "nibabel"):
        from nibabel.freesurfer import MGHImage

        array = np.asarray(MGHImage.from_bytes(file.data).dataobj)
    count = math.prod(array.shape[:3])
    if count != point_count and sum(size > 1 for size in array.shape[:3]) > 1:
        shape = tuple(map(int, array.shape))
        raise InputError(f"this is a volume of shape {shape}, not values at {point_count} points")
    return array.reshape(count, -1, order="F")


def read_label(text: str, point_count: int) -> np.ndarray:
    """Return 1 at the vertices that a label file lists, and 0 at the others."""
    lines = enumerate(text.split("\n"), 1)
    rows = [(i, line.split()) for i, line in lines if line.strip() and not line.startswith("#")]
    if not rows or len(rows[0][1]) != 1:
        raise InputError("a FreeSurfer label gives its number of vertices on line 2")
    count, body = checked_count(rows[0][1][0], "vertices"), [words for _, words in rows[1:]]
    if len(body) != count or any(len(words) != _LABEL_COLUMNS for words in body):
        expected = f"{count} rows of {_LABEL_COLUMNS}"
        raise InputError(f"the label is truncated or damaged: expected {expected}")
    table = numbers_in_rows(body, [line for line, _ in rows[1:]]).reshape(-1, _LABEL_COLUMNS)
    return _scattered(table[:, 0], np.ones(count), point_count, 0.0)


def _region(keys: np.ndarray, regions: Mapping[int, str], name: str) -> np.ndarray:
    """Return the mask of the vertices whose key is that of the region with this name or number."""
    wanted = [key for key, region in regions.items() if region == name]
    wanted = wanted or [key for key in regions if str(key) == name]
    if not wanted:
        raise unknown("region", name, [region for region in regions.values() if region])
    return np.isin(keys, wanted)


def _scattered(vertices: np.ndarray, values: np.ndarray, count: int, outside: float) -> np.ndarray:
    """Return `count` values: `values` at the listed vertices, and `outside` at the others."""
    vertices = as_indices(vertices)
    if len(vertices) != len(values):
        raise InputError(f"there are {len(values)} values for {len(vertices)} listed vertices")
    wrong = vertices[(vertices < 0) | (vertices >= count)]
    if len(wrong):
        raise InputError(
            f"vertex {wrong[0]} is listed, but the geometry has the vertices 0 to {count - 1}; "
            "does the file belong to another surface?"
        )
    field = np.full(count, outside)
    field[vertices] = values
    return field
