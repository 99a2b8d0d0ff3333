"""The elements of an XDMF document, wherever it refers to them, and the arrays that they hold."""

import math
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pdebench.files.formats.cursor import truncated
from pdebench.files.formats.libraries import require
from pdebench.files.text import quote
from pdebench.support.errors import InputError
from pdebench.support.limits import check_unpacked, checked_count

# NumPy's kind, and the size in bytes where the name fixes it.
_NUMBER_TYPES = {
    **{"float": "f", "int": "i", "uint": "u"},
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2"},
}
_BYTE_ORDERS = {"native": "=", "big": ">", "little": "<"}


class XdmfDocument(NamedTuple):
    """The `root` element, the `folder` of the other files, and the warnings from reading so far."""

    root: Element
    folder: Path
    doubts: list[str]

    def children(self, parent: Element, tag: str) -> list[Element]:
        """Return the children with this tag, which may be elsewhere in the same file."""
        found = []
        for child in parent:
            is_include = child.tag.endswith("}include") and not child.get("href")
            items = self._select(child.get("xpointer", "")) if is_include else [child]
            found += [self._referenced(item) for item in items if item.tag == tag]
        return found

    def arrays(self, parent: Element) -> list[np.ndarray]:
        """Return the array of each DataItem in `parent`."""
        return [self._array(item) for item in self.children(parent, "DataItem")]

    def _referenced(self, item: Element) -> Element:
        """Return the element to which `item` refers, or `item` itself."""
        reference = item.get("Reference")
        if reference is None:
            return item
        path = (item.text or "").strip() if reference == "XML" else reference
        if not (targets := self._select(path)):
            raise InputError(f"the reference {quote(path)} leads nowhere")
        return self._referenced(targets[0])

    def _select(self, pointer: str) -> list[Element]:
        """Return the elements at an XPath, or at an XPointer such as element(/1/1/2)."""
        if steps := re.fullmatch(r"element\(/1((?:/\d+)+)\)", pointer):
            element = self.root
            for step in steps[1].split("/")[1:]:
                element = element[int(step) - 1]
            return [element]
        path = re.sub(r"^xpointer\((.*)\)$", r"\1", pointer.strip())
        path = re.sub(r"\[self::[^\]]*\]", "", path)  # ElementTree lacks it; callers check the tag
        return self.root.findall("." + path.removeprefix("/Xdmf"))

    def _array(self, item: Element) -> np.ndarray:
        kind = item.get("ItemType") or item.get("Type", "Uniform")
        if kind.lower() not in ("uniform", *_NUMBER_TYPES):
            raise InputError(f"arrays of the type {quote(kind)} are not read")
        form, text = item.get("Format", "XML").upper(), (item.text or "").strip()
        shape = [checked_count(size, "values") for size in item.get("Dimensions", "").split()]
        if form == "XML":  # in double precision, so that no written digit is lost
            values = np.array(text.split(), dtype=np.float64)
        elif form == "BINARY":
            values = _binary_array(self._file(text), item, math.prod(shape))
        elif form in ("HDF", "H5", "HDF5"):
            values = self._hdf5_array(text)
        else:
            raise InputError(f"arrays in the format {quote(form)} are not read")
        if not shape or values.size == math.prod(shape):
            return values.reshape(shape or values.shape)
        mismatch = (
            f"the array {quote(text)} declares {math.prod(shape)} values but has {values.size}"
        )
        if form == "XML":
            raise InputError(f"{mismatch}; is the file truncated?")
        self.doubts.append(f"{mismatch}, which are all used")
        return values

    def _file(self, name: str) -> Path:
        if not (self.folder / name).is_file():
            raise InputError(f"its data are in {name}, which is not there")
        return self.folder / name

    def _hdf5_array(self, text: str) -> np.ndarray:
        """Read FILE:DATASET. Either part may have colons of its own, as a drive on Windows does."""
        require("h5py")
        import h5py

        colons = [match.start() for match in re.finditer(":", text)]
        if not colons:
            raise InputError(f"expected FILE:DATASET, not {quote(text)}")
        end = next((end for end in colons if (self.folder / text[:end]).is_file()), colons[-1])
        with h5py.File(self._file(text[:end]), "r") as file:
            dataset = file[text[end + 1 :]]
            check_unpacked(dataset.nbytes)
            return np.asarray(dataset)


def _binary_array(path: Path, item: Element, count: int) -> np.ndarray:
    """Read `count` raw numbers, with the item's type, byte order and offset."""
    if item.get("Compression", "Raw").lower() != "raw":
        raise InputError("compressed binary arrays are not read; save them as HDF5")
    code = _NUMBER_TYPES[(item.get("NumberType") or item.get("DataType", "Float")).lower()]
    code += item.get("Precision", "4") if len(code) == 1 else ""
    dtype = np.dtype(_BYTE_ORDERS[item.get("Endian", "Native").lower()] + code)
    start = int(item.get("Seek", "0"))
    if start + count * dtype.itemsize > path.stat().st_size:
        raise truncated(f"array in {path.name}")
    check_unpacked(count * dtype.itemsize)
    return np.fromfile(path, dtype, count, offset=start)
