"""A feature of a format that changes the geometry or the fields is applied, or it is named."""

import struct

import meshio
import numpy as np
import pytest

from files_helpers import areas, as_set, by_meshio, load, noted, ply, polydata, rows, sheet, sphere
from pdebench.files.fields import read_field
from pdebench.files.reading import read_contents
from pdebench.support.errors import InputError

P, T = sphere(30)


@pytest.fixture
def read(tmp_path):
    def read(name, data):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_contents(tmp_path / name)

    return read


def section(name, body):
    return f"${name}\n{body}\n$End{name}\n"


GMSH_2 = section("MeshFormat", "2.2 0 8")
NODES_2 = section("Nodes", "4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0")
SQUARE_2 = NODES_2 + section("Elements", "2\n1 2 0 1 2 3\n2 2 0 1 3 4")


@pytest.mark.parametrize("links", ["0", "1\n1 2 1\n2\n2 1\n3 4"])
def test_periodic_sides_get_a_warning(read, links):
    contents = read("a.msh", GMSH_2 + SQUARE_2 + section("Periodic", links))
    assert ["$Periodic" in doubt for doubt in contents.doubts] == [True] * (links != "0")


def partitioned(*elements):
    """A square of `steel` in two partitions. Surface 9 has the ghosts, and curve 5 is the cut."""
    box = "0 0 0 1 1 0"
    parts = [f"5 2 1 2 1 2 {box} 1 7 0", f"2 2 1 1 1 {box} 1 7 0", f"3 2 1 1 2 {box} 1 7 0"]
    return (
        section("MeshFormat", "4.1 0 8")
        + section("PhysicalNames", '1\n2 7 "steel"')
        + section("Entities", f"0 0 1 0\n1 {box} 1 7 0")
        + section("PartitionedEntities", "\n".join(["2\n1\n9 1\n0 1 2 0", *parts]))
        + section("Nodes", "1 4 1 4\n2 2 0 4\n1 2 3 4\n0 0 0\n1 0 0\n1 1 0\n0 1 0")
        + section("Elements", "\n".join(["3 3 1 3\n1 5 1 1\n1 1 3", *elements]))
    )


def test_a_partitioned_mesh_keeps_its_groups(read):
    contents = read("a.msh", partitioned("2 2 2 1\n2 1 2 3", "2 3 2 1\n3 1 3 4"))
    assert contents.cell_fields["steel"].tolist() == [0, 1, 1]
    assert not contents.fields and not contents.doubts


def test_one_partition_loses_its_ghosts_and_gets_a_warning(read):
    contents = read("a.msh", partitioned("2 2 2 1\n2 1 2 3", "2 9 2 1\n3 1 3 4"))
    assert np.concatenate(contents.faces).tolist() == [[0, 1, 2]]
    assert "1 of the mesh's 2 partitions" in contents.doubts[0]


def test_repeated_gmsh_sections_add_up(tmp_path):
    def node_data(values):
        return section("NodeData", f'1\n"w"\n1\n0.0\n3\n0\n1\n{len(values)}\n{rows(values)}')

    more = section("Nodes", "1\n5 2 0 0") + section("Elements", "1\n3 2 1 8 2 5 3")
    data = node_data([[1, 1], [2, 2], [3, 3]]) + node_data([[3, 3], [4, 4], [5, 5]])
    data += section("ElementNodeData", "0")
    geometry = load(tmp_path, "a.msh", GMSH_2 + SQUARE_2 + SQUARE_2 + more + data)
    assert geometry.cells.tolist() == [[0, 1, 2], [0, 2, 3], [1, 4, 2]]
    assert geometry.fields["w"].tolist() == [1, 2, 3, 4, 5]
    assert geometry.cell_fields["group_8"].tolist() == [0, 0, 1]
    assert noted(geometry, "$ElementNodeData") and not noted(geometry, "repeated")
    with pytest.raises(InputError, match="same tag"):
        load(tmp_path, "a.msh", GMSH_2 + SQUARE_2 + section("Nodes", "1\n4 2 0 0"))


def test_vtk_cell_types_may_come_first(tmp_path):
    text = by_meshio(P, T, "vtk42", binary=False).decode()
    cells, types, data = (text.index(word) for word in ("CELLS", "CELL_TYPES", "POINT_DATA"))
    swapped = text[:cells] + text[types:data] + text[cells:types] + text[data:]
    np.testing.assert_array_equal(load(tmp_path, "a.vtk", swapped).cells, T)


