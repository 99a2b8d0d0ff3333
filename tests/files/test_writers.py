"""Writers: cell fields stay on the cells, names are valid, and a failed write loses nothing."""

import re
import subprocess
import sys

import meshio
import numpy as np
import pytest
from scipy.io import loadmat

from files_helpers import sphere
from pdebench.files.reading import read_contents
from pdebench.files.writing import MESH_FORMATS, is_bare, write_mesh

POINTS, FACES = sphere()
CELLS = {"surface": FACES, "curve": np.column_stack([np.arange(59), np.arange(1, 60)])}
U = POINTS[:, 0] / 3
NEEDS = {".vtp": "vtkmodules", **dict.fromkeys([".xdmf", ".xmf", ".med", ".h5m", ".hmf"], "h5py")}


def by_vtk_exodus(path):
    reader = pytest.importorskip("vtkmodules.vtkIOExodus").vtkExodusIIReader()
    from vtkmodules.util.numpy_support import vtk_to_numpy

    reader.SetFileName(str(path))
    reader.UpdateInformation()
    reader.SetAllArrayStatus(reader.NODAL, 1)
    reader.SetAllArrayStatus(reader.ELEM_BLOCK, 1)
    reader.SetSqueezePoints(False)
    reader.GenerateObjectIdCellArrayOff()
    reader.Update()
    grid = reader.GetOutput().GetBlock(0).GetBlock(0)
    np.testing.assert_allclose(vtk_to_numpy(grid.GetPoints().GetData()), POINTS, atol=1e-7)
    corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    assert any(np.array_equal(corners, cells.ravel()) for cells in CELLS.values())
    return [
        {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i)) for i in range(len(data.keys()))}
        for data in (grid.GetPointData(), grid.GetCellData())
    ]


def stored_values(path):
    """The values at the points and those on the cells."""
    if path.suffix in (".vtp", ".ply", ".mat", ".npz"):
        contents = read_contents(path)
        return contents.fields, contents.cell_fields
    if path.suffix in (".e", ".exo", ".ex2"):
        return by_vtk_exodus(path)
    if path.suffix == ".mdpa":
        return [
            {name: np.loadtxt(rows.splitlines())[:, 1] for name, rows in found}
            for kind in ("Nodal", "Elemental")
            for found in [re.findall(rf"(?s)Begin {kind}Data (\w+)(.*?)End", path.read_text())]
        ]
    if path.suffix == ".h5m":
        with pytest.importorskip("h5py").File(path) as file:
            parts = file["tstt/nodes"], *file["tstt/elements"].values()
            return [{k: v[()] for k, v in part["tags"].items()} for part in parts]
    mesh = meshio.read(path, "gmsh" if path.suffix == ".msh" else None)
    return mesh.point_data, mesh.cell_data


@pytest.mark.parametrize("shape", CELLS)
@pytest.mark.parametrize("suffix", [suffix for suffix in MESH_FORMATS if suffix != ".gii"])
def test_a_cell_field_is_written_on_the_cells(tmp_path, suffix, shape):
    pytest.importorskip(NEEDS.get(suffix, "numpy"))
    path, thick = tmp_path / f"u{suffix}", 1 + np.arange(len(CELLS[shape])) / 7
    write_mesh(path, POINTS, CELLS[shape], {"u": U, "thick": 0 * U}, cell_values={"thick": thick})
    at_points, on_cells = stored_values(path)
    assert "thick" not in at_points
    np.testing.assert_allclose(np.ravel(at_points["u"]), U, rtol=1e-13)
    np.testing.assert_allclose(np.ravel(on_cells["thick"]), thick, rtol=1e-13)


def test_gifti_keeps_the_means_of_a_cell_field(tmp_path):
    pytest.importorskip("nibabel")
    write_mesh(tmp_path / "u.gii", POINTS, FACES, {"k": U}, cell_values={"k": FACES[:, 0]})
    np.testing.assert_allclose(read_contents(tmp_path / "u.gii").fields["k"], U, rtol=1e-7)


