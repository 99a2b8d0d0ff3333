"""MATLAB's usual layouts of a mesh, and files that also hold strings or objects."""

import io
import os
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.spatial import Delaunay

import pdebench
from files_helpers import areas, as_set, load, noted, sheet, sphere
from pdebench.drivers.driver import Driver
from pdebench.drivers.external.answer import ExternalAnswer
from pdebench.files.formats.arrays.archives import read_mat
from pdebench.files.reading import read_contents
from pdebench.support.errors import InputError, SolverError, Unsupported

P, T = sphere()
F, LABELS = T + 1.0, 1.0 + (P[T, 2].mean(axis=1) > 0)
GRID, QUADS = sheet(9)
SOLID = np.random.default_rng(0).random((60, 3))
TETS = Delaunay(SOLID).simplices + 1
REFERENCE = [0xDD000000, 2, 1, 1, 1, 1]  # to object 1, of class 1


def mat(**variables):
    savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def element(kind, data):
    return struct.pack("<2I", kind, len(data)) + data + b"\0" * (-len(data) % 8)


def array(kind, shape, *contents):
    """An unnamed array of a MATLAB class."""
    top = element(6, struct.pack("<2I", kind, 0)) + element(5, struct.pack("<2i", *shape))
    return element(14, top + element(1, b"") + b"".join(contents))


def opaque(name, class_name, contents):
    names = b"".join(element(1, word.encode()) for word in (name, "MCOS", class_name))
    return element(14, element(6, struct.pack("<2I", 17, 0)) + names + contents)


def string_storage(text):
    """The subsystem's table of contents for one string, and the string's data."""
    properties, objects = [0, 0, 1, 1, 1, 0], [0] * 6 + [1, 0, 0, 1, 0, 1]
    table = struct.pack("<28I", 4, 0, 40, 40, 64, *[112] * 5, *properties, *objects)
    words = struct.pack("<5Q", 1, 2, 1, 1, len(text)) + text.encode("utf-16-le")
    words += b"\0" * (-len(words) % 8)
    return table, words


def with_object(data, name, class_name="string", text=""):
    """A MAT file with one more variable, an object, and the subsystem that holds its text."""
    reference = array(13, (6, 1), element(6, struct.pack("<6I", *REFERENCE)))
    table, words = string_storage(text)
    cells = [
        array(9, (len(table), 1), element(2, table)),
        element(14, b""),
        array(15, (1, len(words) // 8), element(13, words)),
    ]
    wrapper = opaque("", "FileWrapper__", array(1, (3, 1), *cells))
    member = struct.pack("<2Hi", 5, 4, 5) + element(1, b"MCOS\0")
    subsystem = b"\0\1IM\0\0\0\0" + array(2, (1, 1), member, wrapper)
    stored = array(9, (1, len(subsystem)), element(2, subsystem))
    return data + opaque(name, class_name, reference) + stored


LAYOUTS = {
    "X, Y, Z, TRIV": {"surface": {**dict(zip("XYZ", P.T, strict=True)), "TRIV": F}},
    "node, elem": {"node": P, "elem": F},
    "vertex, face": {"vertex": P.T, "face": F.T},
    "pos, tri, nrm": {"mesh": {"pos": P, "tri": F, "nrm": P}},
    "nested": {"a": {"bnd": {"pnt": P, "tri": F}}, "options": {"x": np.eye(3)}},
    "triangulation": {"Points": P, "ConnectivityList": F},
    "subdomain row": {"p": P.T, "t": np.c_[F, LABELS].T, "e": np.ones((7, 20))},
    "real labels": {"node": P, "face": np.c_[F, LABELS / 3]},
    "label 0": {"node": P, "face": np.c_[F, 0 * LABELS]},
    "labeled nodes": {"node": np.c_[P, P[:, 0] > 0], "face": np.c_[F, 7 * LABELS]},
    "numbered rows": {"nodes": np.c_[1:61, P], "elements": np.c_[1 : len(F) + 1, F]},
    "padded with NaN": {"vertices": P, "faces": np.c_[F, np.nan * LABELS]},
    "padded with a corner": {"vertices": P, "faces": np.c_[F, F[:, 2]]},
    "other names": {"mine": P, "links": F},
    "times called t": {"p": P, "t": np.arange(20), "elem": F},
    "x and y beside p": {"p": P.T, "t": F.T, "x": P[:, 0], "y": P[:, 1]},
    "from zero": {"v": P, "f": T},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_mesh(tmp_path, layout):
    geometry = load(tmp_path, "a.mat", mat(**LAYOUTS[layout]))
    np.testing.assert_array_equal(geometry.points, P)
    assert as_set(geometry.cells) == as_set(T)


def test_the_subdomain_row_is_a_field_and_no_corner(tmp_path):
    points, quads = sheet(17)
    triangles = np.r_[quads[:, :3], quads[:, [0, 2, 3]]]
    labels = 1 + (points[triangles, 0].mean(axis=1) > 8)
    data = mat(p=points[:, :2].T / 16, t=np.c_[triangles + 1, labels].T, k=[3.0 * labels])
    (path := tmp_path / "a.mat").write_bytes(data)
    values = pdebench.eigen(path, 3, method="fem", estimate=False).eigenvalues
    np.testing.assert_allclose(values[1:], np.pi**2, rtol=0.01)
    u = pdebench.solve(path, "-k", a="-subdomain", method="fem", estimate=False).values
    np.testing.assert_allclose(u, 3, rtol=1e-9)


def test_a_square_of_two_triangles(tmp_path):
    data = mat(p=[[0, 1, 1, 0], [0, 0, 1, 1]], t=[[1, 1], [2, 3], [3, 4], [1, 1]])
    assert load(tmp_path, "a.mat", data).cells.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize("extra", [[], [np.ones(len(QUADS))]])
@pytest.mark.parametrize("padding", [None, np.nan, 0])
def test_quadrilaterals_keep_their_fourth_corner(tmp_path, extra, padding):
    faces, expected = QUADS + 1.0, QUADS.tolist()
    if padding is not None:
        faces[5, 3], expected[5] = padding, expected[5][:3]
    (tmp_path / "a.mat").write_bytes(mat(p=GRID.T, t=np.column_stack([faces, *extra]).T))
    blocks = read_contents(tmp_path / "a.mat").faces
    assert [face for block in blocks for face in block.tolist()] == expected


def test_triangles_and_quadrilaterals_in_two_arrays(tmp_path):
    triangles = np.r_[QUADS[:8, :3], QUADS[:8, [0, 2, 3]]]
    data = mat(coordinates=GRID, elements3=triangles + 1, elements4=QUADS[8:] + 1)
    assert areas(load(tmp_path, "a.mat", data)).tolist() == [0.5] * 128


def test_flags_called_f_are_no_faces(tmp_path):
    geometry = load(tmp_path, "a.mat", mat(points=P, f=1.0 * (P > 0)))
    assert geometry.cells is None and list(geometry.fields) == ["f_0", "f_1", "f_2"]


def test_quadratic_triangles_are_taken_through_their_corners(tmp_path):
    sides = np.sort(np.stack([T, np.roll(T, -1, axis=1)], axis=2).reshape(-1, 2))
    edges, middle = np.unique(sides, axis=0, return_inverse=True)
    nodes, elements = np.r_[P, P[edges].mean(axis=1)], np.c_[F, 61 + middle.reshape(-1, 3)]
    geometry = load(tmp_path, "a.mat", mat(mesh={"Nodes": nodes.T, "Elements": elements.T}))
    assert as_set(geometry.cells) == as_set(T)


def test_indices_into_matrices_run_down_the_columns(tmp_path):
    x, y = (P[:, axis].reshape(6, 10, order="F") for axis in (0, 1))
    geometry = load(tmp_path, "a.mat", mat(X=x, Y=y, Z=P[:, 2].reshape(6, 10, order="F"), tri=F))
    np.testing.assert_array_equal(geometry.points, P)


TWO = {"lh": {"vertices": P, "faces": F}, "rh": {"vertices": 2 * P, "faces": F[:-1]}}


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"node": SOLID, "elem": TETS}, "volume mesh"),
        ({"p": SOLID.T, "t": np.c_[TETS, np.ones(len(TETS))].T}, "volume mesh"),
        ({"node": P, "elem": np.c_[F, F, F]}, "which of the 9 entries"),
        (TWO, "--coordinates lh.vertices or rh.vertices"),
    ],
)
def test_solids_and_ambiguous_layouts_are_refused(tmp_path, variables, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, "a.mat", mat(**variables))