@pytest.mark.parametrize("suffix", [".vtk", ".vtu"])
def test_ghost_cells_and_hidden_points_are_left_out(tmp_path, suffix):
    points, quads = sheet(4)
    on_cells, at_points = np.zeros(9, "u1"), np.zeros(16, "u1")
    on_cells[:3] = 1, 32, 16  # a duplicate, a hidden cell, and one that is merely exterior
    at_points[[5, 15]] = 1, 2  # a duplicate, and a hidden corner
    cell_data = {"vtkGhostType": [on_cells], "k": [np.arange(9.0)]}
    mesh = meshio.Mesh(points, [("quad", quads)], {"vtkGhostType": at_points}, cell_data)
    mesh.write(path := tmp_path / f"a{suffix}")
    geometry = load(tmp_path, path.name, path.read_bytes())
    assert sorted(set(geometry.cell_fields["k"])) == [2, 3, 4, 5, 6, 7]
    assert areas(geometry).sum() == pytest.approx(6) and noted(geometry, "3 cells marked as ghosts")


STRIP = [0, 3, 1, 4, 2, 5]
STRIPS = {
    "a.vtk": polydata(sheet(3)[0], [STRIP], section="TRIANGLE_STRIPS"),
    "a.ply": ply(sheet(3)[0], [STRIP]).replace(b"element face", b"element tristrips"),
}


@pytest.mark.parametrize("name", STRIPS)
def test_a_strip_has_one_orientation(tmp_path, name):
    geometry = load(tmp_path, name, STRIPS[name])
    a, b, c = np.moveaxis(geometry.points[geometry.cells], 1, 0)
    assert np.cross(b - a, c - a)[:, 2].tolist() == [1] * 4


def test_ply_elements_that_are_not_read_are_named(read):
    contents = read("a.ply", ply(P, T).replace(b"element face", b"element range_grid"))
    assert noted(contents, "'range_grid' elements")


def medit(*sections):
    vertices = rows(np.c_[sheet(3)[0], np.zeros(9)])
    return f"MeshVersionFormatted 2\n Dimension\n 3\nVertices 9\n{vertices}{''.join(sections)}End\n"


def test_medit_with_curved_cells_and_further_sections(read):
    cells = "TrianglesP2\n1\n1 7 3 4 5 2 6\nTetrahedra 0\nRequiredEdges 1 1\n"
    contents = read("a.mesh", medit(cells, "PeriodicVertices 1 1 7\nSolAtVertices 1 1 1 0\n"))
    assert contents.faces[0].tolist() == [[0, 6, 2]] and contents.cell_fields["cell_ref"] == 6
    assert len(contents.notes) == 2 and noted(contents, "SolAtVertices")
    assert "PeriodicVertices" in contents.doubts[0]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.mesh", medit("TetrahedraP2 1 1 2 3 4 5 6 7 8 9 1 0\n"), "volume mesh"),
        ("a.mesh", medit("TrianglesP2Ordering 1 2 0 0\n"), "TrianglesP2Ordering"),
        ("a.mesh", medit("Triangles 2 1 2 4 0\n"), "expected 2 rows of 4"),
        ("a.mesh", "MFEM mesh v1.0\n", "not a Medit file"),
        ("a.asc", "ncols 3\nnrows 30\nxllcorner 0\nyllcorner 0\ncellsize 1\n" + rows(P), "raster"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_what_is_not_read_is_named(read, name, data, cause):
    with pytest.raises(InputError, match=cause):
        read(name, data)


@pytest.mark.parametrize("form", ["ascii", "binary", "binary_compressed"])
def test_pcd_fields_with_several_components_and_odd_names(read, form):
    histogram = np.arange(90, dtype="<u2").reshape(30, 3)
    arrays = [np.float32(P[:, :1] + 7), *np.hsplit(P, 3), np.zeros((30, 2), "u1"), histogram]
    header = "VERSION 0.7\nFIELDS Scalar_#1 x y z _ h\nSIZE 4 8 8 8 1 2\nTYPE F F F F U U\n"
    header += f"COUNT 1 1 1 1 2 3\nVIEWPOINT 5 0 0 1 0 0 0\nPOINTS 30\nDATA {form}\n"
    if form == "ascii":
        body = rows(np.hstack(arrays)).encode()
    elif form == "binary":
        body = b"".join(array[row].tobytes() for row in range(30) for array in arrays)
    else:
        plain = b"".join(array.tobytes() for array in arrays)
        packed = pytest.importorskip("lzf").compress(plain, 2 * len(plain))
        body = struct.pack("<2I", len(packed), len(plain)) + packed
    contents = read("a.pcd", header.encode() + body)
    np.testing.assert_array_equal(contents.points, P)
    assert list(contents.fields) == ["Scalar_#1", "h__0000", "h__0001", "h__0002"]
    np.testing.assert_array_equal(list(contents.fields.values()), np.c_[arrays[0], histogram].T)
    assert noted(contents, "VIEWPOINT")


@pytest.mark.parametrize(
    ("record", "warning"),
    [
        ('GEOGCS["WGS 84"]', "longitude"),
        ('COMPD_CS["both",GEOGCS["WGS 84"]]', "longitude"),
        ('PROJCS["UTM",GEOGCS["WGS 84"]]', None),
        ({1024: 2}, "longitude"),
        ({1024: 1, 3076: 9001, 4099: 9002}, "another unit"),
        ({1024: 1, 3076: 9002, 4099: 9002}, None),
        (None, "1 point as withheld"),
    ],
)
def test_las_warns_of_mixed_units_and_withheld_points(tmp_path, record, warning):
    laspy = pytest.importorskip("laspy")
    cloud = laspy.create()
    cloud.x, cloud.y, cloud.z = P.T
    if isinstance(record, str):
        cloud.vlrs.append(laspy.VLR("LASF_Projection", 2112, record_data=record.encode() + b"\0"))
    elif record:
        keys = [[1, 1, 0, len(record)], *([key, 0, 1, value] for key, value in record.items())]
        data = np.array(keys, "<u2").tobytes()
        cloud.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=data))
    else:
        cloud.withheld = np.arange(30) == 4
    cloud.write(tmp_path / "a.las")
    doubts = read_contents(tmp_path / "a.las").doubts
    assert [warning in doubt for doubt in doubts] == [True] * bool(warning)


