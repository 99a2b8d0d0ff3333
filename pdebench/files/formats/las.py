"""Laser scans in LAS and LAZ, through laspy, which applies their scales and offsets."""

import io
import re
from collections.abc import Iterable, Iterator

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import truncated
from pdebench.files.formats.libraries import library_errors, require
from pdebench.support.contents import FileContents
from pdebench.support.limits import checked_count
from pdebench.support.words import counted

# GeoTIFF's keys, and the model type whose coordinates are longitude and latitude.
_MODEL_TYPE, _HORIZONTAL_UNIT, _VERTICAL_UNIT = 1024, 3076, 4099
_GEOGRAPHIC = 2
_GEOGRAPHIC_WKT = re.compile(r'\s*(COMP\w*\["[^"]*",\s*)?GEOG(CS|CRS|RAPHICCRS)\[')


def read(file: InputFile) -> FileContents:
    """Read LAS or LAZ. An attribute becomes a field unless it is 0 at every point."""
    data = file.data
    with library_errors("LAS", "laspy"):
        import laspy

        if int.from_bytes(data[100:104], "little") > len(data) / 54:
            raise truncated("header")
        with laspy.open(io.BytesIO(data), read_evlrs=False) as reader:
            header, count = reader.header, checked_count(reader.header.point_count, "points")
            if header.are_points_compressed:
                require("lazrs")
            elif count * header.point_format.size > len(data) - header.offset_to_point_data:
                raise truncated("points")
            cloud = reader.read_points(count)
        contents = FileContents(np.column_stack([cloud.x, cloud.y, cloud.z]))
        for key in list(cloud.point_format.dimension_names)[3:]:
            if (values := np.asarray(cloud[key])).any():
                contents.add_field(key, values)
        contents.doubts += _unit_doubts(header.vlrs)
    if "withheld" in contents.fields:
        marked = counted(int(contents.fields["withheld"].sum()), "point")
        advice = 'all are used unless you pass --keep "withheld == 0"'
        contents.doubts.append(f"the file marks {marked} as withheld; {advice}")
    return contents


def _unit_doubts(records: Iterable[object]) -> Iterator[str]:
    """Yield a warning if the header's records say that x, y and z are not in one unit."""
    keys, is_geographic = dict[int, int](), False
    for record in records:
        keys |= {key.id: key.value_offset for key in getattr(record, "geo_keys", [])}
        is_geographic |= bool(_GEOGRAPHIC_WKT.match(getattr(record, "string", "")))
    if is_geographic or keys.get(_MODEL_TYPE) == _GEOGRAPHIC:
        yield "x and y are longitude and latitude, but are taken as lengths; project the cloud"
    elif len({keys[unit] for unit in (_HORIZONTAL_UNIT, _VERTICAL_UNIT) if unit in keys}) > 1:
        yield "the file gives z in another unit than x and y, and it is not converted"