def test_chosen_points_come_with_their_own_cells(tmp_path):
    geometry = load(tmp_path, "a.mat", mat(**TWO), ["rh.vertices"])
    np.testing.assert_array_equal(geometry.points, 2 * P)
    assert as_set(geometry.cells) == as_set(T[:-1])


def test_objects_beside_a_mesh_are_ignored(tmp_path):
    geometry = load(tmp_path, "a.mat", with_object(mat(p=P, t=F), "when", "datetime"))
    assert as_set(geometry.cells) == as_set(T) and noted(geometry, "when (datetime)")
    with pytest.raises(InputError, match=r"cells of TR \(triangulation\) as arrays"):
        load(tmp_path, "a.mat", with_object(mat(), "TR", "triangulation"))


def test_strings_in_an_answer(tmp_path):
    def answer(*variable):
        (tmp_path / "answer.mat").write_bytes(with_object(mat(u=[1.5, 2.5]), *variable))
        return ExternalAnswer.read(tmp_path, Driver(), "case-1").variables["u"].tolist()

    for harmless in [("note", "string", "a"), ("skip", "string", ""), ("id", "string", "case-1")]:
        assert answer(*harmless) == [1.5, 2.5]
    with pytest.raises(Unsupported, match=r"^not for me: ε$"):
        answer("skip", "string", "not for me: ε")
    with pytest.raises(SolverError, match="its id is 'case-2'"):
        answer("id", "string", "case-2")
    with pytest.raises(SolverError, match="A is a MATLAB table"):
        answer("A", "table")


def test_strings_that_matlab_wrote():
    path = Path(os.environ.get("PDEBENCH_DATA", ""), "real", "test_string_v7.mat")
    if not path.is_file():
        pytest.skip("set PDEBENCH_DATA to a folder with real/test_string_v7.mat")
    assert read_mat(path.read_bytes()) == {
        "string_scalar": "Hello",
        "string_array": "Apple Date Banana Fig Cherry Grapes",
        "string_empty": "",
    }


def test_strings_and_objects_in_version_7_3(tmp_path):
    h5py = pytest.importorskip("h5py")
    table, words = string_storage("no mesh")
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["#refs#/a"], file["#refs#/b"] = np.frombuffer(table, "u1"), np.frombuffer(words, "<u8")
        cells = [[file[f"#refs#/{name}"].ref for name in "aab"]]
        file.create_dataset("#subsystem#/MCOS", data=cells, dtype=h5py.ref_dtype)
        for name, class_name in [("skip", "string"), ("when", "datetime")]:
            file[name] = np.array([REFERENCE], "<u4")
            file[name].attrs.update(MATLAB_class=np.bytes_(class_name), MATLAB_object_decode=3)
    found = read_mat(b"MATLAB 7.3" + path.read_bytes()[10:])
    assert (found["skip"], found["when"].class_name) == ("no mesh", "datetime")
