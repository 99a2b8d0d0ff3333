"""The arrays of a glTF file, which may be interleaved, sparse or stored as normalized integers."""

from typing import Any

import numpy as np

from pdebench.support.errors import InputError
from pdebench.support.limits import check_unpacked, checked_count

Json = dict[str, Any]

_UINT32, _FLOAT = 5125, 5126
_TYPES = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", _UINT32: "<u4", _FLOAT: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class Accessors:
    """The arrays of the file that `tree` describes, by number, followed by those that are added."""

    def __init__(self, tree: Json, buffers: list[bytes]) -> None:
        self._tree, self._buffers = tree, buffers
        self._stored: list[Json] = tree.get("accessors", [])
        self._added: list[np.ndarray] = []

    def add(self, values: np.ndarray) -> int:
        """Add an array (count, width), and return its number."""
        self._added.append(values)
        return len(self._stored) + len(self._added) - 1

    def read(self, number: int) -> np.ndarray:
        """Return an array (count, width). Normalized integers become reals in [-1, 1]."""
        if number >= len(self._stored):
            return self._added[number - len(self._stored)]
        accessor = self._stored[number]
        dtype, width = np.dtype(_TYPES[accessor["componentType"]]), _WIDTHS[accessor["type"]]
        checked_count(accessor["count"] // 3, "points or cells")
        check_unpacked(accessor["count"] * width * dtype.itemsize)
        if "bufferView" in accessor:
            values = self._view(accessor, dtype, accessor["count"], width)
        else:
            values = np.zeros((accessor["count"], width), dtype)
        if sparse := accessor.get("sparse"):
            index_type = np.dtype(_TYPES[sparse["indices"]["componentType"]])
            rows = self._view(sparse["indices"], index_type, sparse["count"], 1).ravel()
            values[rows] = self._view(sparse["values"], dtype, sparse["count"], width)
        if accessor.get("normalized"):
            return np.maximum(values / np.iinfo(dtype).max, -1)
        return values

    def _view(self, source: Json, dtype: np.dtype, count: int, width: int) -> np.ndarray:
        """Return a copy of the rows (count, width) to which `source` points in a buffer."""
        view = self._tree["bufferViews"][source["bufferView"]]
        data = memoryview(self._buffers[view["buffer"]])[view.get("byteOffset", 0) :]
        strides = view.get("byteStride") or width * dtype.itemsize, dtype.itemsize
        start = source.get("byteOffset", 0)
        if start + (count - 1) * strides[0] + width * dtype.itemsize > view["byteLength"]:
            raise InputError("an array is longer than its part of the buffer")
        return np.ndarray((count, width), dtype, data, start, strides).copy()

    def plain_scene(self) -> tuple[Json, list[bytes]]:
        """Return the scene with only dense positions and indices, and a buffer for each array."""
        accessors: list[Json] = []
        buffers: list[bytes] = []

        def plain(number: int, component: int, kind: str) -> int:
            values = self.read(number).astype(_TYPES[component])
            layout = {"componentType": component, "type": kind, "count": len(values)}
            accessors.append({"bufferView": len(buffers), **layout})
            buffers.append(values.tobytes())
            return len(buffers) - 1

        def plain_primitive(primitive: Json) -> Json:
            result = {key: primitive[key] for key in primitive.keys() & {"mode"}}
            positions = plain(primitive["attributes"]["POSITION"], _FLOAT, "VEC3")
            if "indices" in primitive:
                result["indices"] = plain(primitive["indices"], _UINT32, "SCALAR")
            return result | {"attributes": {"POSITION": positions}}

        meshes = [
            {"primitives": [plain_primitive(item) for item in mesh["primitives"]]}
            for mesh in self._tree.get("meshes", [])
        ]
        views = [{"buffer": number, "byteLength": len(data)} for number, data in enumerate(buffers)]
        kept = self._tree.keys() & {"asset", "scene", "scenes", "nodes"}
        scene = {"meshes": meshes, "accessors": accessors, "bufferViews": views}
        return scene | {key: self._tree[key] for key in kept}, buffers
