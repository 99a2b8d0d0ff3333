"""glTF, as text or binary, through trimesh: every part of the scene, in its place.

The buffers are loaded here, so that trimesh opens no file and no address. The scene is first
rewritten with plain positions and lists of triangles, which is all that trimesh reads in full.
"""

import base64
import io
import json
import re
import struct
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

import numpy as np

from pdebench.files.formats import InputFile
from pdebench.files.formats.cursor import truncated
from pdebench.files.formats.libraries import library_errors
from pdebench.files.formats.meshes.gltf_accessors import Accessors, Json
from pdebench.files.formats.meshes.gltf_nodes import (
    apply_deformations,
    expand_instances,
    remove_hidden,
)
from pdebench.files.text import quote
from pdebench.support import limits
from pdebench.support.contents import FileContents, strip_triangles
from pdebench.support.errors import InputError

if TYPE_CHECKING:
    import trimesh

_POINTS, _LINES, _LINE_LOOP, _LINE_STRIP, _TRIANGLES, _STRIP, _FAN = range(7)
_COMPRESSIONS = ("KHR_draco", "EXT_meshopt", "KHR_meshopt")
# The extensions that are applied, and those that concern only the appearance or the metadata.
_UNDERSTOOD = re.compile(
    "EXT_mesh_gpu_instancing|KHR_mesh_quantization|KHR_node_visibility|"
    r"\w+_(materials?|textures?|lights|image|techniques|xmp|audio)(_\w+)?"
)
_NEAR = 4  # parts within this many of their own sizes of the origin lose 2 bits at most in float32


def read(file: InputFile) -> FileContents:
    with library_errors("glTF", "trimesh"):
        tree, binary = _chunks(file)
        doubts, notes = _check_extensions(tree), _notes(tree)
        buffers = [_buffer(item, binary, file.path.parent) for item in tree.get("buffers", [])]
        accessors = Accessors(tree, buffers)
        has_lines = _triangulate(tree, accessors)
        # trimesh would skip a node that has a camera, or a mesh with nothing in it.
        for node in tree.setdefault("nodes", []):
            node.pop("camera", None)
            if "mesh" in node and not tree["meshes"][node["mesh"]]["primitives"]:
                del node["mesh"]
        remove_hidden(tree)
        apply_deformations(tree, accessors, _node_matrices)
        expand_instances(tree, accessors)
        scene = _load(*accessors.plain_scene())
        parts = [scene.graph[node] for node in scene.graph.nodes_geometry]
        points, triangles, size = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0.0
        for matrix, key in parts:
            part = scene.geometry[key]
            if hasattr(part, "faces"):
                is_mirrored = np.linalg.det(matrix[:3, :3]) < 0
                corners = np.asarray(part.faces)[:, [0, 2, 1] if is_mirrored else [0, 1, 2]]
                triangles.append(corners + sum(map(len, points)))
            turned = np.asarray(part.vertices) @ matrix[:3, :3].T
            size = max(size, np.abs(turned).max(initial=0))
            points.append(turned + matrix[:3, 3])
    placed, faces = np.concatenate(points), np.concatenate(triangles)
    # Parts that are placed differently meet only to single precision, which the type declares.
    if len({m.tobytes() for m, _ in parts}) > 1 and np.abs(placed).max() <= _NEAR * size:
        placed = placed.astype(np.float32)
    is_line = (faces[:, 1] == faces[:, 2]) & has_lines
    return FileContents(placed, [faces[~is_line]], [faces[is_line, :2]], notes=notes, doubts=doubts)


def _load(tree: Json, buffers: list[bytes]) -> "trimesh.Scene":
    """Have trimesh build the scene. Each node's name in its graph is the node's number."""
    import trimesh

    named = {str(number): data for number, data in enumerate(buffers)}
    nodes = [node | {"name": str(number)} for number, node in enumerate(tree["nodes"])]
    text = json.dumps(tree | {"nodes": nodes, "buffers": [{"uri": name} for name in named]})
    stream = io.BytesIO(text.encode())
    return trimesh.load_scene(stream, "gltf", named, process=False, skip_materials=True)


def _node_matrices(tree: Json) -> dict[int, np.ndarray]:
    """Return the matrix (4, 4) that takes each node of the scene to its place."""
    nodes = [{key: node[key] for key in node.keys() - {"mesh"}} for node in tree["nodes"]]
    skeleton = {key: tree[key] for key in ("asset", "scene", "scenes") if key in tree}
    graph = _load(skeleton | {"nodes": nodes}, []).graph
    return {int(name): graph[name][0] for name in graph.nodes if name.isdecimal()}


