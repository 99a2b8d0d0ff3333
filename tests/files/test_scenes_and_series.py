"""XDMF with several grids, times and layouts, glTF scenes, and older PCD."""

import base64
import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest

from files_helpers import areas, as_set, edge_uses, load, noted, rows, sphere
from pdebench.files.reading import read_contents
from pdebench.support.errors import InputError

P, T = sphere()


def item(values, kind="Float"):
    shape = " ".join(map(str, values.shape))
    text = rows(values.reshape(len(values), -1))
    return f'<DataItem Dimensions="{shape}" NumberType="{kind}" Format="XML">{text}</DataItem>'


def mesh(points=P, triangles=T):
    topology = f'<Topology TopologyType="Triangle">{item(triangles, "Int")}</Topology>'
    return f"{topology}<Geometry>{item(points)}</Geometry>"


def step(time, geometry):
    field = f'<Attribute Name="w" Center="Node">{item(P[:, 2] + time)}</Attribute>'
    return f'<Grid>{geometry}<Time Value="{time}"/>{field}</Grid>'


def collection(kind, *grids):
    return f'<Grid GridType="Collection" CollectionType="{kind}">{"".join(grids)}</Grid>'


def series(pointer):
    include = f'<xi:include xpointer="{pointer}"/>'
    return collection("Temporal", step(0, include), step(1, include))


NAMED, BOTH = (
    f'<Grid Name="m" GridType="Uniform">{mesh()}</Grid>',
    "self::Topology or self::Geometry",
)
DOMAINS = {
    "times": collection("Temporal", step(0, mesh()), step(1, mesh(2 * P))),
    "grids": step(0, mesh()) + step(1, mesh(P, T[:5])),
    "mesh last": series(f"xpointer(//Grid[@Name='m']/*[{BOTH}])") + NAMED,
    "mesh first": NAMED + series(f"xpointer(/Xdmf/Domain/Grid[@GridType='Uniform'][1]/*[{BOTH}])"),
    "references": mesh()
    + step(
        0,
        '<Topology Reference="/Xdmf/Domain/Topology[1]"/>'
        '<Geometry Reference="XML">/Xdmf/Domain/Geometry</Geometry>',
    )
    + step(1, mesh()),
    "pieces": collection("Spatial", step(0, mesh(P, T[:50])), step(0, mesh(P, T[50:]))),
}


@pytest.mark.parametrize("form", DOMAINS)
def test_xdmf_gives_its_first_grid_with_a_note(tmp_path, form):
    top = '<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude">'
    geometry = load(tmp_path, "a.xdmf", f"{top}<Domain>{DOMAINS[form]}</Domain></Xdmf>")
    np.testing.assert_array_equal(geometry.points[geometry.index[:60][T[:50]]], P[T[:50]])
    np.testing.assert_array_equal(geometry.fields["w"], geometry.points[:, 2])
    assert len(geometry.cells) == len(T) and (edge_uses(geometry.cells) == 2).all()
    assert noted(geometry, "Joined the 2 grids" if form == "pieces" else "the first grid")


def document(grid):
    return f'<Xdmf Version="2.0"><Domain><Grid>{grid}</Grid></Domain></Xdmf>'


def topology(attributes, indices):
    return f"<Topology {attributes}>{item(indices, 'Int')}</Topology>"


