"""VTK's XML unstructured grid, through meshio."""

import io
import re
from contextlib import redirect_stderr
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio

from pdebench.files.formats.elements import add_elements
from pdebench.files.formats.scanning import cut_off
from pdebench.files.text import decode
from pdebench.support.contents import Contents
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count


def read(data: bytes, name: str) -> Contents:
    if not re.search(rb"<AppendedData[^>]*raw", data):
        data = re.sub(r"\A\s*<\?xml[^>]*>", "", decode(data, name)).encode()
    _check_outline(data)
    mesh = _parse(data)
    contents = Contents(mesh.points, fields=dict(mesh.point_data))
    for block in mesh.cells:
        add_elements(contents, block.type, block.data)
    return contents


def _check_outline(data: bytes) -> None:
    if b"<VTKFile" not in data:
        raise InputError("this is not a VTU file: it has no <VTKFile> element")
    for what, count in re.findall(rb'NumberOf(Points|Cells)="\s*(\d+)', data):
        checked_count(count, what.decode().lower())
    if b"</VTKFile>" not in data:
        raise cut_off("XML")
    if re.search(rb'<\w*Array[^>]*type="String"', data):
        raise InputError("arrays of strings are not read from VTU; save the mesh as legacy .vtk")
    if len(re.findall(rb"<Piece\s", data)) > 1:  # meshio would keep the last one's cells only
        raise InputError("the file has several pieces; merge them into one and save it again")


def _parse(data: bytes) -> meshio.Mesh:
    """meshio warns and goes on when it skips cells or arrays. Here that is an error."""
    with TemporaryDirectory() as folder, redirect_stderr(io.StringIO()) as warnings:
        path = Path(folder, "mesh.vtu")
        path.write_bytes(_without_empty_cells(data))
        try:
            mesh = meshio.vtu.read(path)
        except Exception as error:  # damage surfaces as anything from zlib.error to an assertion
            detail = ascii(str(error))[1:-1][:80] or type(error).__name__
            raise InputError(f"the .vtu file is damaged or unsupported ({detail})") from None
    if warning := " ".join(re.sub(r"\x1b\[[\d;]*m", "", warnings.getvalue()).split()):
        raise InputError(f"part of the file cannot be read ({warning[:100]})")
    return mesh


def _without_empty_cells(data: bytes) -> bytes:
    """Give a cloud without cells one vertex cell, since meshio cannot read it otherwise."""
    if b'NumberOfCells="0"' not in data:
        return data
    arrays = b"".join(
        b'<DataArray type="Int32" Name="%b" format="ascii">%d</DataArray>' % pair
        for pair in [(b"connectivity", 0), (b"offsets", 1), (b"types", 1)]
    )
    data = re.sub(rb"(?s)<(Cells|CellData)\b(?:[^>]*/>|.*?</\1>)", b"", data)
    data = data.replace(b'NumberOfCells="0"', b'NumberOfCells="1"', 1)
    return data.replace(b"</Piece>", b"<Cells>%b</Cells></Piece>" % arrays, 1)