def _check_extensions(tree: Json) -> list[str]:
    """Refuse a required extension that is not understood, and return a warning for any other."""
    required = tree.get("extensionsRequired", [])
    used = [*required, *tree.get("extensionsUsed", [])]
    if any(name.startswith(_COMPRESSIONS) for name in used):
        raise InputError("compressed glTF is not read; export it without compression")
    unknown = [name for name in used if not _UNDERSTOOD.fullmatch(name)]
    if unknown and unknown[0] in required:
        raise InputError(f"it needs the extension {quote(unknown[0])}, which is not read")
    return [f"the glTF extension {quote(name)} is not applied" for name in unknown]


def _notes(tree: Json) -> list[str]:
    """Return a note on each choice among the file's scenes and poses, and on data not read."""
    notes = []
    if len(scenes := tree.get("scenes", [])) > 1:
        notes.append(f"Took the default scene; the file has {len(scenes)}.")
    if tree.get("animations"):
        notes.append("Took the stored pose, and ignored the animations.")
    primitives = (item for mesh in tree.get("meshes", []) for item in mesh["primitives"])
    custom = {name for item in primitives for name in item["attributes"] if name.startswith("_")}
    return notes + [f"Ignored the attribute {quote(name)}." for name in sorted(custom)]


def _chunks(file: InputFile) -> tuple[Json, bytes]:
    """Return the description of the scene, and the buffer that a binary file holds."""
    if not file.data.startswith(b"glTF"):
        if file.suffix == ".glb":
            raise InputError("this is not a binary glTF file")
        tree = json.loads(file.text())
        if not (declared := str(tree.get("asset", {}).get("version", "2"))).startswith("2"):
            raise InputError(f"glTF {quote(declared)} is not read; export it as glTF 2")
        return tree, b""
    version, total, length = struct.unpack_from("<3I", file.data, 4)
    if version != 2:
        raise InputError(f"glTF {version} is not read; export it as glTF 2")
    if total > len(file.data):
        raise truncated("scene")
    return json.loads(file.data[20 : 20 + length]), file.data[28 + length : total]


def _buffer(buffer: Json, binary: bytes, folder: Path) -> bytes:
    """Return a buffer that is embedded, or in a file in `folder` or below it."""
    uri = buffer.get("uri")
    if uri is None:
        data = binary
    elif uri.startswith("data:"):
        data = base64.b64decode(uri.partition(",")[2])
    else:
        path = (folder / unquote(uri)).resolve()
        if urlsplit(uri).scheme or not path.is_relative_to(folder.resolve()):
            raise InputError(
                f"its data are at {quote(uri)}, outside the file's folder, and are not fetched; "
                "export it as one .glb"
            )
        if not path.is_file():
            raise InputError(f"its data are in {quote(uri)}, which is not there")
        limits.check_unpacked(path.stat().st_size)
        data = path.read_bytes()
    if len(data) < buffer["byteLength"]:
        raise truncated("buffers")
    return data


def _triangulate(tree: Json, accessors: Accessors) -> bool:
    """Rewrite fans, strips and lines as lists of triangles, and return whether there were lines."""
    has_lines = False
    for mesh in tree.get("meshes", []):
        mesh["primitives"] = [
            item for item in mesh["primitives"] if "POSITION" in item["attributes"]
        ]
        for primitive in mesh["primitives"]:
            mode = primitive.get("mode", _TRIANGLES)
            if mode in (_POINTS, _TRIANGLES):
                continue
            has_lines |= mode in (_LINES, _LINE_LOOP, _LINE_STRIP)
            if "indices" in primitive:
                order = accessors.read(primitive["indices"]).ravel()
            else:
                order = np.arange(len(accessors.read(primitive["attributes"]["POSITION"])))
            corners = _triangles(mode, order).reshape(-1, 1)
            primitive.update(mode=_TRIANGLES, indices=accessors.add(corners))
    return has_lines


def _triangles(mode: int, order: np.ndarray) -> np.ndarray:
    """Return the triangles of a fan or a strip. A line from a to b becomes (a, b, b)."""
    if mode in (_FAN, _STRIP):
        if mode == _STRIP:
            triangles = strip_triangles(order[None])[0]
        else:
            triangles = np.column_stack([np.full_like(order[2:], order[0]), order[1:-1], order[2:]])
        return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    start, end = {
        _LINES: (order[::2], order[1::2]),
        _LINE_LOOP: (order, np.roll(order, -1)),
        _LINE_STRIP: (order[:-1], order[1:]),
    }[mode]
    return np.column_stack([start, end, end])
