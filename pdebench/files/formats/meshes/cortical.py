"""Cortical surfaces: GIFTI and FreeSurfer's, through NiBabel, and FreeSurfer's text form."""

import re
from typing import TYPE_CHECKING

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import numbers_in_rows, truncated
from pdebench.files.formats.libraries import library_errors, on_disk
from pdebench.files.text import XML_DECLARATION
from pdebench.support.contents import FileContents
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

if TYPE_CHECKING:
    from nibabel.gifti import GiftiImage

#: FreeSurfer's files have no extension of their own, and begin like this.
FREESURFER = b"\xff\xff\xfe"
#: The entry of GIFTI's metadata that says which part of the brain a file belongs to.
STRUCTURE_KEY = "AnatomicalStructurePrimary"
_HEMISPHERES = {"lh.": "CortexLeft", "rh.": "CortexRight"}


def read(file: InputFile) -> FileContents:
    return _freesurfer(file.data) if file.data.startswith(FREESURFER) else _gifti(file.text())


def anatomical_structure(file: InputFile) -> str | None:
    """Return the structure, such as ``CortexLeft``, that a surface declares, or else None.

    GIFTI has it in the metadata of the points or of the file. FreeSurfer's surfaces have it only
    in their names, such as ``lh.pial``.
    """
    if file.suffix == ".gii":
        image = parse_gifti(file.text())
        for part in (*image.get_arrays_from_intent("pointset"), image):
            if part.meta.get(STRUCTURE_KEY):
                return part.meta[STRUCTURE_KEY]
    return _HEMISPHERES.get(file.path.name[:3])


def _freesurfer(data: bytes) -> FileContents:
    """Read FreeSurfer's binary triangle surface, after checking its counts against its size."""
    with library_errors("FreeSurfer", "nibabel"), on_disk(data, ".surf") as path:
        from nibabel.freesurfer import read_geometry

        start = data.index(b"\n", data.index(b"\n") + 1) + 1
        declared = np.frombuffer(data, ">i4", 2, start).tolist()
        counts = [checked_count(count, "vertices or faces") for count in declared]
        if start + 8 + 12 * sum(counts) > len(data):
            raise truncated("surface")
        points, faces = read_geometry(path)
    contents = FileContents(points.astype(np.float32), [faces])
    offset = re.search(rb"cras\s*=([ -~]*)", data[start + 8 + 12 * sum(counts) :])
    if offset and any(map(float, offset[1].split())):
        contents.notes.append("Took the stored coordinates, without the scanner's offset c_ras.")
    return contents


def parse_gifti(text: str) -> "GiftiImage":
    """Parse a GIFTI file that holds its own data."""
    if "ExternalFileBinary" in text:
        raise InputError("GIFTI data in an external file are not read; save them in the file")
    with library_errors("GIFTI", "nibabel"):
        from nibabel.gifti import GiftiImage

        return GiftiImage.from_bytes(XML_DECLARATION.sub("", text).encode())


def _gifti(text: str) -> FileContents:
    """Read a GIFTI surface. Its arrays other than the points and triangles become fields."""
    image = parse_gifti(text)
    with library_errors("GIFTI"):
        points, faces = (image.get_arrays_from_intent(kind) for kind in ("pointset", "triangle"))
        if not points:
            raise InputError("this GIFTI file has no points; give the surface, such as a .surf.gii")
        triangles = [np.asarray(array.data).reshape(-1, 3) for array in faces[:1]]
        contents = FileContents(np.asarray(points[0].data), triangles)
        for number, array in enumerate(a for a in image.darrays if a not in points + faces):
            contents.add_field(array.meta.get("Name") or f"data_{number}", array.data)
        if len(points) > 1 or len(faces) > 1:
            contents.doubts.append(
                "the file has several sets of points or triangles; the first is used"
            )
        system = points[0].coordsys
        if system is not None and not np.array_equal(system.xform, np.eye(4)):
            contents.notes.append("Took the stored coordinates, without the file's transform.")
    return contents


def read_freesurfer_text(text: str) -> FileContents:
    """Read FreeSurfer's text form: a comment, two counts, then rows of three numbers and a flag."""
    lines = enumerate(text.split("\n")[1:], 2)
    rows = [(number, line.split()) for number, line in lines if line.strip()]
    if not rows or len(rows[0][1]) != 2:
        raise InputError("a FreeSurfer text surface gives its two counts on line 2")
    vertices, faces = (checked_count(word, "vertices or faces") for word in rows[0][1])
    body = [words for _, words in rows[1:]]
    if not vertices or len(body) != vertices + faces or any(len(words) != 4 for words in body):
        raise InputError(f"the file is truncated or damaged: expected {vertices + faces} rows of 4")
    table = numbers_in_rows(body, [line for line, _ in rows[1:]])
    contents = FileContents(table[:vertices, :3], [table[vertices:, :3]])
    if table[:, 3].any():
        contents.notes.append("Ignored the flags in the fourth column, and kept what they mark.")
    return contents