POINTS = f"<Geometry>{item(P)}</Geometry>"
TRIANGLES = topology('Type="Triangle"', T)
MIXED = np.r_[np.c_[[4] * 50, T[:50] + 1].ravel(), np.insert(T[50:] + 1, [0, 0], 3, axis=1).ravel()]
LAYOUTS = {
    "from one": topology('Type="Triangle" BaseOffset="1"', T + 1) + POINTS,
    "flat cells": topology('Type="Triangle"', T.ravel()) + POINTS,
    "polygons": topology('Type="Polygon" NodesPerElement="3"', T.ravel()) + POINTS,
    "mixed": topology('Type="Mixed" BaseOffset="1"', MIXED) + POINTS,
    "flat points": f"{TRIANGLES}<Geometry>{item(P.ravel())}</Geometry>",
    "axes": f'{TRIANGLES}<Geometry Type="X_Y_Z">{"".join(map(item, P.T))}</Geometry>',
    "origin": f'{TRIANGLES}<Geometry Origin="0 0 2">{item(P - [0, 0, 2])}</Geometry>',
    "binary": f'{TRIANGLES}<Geometry><DataItem Dimensions="60 3" Format="Binary" Precision="8" '
    'Endian="Big" Seek="4">p.bin</DataItem></Geometry>',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_xdmf_layouts(tmp_path, layout):
    (tmp_path / "p.bin").write_bytes(b"head" + P.astype(">f8").tobytes())
    marks = np.arange(len(T)) % 2
    field = f'<Attribute Name="m" Center="Cell">{item(marks, "UChar")}</Attribute>'
    geometry = load(tmp_path, "a.xdmf", document(LAYOUTS[layout] + field))
    np.testing.assert_allclose(geometry.points, P, atol=1e-15)
    np.testing.assert_array_equal(geometry.cells, T)
    np.testing.assert_array_equal(geometry.cell_fields["m"], marks)


def test_xdmf_structured_surface(tmp_path):
    points = np.array([[x, y] for y in range(3) for x in range(4)])
    grid = (
        f'<Topology Type="2DSMesh" Dimensions="3 4"/><Geometry Type="XY">{item(points)}</Geometry>'
    )
    geometry = load(tmp_path, "a.xdmf", document(grid))
    assert len(geometry.cells) == 12 and (edge_uses(geometry.cells) == 1).sum() == 10


@pytest.mark.parametrize("absolute", [False, True])
def test_xdmf_with_hdf5_under_a_path_with_a_colon(tmp_path, absolute):
    (folder := tmp_path / "C:").mkdir()
    with pytest.importorskip("h5py").File(folder / "a.h5", "w") as file:
        file["time:0/points"] = P
    source = f"{folder / 'a.h5' if absolute else 'a.h5'}:/time:0/points"
    points = f'<Geometry><DataItem Dimensions="60 3" Format="HDF">{source}</DataItem></Geometry>'
    np.testing.assert_array_equal(load(folder, "a.xdmf", document(TRIANGLES + points)).points, P)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<Grid>", '<Grid GridType="Subset">', "Subset"),
        ('"Triangle"', '"Triangle" Order="0 2 1"', "Order"),
        ('"Triangle"', '"Triangle" NumberOfElements="7"', "declares 7 cells"),
        ("<Geometry>", '<Geometry Type="VXVYVZ">', "VXVYVZ"),
        ("<DataItem", '<DataItem ItemType="HyperSlab"', "HyperSlab"),
        ("</Grid>", '<Set Name="inlet"/></Grid>', "inlet"),
        ("</Grid>", '<i:include xmlns:i="XInclude" href="more.xmf"/></Grid>', "more.xmf"),
    ],
)
def test_xdmf_names_what_it_does_not_apply(tmp_path, old, new, words):
    (path := tmp_path / "a.xdmf").write_text(document(TRIANGLES + POINTS).replace(old, new, 1))
    try:
        contents = read_contents(path)
        said = " ".join(contents.notes + contents.doubts)
    except InputError as error:
        said = str(error)
    assert words in said


def scene(points, order=None, mode=4, uri=None, **node):
    """The description of a glTF scene of one primitive, and its buffer."""
    pytest.importorskip("trimesh")
    data = np.asarray(points, "<f4").tobytes()
    views = [{"buffer": 0, "byteLength": len(data)}]
    accessors = [{"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": len(points)}]
    primitive = {"attributes": {"POSITION": 0}, "mode": mode}
    if order is not None:
        count, primitive["indices"] = np.size(order), 1
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": 2 * count})
        accessors.append({"bufferView": 1, "componentType": 5123, "type": "SCALAR", "count": count})
        data += np.asarray(order, "<u2").tobytes()
    tree = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, **node}],
        "meshes": [{"primitives": [primitive]}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(data)} | ({"uri": uri} if uri else {})],
    }
    return json.dumps(tree), data


