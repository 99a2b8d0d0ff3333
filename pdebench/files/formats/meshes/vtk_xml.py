"""VTK's XML formats, VTU and VTP: through meshio where it can read them, else through VTK."""

import io
import re
import subprocess
import sys
from contextlib import redirect_stderr
from importlib.util import find_spec

import meshio

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import truncated
from pdebench.files.formats.libraries import INSTALL, on_disk, require
from pdebench.files.formats.meshes import vtk_legacy
from pdebench.files.formats.meshes.cell_types import from_blocks
from pdebench.files.formats.meshes.vtk_ghosts import leave_out_ghosts
from pdebench.files.text import XML_DECLARATION, error_detail
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

#: What meshio refuses or misreads. Of several pieces, it keeps only the last one's cells.
_NEEDS_VTK = rb'(?s)type="PolyData"|vtkLZ4|<\w*Array[^>]*type="String"|<Piece\s.*?<Piece\s'
_COUNT = re.compile(rb'NumberOf(Points|Cells|Polys|Lines|Strips|Verts)="\s*(\d+)')
_CONVERT = """
import sys
from vtkmodules import vtkIOLegacy, vtkIOXML
reader, writer = getattr(vtkIOXML, f"vtkXML{sys.argv[1]}Reader")(), vtkIOLegacy.vtkDataSetWriter()
reader.SetFileName(sys.argv[2])
writer.SetInputConnection(reader.GetOutputPort())
writer.SetFileName(sys.argv[3])
writer.SetFileTypeToBinary()
writer.Write()
"""


class _MeshioFailure(InputError):
    """meshio cannot read the file, although VTK might."""


def read(file: InputFile) -> FileContents:
    data = file.data
    if not re.search(rb"<AppendedData[^>]*raw", data):
        data = XML_DECLARATION.sub("", file.text()).encode()
    _check_structure(data)
    if re.search(rb"<(UnstructuredGrid|PolyData)\s[^>]*TimeValues", data):
        contents = _read_with_vtk(data, file.path.name)
        contents.notes.append("Took the first of the file's times.")
        return contents
    if not re.search(_NEEDS_VTK, data):
        try:
            return _read_with_meshio(data)
        except _MeshioFailure as error:
            if find_spec("vtkmodules") is None:
                raise InputError(f"{error}; VTK itself may read it: {INSTALL}") from None
    return _read_with_vtk(data, file.path.name)


def _check_structure(data: bytes) -> None:
    """Refuse a file that is not VTK's XML, is truncated, or declares counts beyond the limits."""
    if b"<VTKFile" not in data:
        raise InputError("this is not a VTU or VTP file: it has no <VTKFile> element")
    for what, count in _COUNT.findall(data):
        checked_count(count, what.decode().lower())
    if b"</VTKFile>" not in data:
        raise truncated("XML")


def _read_with_meshio(data: bytes) -> FileContents:
    """Read a VTU file. meshio only warns when it skips cells or arrays; here that is an error."""
    data = _without_empty_cells(data)
    with on_disk(data, ".vtu") as path, redirect_stderr(io.StringIO()) as warnings:
        try:
            mesh = meshio.vtu.read(path)
        except Exception as error:  # damage surfaces as anything from zlib.error to an assertion
            detail = error_detail(error)
            raise _MeshioFailure(f"the .vtu file is damaged or unsupported ({detail})") from None
    if warning := " ".join(re.sub(r"\x1b\[[\d;]*m", "", warnings.getvalue()).split()):
        raise _MeshioFailure(f"part of the file cannot be read ({warning[:100]})")
    blocks = [(block.type, block.data) for block in mesh.cells]
    contents = from_blocks(mesh.points, blocks, mesh.point_data, mesh.cell_data)
    leave_out_ghosts(contents)
    return contents


def _read_with_vtk(data: bytes, name: str) -> FileContents:
    """Have VTK convert the file to its legacy format, in a subprocess since damage can crash it."""
    require("vtkmodules")
    kind = "PolyData" if b'type="PolyData"' in data else "UnstructuredGrid"
    with on_disk(data, ".xml") as path:
        target = path.with_suffix(".vtk")
        command = [sys.executable, "-P", "-c", _CONVERT, kind, str(path), str(target)]
        done = subprocess.run(command, capture_output=True, check=False)
        logged = re.search(rb"(?:ERR|WARN)\|(?:[^\n]*?\): )?([ -~]*)", done.stderr)
        if done.returncode or logged or not target.exists():
            detail = logged[1].decode().replace(str(path), name)[:100] if logged else "VTK stopped"
            raise InputError(f"the file is damaged or unsupported ({detail.strip()})")
        return vtk_legacy.read(InputFile(target.read_bytes(), target.with_name(name)))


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