def test_a_gifti_surface_is_meant_to_hold_no_values(tmp_path):
    pytest.importorskip("nibabel")
    path = tmp_path / "m.SURF.gii"
    assert is_bare(path) and not is_bare(tmp_path / "m.func.gii")
    with pytest.warns(UserWarning, match="Workbench refuses"):
        write_mesh(path, POINTS, FACES, {"u": U})


def test_names_in_a_mat_file_are_valid_in_matlab_and_distinct(tmp_path):
    names = ["u_t0.25", "u_t0_25", "u_t1e-05", "u_local-mesh", "end", "_a", "\u03ba", "w" * 70]
    names.append("w" * 71)
    values = {name: U + number for number, name in enumerate(names)}
    write_mesh(tmp_path / "u.mat", POINTS, None, values)
    stored = {k: v for k, v in loadmat(tmp_path / "u.mat").items() if not k.startswith("__")}
    assert list(stored) == [
        *("points", "u_t0_25_2", "u_t0_25", "u_t1e_05", "u_local_mesh", "end_", "field_a"),
        *("field_u03ba", "w" * 63, "w" * 61 + "_2"),
    ]
    np.testing.assert_array_equal(np.hstack(list(stored.values())[1:]).T, list(values.values()))


# Each job is run once to learn its largest file, and then over old files under smaller limits.
FULL_DISK = """
import resource, sys
from pathlib import Path
import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull
from pdebench import InputError
from pdebench.drawing import field_series, meshes
from pdebench.files import cases, matrices, writing

points = np.random.default_rng(0).normal(size=(300, 3))
points /= np.linalg.norm(points, axis=1, keepdims=True)
cells, values = ConvexHull(points).simplices, {"u": points[:, 0]}
pair = {"L": sparse.eye_array(9, format="csr"), "M": sparse.csr_array(points)}
frames = [("0", values), ("1", {"u": points[:, 1]})]

def through_scratch(write, *arguments):
    def job(path):
        with writing.output_file(path) as scratch:
            write(scratch, *arguments)
    return job

def mesh(path):
    writing.write_mesh(path, points, cells, values)

def operator(path):
    matrices.write_matrices(path, pair, {}, np.arange(9))

def case(path):
    cases.write_case(path.parent, {"dim": 2, "points": points}, path.suffix[1:])

jobs = {f"u{suffix}": mesh for suffix in (*writing.MESH_FORMATS, *writing.BARE_FORMATS)}
jobs |= {f"L{suffix}": operator for suffix in matrices.MATRIX_FORMATS}
jobs |= {f"case{suffix}": case for suffix in (".csv", ".mat", ".npz")}
jobs["u.csv"] = through_scratch(writing.write_csv, points, values)
jobs["u.png"] = through_scratch(meshes.draw_mesh, points, cells, points[:, 0] > 0, cells[:0, :2])
jobs["u.gif"] = through_scratch(field_series.write_animation, points, cells, frames)
unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
for name, job in jobs.items():
    (folder := Path(name)).mkdir()
    job(folder / name)
    size = max(path.stat().st_size for path in folder.iterdir())
    old = {path: path.write_text("old") and "old" for path in folder.iterdir()}
    for limit in (size // 2, size - 20):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, unlimited[1]))
        try:
            job(folder / name)
            sys.exit(f"{name}: no error at {limit} of {size} bytes")
        except InputError as error:
            assert str(error).startswith(name) and "cannot write" in str(error), error
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
        assert {path: path.read_text("latin-1") for path in folder.iterdir()} == old, name
"""


@pytest.mark.long
def test_a_full_disk_keeps_the_old_files_in_every_format(tmp_path):
    for module in ("resource", "h5py", "nibabel"):
        pytest.importorskip(module)
    command = [sys.executable, "-c", FULL_DISK]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(list(tmp_path.iterdir())) > len(MESH_FORMATS)