def glb(*arguments, **options):
    text, data = scene(*arguments, **options)
    text, data = text.encode() + b" " * (-len(text) % 4), data + b"\0" * (-len(data) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(data), b"BIN") + data
    return struct.pack("<4s2I", b"glTF", 2, 12 + len(chunks)) + chunks


def test_a_part_far_from_the_origin_keeps_its_shape(tmp_path):
    geometry = load(tmp_path, "a.glb", glb(P, T, translation=[5e5, 5e6, 0]))
    np.testing.assert_allclose(geometry.points - [5e5, 5e6, 0], P, atol=1e-7)
    assert as_set(geometry.cells) == as_set(T)


SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])


@pytest.mark.parametrize(
    ("mode", "order"), [(6, None), (6, [1, 2, 3, 0]), (5, [0, 1, 3, 2]), (5, [0, 0, 1, 3, 2, 2])]
)
def test_fans_and_strips(tmp_path, mode, order):
    geometry = load(tmp_path, "a.glb", glb(SQUARE, order, mode))
    assert areas(geometry).tolist() == [0.5, 0.5] and len(geometry.points) == 4


@pytest.mark.parametrize(
    ("mode", "order", "last"), [(1, [0, 1, 2, 1, 2, 3], []), (2, None, [[3, 0]]), (3, None, [])]
)
def test_lines_are_a_curve(tmp_path, mode, order, last):
    geometry = load(tmp_path, "a.glb", glb(SQUARE, order, mode))
    assert as_set(geometry.cells) == as_set([[0, 1], [1, 2], [2, 3], *last])


def test_gltf_reads_buffers_only_from_itself_and_its_folder(tmp_path):
    (folder := tmp_path / "model").mkdir()
    data = scene(P, T)[1]
    for path in (folder / "my data.bin", tmp_path / "outside.bin"):
        path.write_bytes(data)
    (folder / "link.bin").symlink_to(outside := tmp_path / "outside.bin")
    embedded = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    for uri in (embedded, "my%20data.bin"):
        assert as_set(load(folder, "a.gltf", scene(P, T, uri=uri)[0]).cells) == as_set(T)
    for uri in ("../outside.bin", "%2E%2E/outside.bin", "link.bin", str(outside), outside.as_uri()):
        with pytest.raises(InputError, match="outside the file's folder"):
            load(folder, "a.gltf", scene(P, T, uri=uri)[0])
    with pytest.raises(InputError, match=r"'gone\.bin', which is not there"):
        load(folder, "a.gltf", scene(P, T, uri="gone.bin")[0])


HEADER = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 20\nHEIGHT 3\n"
BINARY = f"VERSION .6\n{HEADER}POINTS 60\nDATA binary\n".encode()
PCD = {
    "version .5": (f"VERSION .5\n{HEADER}POINTS 60\nDATA ascii\n{rows(P)}", P),
    "columns": ("COLUMNS x y z\nPOINTS 60\nDATA ascii\n" + rows(P, separator=" \t"), P),
    "far away": (f"{HEADER}DATA ascii\n{rows(P + 5e6)}", P + 5e6),
    "binary": (BINARY + P.astype("<f4").tobytes(), P),
    "padded": (BINARY.ljust(4096, b"\0") + P.astype("<f4").tobytes(), P),
}


@pytest.mark.parametrize("form", PCD)
def test_older_pcd(tmp_path, form):
    data, points = PCD[form]
    np.testing.assert_allclose(load(tmp_path, "a.pcd", data).points, points, rtol=0, atol=1e-7)


def real(name, module):
    pytest.importorskip(module)
    path = Path(os.environ.get("PDEBENCH_DATA", ""), "real", name)
    if not path.is_file():
        pytest.skip(f"set PDEBENCH_DATA to a folder with real/{name}")
    return read_contents(path)


def test_files_that_other_programs_wrote():
    assert real("bunny.pcd", "numpy").points.shape == (397, 3)
    contents = real("out.xdmf", "h5py")
    assert contents.faces[0].shape == (2, 3) and noted(contents, "at time 0.0")
    with pytest.raises(InputError, match="volume mesh"):
        real("no_checkpoint.xdmf", "h5py")