def test_a_cortex_names_the_transforms_that_are_not_applied(tmp_path, read):
    nibabel = pytest.importorskip("nibabel")
    info = dict.fromkeys(["volume", "voxelsize", "xras", "yras", "zras", "cras"], (1, 2, 3))
    info |= {"head": [20], "valid": "1", "filename": "t1.mgz"}
    nibabel.freesurfer.write_geometry(tmp_path / "lh.pial", P, T, volume_info=info)
    assert noted(read_contents(tmp_path / "lh.pial"), "c_ras")

    array, system = nibabel.gifti.GiftiDataArray, nibabel.gifti.GiftiCoordSystem
    points = array(np.float32(P), "pointset", coordsys=system(xform=np.diag([2.0, 2, 2, 1])))
    arrays = [points, array(np.int32(T), "triangle"), array(np.int32(T[:5]), "triangle")]
    contents = read("a.gii", nibabel.GiftiImage(darrays=arrays).to_bytes())
    assert as_set(contents.faces[0]) == as_set(T) and "several sets" in contents.doubts[0]
    assert noted(contents, "transform")


def test_an_annotation_with_gaps_in_its_table_and_vertices_out_of_order(tmp_path):
    def entry(number, name, red):
        return struct.pack(">2i2s4i", number, 2, name, red, 0, 0, 0)

    vertices = struct.pack(">9i", 4, 3, 10, 0, 20, 1, 0, 2, 99)
    table = struct.pack(">4i4si", 1, -2, 4, 4, b"lut", 2) + entry(1, b"a", 10) + entry(3, b"b", 20)
    (path := tmp_path / "lh.annot").write_bytes(vertices + table)
    assert read_field(path, 4).tolist() == [3, -1, -1, 1]
    for region in ("b", "3"):
        assert read_field(tmp_path / f"lh.annot:{region}", 4).tolist() == [1, 0, 0, 0]
    with pytest.raises(InputError, match="unknown region '2'"):
        read_field(tmp_path / "lh.annot:2", 4)


def test_an_overlay_that_is_folded_into_a_volume(tmp_path):
    nibabel = pytest.importorskip("nibabel")
    folded = np.arange(24, dtype=np.float32).reshape(6, 1, 2, 2, order="F")
    nibabel.MGHImage(folded, np.eye(4)).to_filename(tmp_path / "k.mgh")
    assert read_field(tmp_path / "k.mgh:2", 12).tolist() == list(range(12, 24))
    with pytest.raises(InputError, match=r"a volume of shape \(6, 1, 2, 2\)"):
        read_field(tmp_path / "k.mgh:2", 13)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_arrays_of_low_precision_give_no_warning(tmp_path, dtype):
    np.save(tmp_path / "a.npy", np.tile(sphere(600)[0], 2).astype(dtype))
    assert read_contents(tmp_path / "a.npy").points.shape == (600, 3)
    np.savez(tmp_path / "a.npz", points=P.astype(dtype), faces=T.astype(dtype))
    np.testing.assert_array_equal(read_contents(tmp_path / "a.npz").faces[0], T)
