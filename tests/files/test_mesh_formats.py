"""Mesh formats: one answer from all of them, and a clear error for each kind of fault."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from files_helpers import (
    areas,
    as_set,
    by_meshio,
    cloud_files,
    components,
    edge_uses,
    load,
    mesh_files,
    noted,
    obj,
    off,
    ply,
    polydata,
    rows,
    sheet,
    sphere,
)
from pdebench.files.text import decode
from pdebench.manifolds.loading import read_geometry
from pdebench.support.errors import InputError

POINTS, FACES = sphere(30)
MESHES = mesh_files(POINTS, FACES)
EVERY_FILE = MESHES | cloud_files(POINTS)
TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\n"
GMSH = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n3\n30 0 0 0\n2000000000 1 0 0\n20 0 1 0\n$EndNodes
$Elements\n1\n1 2 2 0 1 30 2000000000 20\n$EndElements
$NodeData\n1\n"wall flux"\n1\n0.0\n3\n0\n1\n2\n20 7\n30 5\n$EndNodeData
"""


def assert_is_the_sphere(geometry, name):
    distance = np.linalg.norm(geometry.points[:, None] - POINTS, axis=2)
    original = distance.argmin(axis=1)
    assert sorted(original) == list(range(len(POINTS)))
    assert distance.min(axis=1).max() < (1e-7 if name == "binary.STL" else 1e-11)
    if "stl" not in name.lower():
        assert original.tolist() == geometry.index.tolist() == list(range(len(POINTS)))
    if name in MESHES:
        assert as_set(original[geometry.cells]) == as_set(FACES)
    else:
        assert geometry.cells is None
    if name.endswith(("vtk", "vtu", "msh")):
        np.testing.assert_allclose(geometry.fields["height"], POINTS[:, 2], atol=1e-11)


@pytest.mark.parametrize("name", EVERY_FILE)
def test_one_sphere_reads_alike_from_every_format(tmp_path, name):
    geometry = load(tmp_path, name, EVERY_FILE[name])
    assert_is_the_sphere(geometry, name)
    assert geometry.points.dtype == np.float64
    assert geometry.notes == (["Merged 138 duplicate points."] if "stl" in name.lower() else [])


@pytest.mark.parametrize("name", [n for n in EVERY_FILE if n.startswith("text") or "csv" in n])
def test_encodings_and_line_ends_do_not_matter(tmp_path, name):
    text = EVERY_FILE[name].decode()
    for encoding, end in [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("utf-32-be", "\n")]:
        geometry = load(tmp_path, name, text.replace("\n", end).encode(encoding))
        assert_is_the_sphere(geometry, name)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le"],
)
def test_decode(encoding):
    assert decode("# Größe\r\na = 1\rb\n".encode(encoding), "f") == "# Größe\na = 1\nb\n"


@pytest.mark.parametrize("data", ["ab".encode("utf-16")[:-1], b"some text\0\0"])
def test_decode_refuses_what_is_not_text(data):
    with pytest.raises(InputError, match=r"study\.toml: .*damaged"):
        decode(data, "study.toml")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.obj", obj),
        ("a.off", off),
        ("a.ply", ply),
        ("a.ply", lambda *mesh: ply(*mesh, "binary_big_endian")),
        ("a.vtk", polydata),
        ("a.vtk", lambda *mesh: polydata(*mesh, True, "5.1")),
    ],
)
def test_mixed_polygons(tmp_path, name, write):
    faces = [[0, 3, 6, 7, 4, 5, 2, 1], [4, 7, 8], [4, 8, 5]]
    geometry = load(tmp_path, name, write(sheet(3)[0], faces))
    np.testing.assert_allclose(areas(geometry), [0.5] * 8)
    assert (edge_uses(geometry.cells) == 1).sum() == 8


def test_obj_with_textures_colors_and_negative_indices(tmp_path):
    text = "# caf\xe9\nv 0 0 0 1 0 0\n v 1 0 0 0 1 0\nv 0 1 0 0 0 1 # blue\n" + "vt 0 0\n" * 5
    text += "f -3/1 -2/2 -1/5\nv 1 1 0 1 1 1\nusemtl a b\nf 2//1 \\\n -1//1 3//1\n"
    geometry = load(tmp_path, "a.obj", text.encode("latin-1"))
    assert geometry.cells.tolist() == [[0, 1, 2], [1, 3, 2]]
    assert geometry.points.shape == (4, 3)
    assert geometry.fields["c6"].tolist() == [0, 0, 1, 1]


def test_off_with_colors_and_counts_on_the_first_line(tmp_path):
    text = "COFF 3 1 0\n0 0 0 9 9 9 9\n1 0 0 9 9 9 9\n# note\n0 1 0 9 9 9 9\n3 0 1 2 0.5 0.5 0.5\n"
    geometry = load(tmp_path, "a.off", text)
    assert (geometry.points.shape, geometry.cells.tolist()) == ((3, 3), [[0, 1, 2]])


def test_ply_faces_with_undeclared_numbers(tmp_path):
    geometry = load(tmp_path, "a.ply", MESHES["text.ply"].replace(b" 200\n", b" 200 1 2\n"))
    assert as_set(geometry.cells) == as_set(FACES)
    assert noted(geometry, "does not declare")


@pytest.mark.parametrize("binary", [False, True])
def test_vtk_strips_and_polylines(tmp_path, binary):
    points = sheet(3)[0]
    strips = [[0, 3, 1, 4, 2, 5], [3, 6, 4, 7, 5, 8]]
    surface = load(tmp_path, "a.vtk", polydata(points, strips, binary, section="TRIANGLE_STRIPS"))
    np.testing.assert_allclose(areas(surface), [0.5] * 8)
    curve = load(tmp_path, "a.vtk", polydata(points, [[0, 1, 4, 3, 0]], binary, section="LINES"))
    assert curve.cells.tolist() == [[0, 1], [1, 3], [3, 2], [2, 0]]


def test_vtk_structured_surface_with_every_kind_of_attribute(tmp_path):
    points = sheet(3)[0]
    text = "# vtk DataFile Version 2.0\ngrid\nASCII\nDATASET STRUCTURED_GRID\nDIMENSIONS 3 1 3\n"
    text += f"POINTS 9 float\n{rows(points)}CELL_DATA 4\nSCALARS s int 1\n1 2 3 4\nPOINT_DATA 9\n"
    text += f"VECTORS v float\n{rows(points)}METADATA\nCOMPONENT_NAMES\np\n\nr\n\n"
    text += "FIELD f 2\nlabel 1 9 string\n" + "a\n" * 9
    geometry = load(tmp_path, "a.vtk", text + "heat%20in 1 9 float\n" + "2 " * 9)
    assert areas(geometry).sum() == pytest.approx(4)
    assert list(geometry.fields) == ["v_0", "v_1", "v_2", "heat_in", "s"]


def test_vtu_cloud_without_cells(tmp_path):
    text = '<VTKFile type="UnstructuredGrid"><UnstructuredGrid>'
    text += '<Piece NumberOfPoints="30" NumberOfCells="0"><Points>'
    text += f'<DataArray type="Float64" NumberOfComponents="3">{rows(POINTS)}</DataArray>'
    geometry = load(
        tmp_path, "a.vtu", text + "</Points><Cells/></Piece></UnstructuredGrid></VTKFile>"
    )
    assert geometry.cells is None
    np.testing.assert_array_equal(geometry.points, POINTS)


def test_gmsh_follows_sparse_unordered_tags(tmp_path):
    geometry = load(tmp_path, "a.msh", GMSH)
    assert geometry.cells.tolist() == [[0, 1, 2]]
    np.testing.assert_array_equal(geometry.fields["wall_flux"], [5, np.nan, 7])


@pytest.mark.parametrize(("name", "form"), [("a.vtk", "vtk"), ("a.vtu", "vtu"), ("a.msh", "gmsh")])
def test_curved_triangles_are_straightened_and_volumes_refused(tmp_path, name, form):
    nodes = np.array([[0, 6, 2, 3, 4, 1]])
    geometry = load(tmp_path, name, by_meshio(sheet(3)[0], nodes, form, "triangle6"))
    assert areas(geometry).tolist() == [2]
    assert noted(geometry, "Curved cells")
    with pytest.raises(InputError, match="volume mesh"):
        load(tmp_path, name, by_meshio(POINTS, np.array([[0, 1, 2, 3]]), form, "tetra"))


def edited(name, old, new):
    assert old in MESHES[name]
    return MESHES[name].replace(old, new, 1)


FAULTS = [
    ("a.obj", "", "empty"),
    ("a.ply", b"\xef\xbb\xbf\r\n", "empty"),
    ("a.step", "ISO", "extension '.step'"),
    ("a.obj", "version https://git-lfs.example/spec\n", "LFS pointer"),
    ("a.obj", "# nothing\n", "no points"),
    ("a.obj", TRIANGLE, "too few points"),
    ("a.obj", TRIANGLE + "f 1 2 4\n", "line 4: vertex index 4 is out of range"),
    ("a.obj", TRIANGLE + "f 0 1 2\n", "index 0 is out of range"),
    ("a.obj", TRIANGLE + "f -4 1 2\n", "index -4 is out of range"),
    ("a.obj", TRIANGLE + "f 1 2", "truncated"),
    ("a.obj", TRIANGLE + "v 1 2", "truncated"),
    ("a.obj", TRIANGLE + "v 1 nan 0\nf 1 2 4\n", "NaN .* point 4"),
    ("a.obj", TRIANGLE + "v 1,5 2 0\n", "line 4: '1,5' is not a number"),
    ("a.obj", "v0 0 0\n" + TRIANGLE + "f 1 2 3\n", "line 1: 'v0'"),
    ("a.off", off(POINTS, [[0, 1, 30]]), "index 30 is out of range"),
    ("a.off", "OFF\n99999999999 1 0\n", "limit of 50,000,000"),
    ("a.ply", ply(POINTS, [[0, 1, -1]]), "index -1 is out of range"),
    ("a.ply", MESHES["text.ply"][:60], "truncated"),
    ("a.ply", edited("little.ply", b"vertex 30", b"vertex 4000000000"), "limit"),
    ("a.ply", edited("little.ply", b"vertex 30", b"vertex 40000000"), "truncated"),
    ("a.ply", edited("text.ply", b"face 56", b"face 55"), "more lines"),
    ("a.ply", edited("text.ply", b"property double z\n", b""), "more numbers"),
    ("a.stl", b"\0" * 80 + b"\xff\xff\xff\x7f" + b"\1" * 50, "limit"),
    ("a.vtk", edited("text-poly3.vtk", b"POINTS 30", b"POINTS 3000000000"), "limit"),
    ("a.vtk", edited("text-poly3.vtk", b"POLYDATA", b"STRUCTURED_POINTS"), "not read"),
    ("a.vtu", edited("text.vtu", b'Points="30', b'Points="3000000000'), "limit"),
    (
        "a.vtu",
        edited("text.vtu", b"</Piece>", b'</Piece><Piece a="1"/>'),
        "NumberOfPoints|needs vtk",
    ),
    ("a.msh", GMSH.replace("1 30 2", "1 31 2"), "index 31 is out of range"),
    ("a.msh", GMSH.replace("Nodes\n3", "Nodes\n3000000000"), "limit"),
]


@pytest.mark.parametrize(("name", "data", "cause"), FAULTS, ids=[f[0] + " " + f[2] for f in FAULTS])
def test_each_fault_is_named(tmp_path, name, data, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        load(tmp_path, name, data)


def test_paths_and_options_that_do_not_fit(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_geometry(tmp_path / "absent.obj")
    with pytest.raises(InputError, match="not a regular file"):
        read_geometry(tmp_path)
    with pytest.raises(InputError, match="--coordinates"):
        load(tmp_path, "a.obj", MESHES["text.obj"], ["1", "2"])


@pytest.mark.parametrize("name", [name for name in MESHES if name != "text.obj"])
def test_a_cut_file_that_declares_its_size_is_refused(tmp_path, name):
    data = MESHES[name]
    with pytest.raises(InputError, match="truncated"):
        load(tmp_path, name, data[: len(data) * 2 // 3])


def test_a_cut_within_the_last_number_is_noted(tmp_path):
    assert noted(load(tmp_path, "a.obj", MESHES["text.obj"] + b"f 20 21 2"), "cut off")


def damaged(data, random):
    start = int(random.integers(min(len(data), random.choice([300, len(data)]))))
    stop = start + int(random.choice([1, 1, 4, 40]))
    words = [b"-1", b"99999999999999999999", b"2000000", b"nan", b"1e400", b"\n", b'"', b" 0 "]
    return [
        data[:start],
        data[:start] + data[stop:],
        data[:stop] + data[start:],
        data[:start] + random.bytes(stop - start) + data[stop:],
        data[:start] + words[random.integers(len(words))] + data[start + 1 :],
    ][random.integers(5)]


@pytest.mark.sweep(every=4)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",  # for each damaged VTU, a second process gives VTK a try
    [pytest.param(name, marks=[pytest.mark.long] * name.endswith(".vtu")) for name in EVERY_FILE],
)
def test_a_cut_or_corrupted_file_ends_in_a_result_or_a_clean_error(tmp_path, capfd, name):
    random = np.random.default_rng(list(name.encode()))
    for _ in range(60):
        try:
            geometry = load(tmp_path, name, damaged(EVERY_FILE[name], random))
        except InputError as error:
            assert str(error).isprintable() and len(str(error)) < 250 + len(str(tmp_path))
        else:
            assert np.isfinite(geometry.points).all()
            if geometry.cells is not None:
                assert np.unique(geometry.cells).tolist() == list(range(len(geometry.points)))
    assert capfd.readouterr() == ("", "")


@pytest.mark.long
@pytest.mark.skipif("PDEBENCH_DATA" not in os.environ, reason="PDEBENCH_DATA names no data folder")
def test_real_meshes_have_their_published_counts():
    folder = Path(os.environ["PDEBENCH_DATA"])
    listed = csv.DictReader((folder / "SOURCES.tsv").read_text().splitlines(), delimiter="\t")
    sources = [source for source in listed if source["faces"] not in ("", "0")]
    found, expected = {}, {}
    for source in sources:
        geometry = read_geometry(folder / source["file"])
        closed = "yes" if (edge_uses(geometry.cells) == 2).all() else "no"
        found[source["file"]] = len(geometry.points), components(geometry), closed
        vertices = int(source["vertices"].split()[0])
        expected[source["file"]] = vertices, int(source["components"]), source["closed"]
    assert sources and found == expected
