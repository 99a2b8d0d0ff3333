"""Formats that come through other libraries, cell data, groups, and unusual but valid text."""

import gzip
import importlib
from itertools import pairwise

import meshio
import numpy as np
import pytest
from scipy.io import savemat

import pdebench
from numerics_helpers import sample_of
from pdebench import InputError
from pdebench.files.writing import write_mesh
from pdebench.manifolds.loading import read_geometry

SAMPLE = sample_of("sphere", 200, "grid")
POINTS, CELLS = np.array(SAMPLE.base_case.points), SAMPLE.cells
MESH = meshio.Mesh(POINTS, [("triangle", CELLS)])


def need(module):
    return pytest.importorskip(module, reason="pip install '.[formats]'")


def _vtk(path, lz4=False):
    need("vtkmodules")
    core, xml = (
        importlib.import_module(f"vtkmodules.{name}") for name in ("vtkFiltersCore", "vtkIOXML")
    )
    write_mesh(path.with_name("plain.vtp"), POINTS, CELLS, {"u": POINTS[:, 2]})
    stages = [
        xml.vtkXMLPolyDataReader(),
        *[core.vtkStripper()] * (not lz4),
        core.vtkAppendFilter(),
        xml.vtkXMLUnstructuredGridWriter(),
    ]
    stages[0].SetFileName(str(path.with_name("plain.vtp")))
    for before, after in pairwise(stages):
        after.SetInputConnection(before.GetOutputPort())
    stages[-1].SetFileName(str(path))
    if lz4:
        stages[-1].SetCompressorTypeToLZ4()
    stages[-1].Write()


def _las(path):
    laspy = need("laspy")
    cloud = laspy.create()
    cloud.header.scales = [1e-7] * 3
    cloud.x, cloud.y, cloud.z = POINTS.T
    cloud.write(path)


def _hdf5_mat(path):
    with need("h5py").File(path, "w", userblock_size=512) as file:
        file["V"], file["F"] = POINTS.T, CELLS.T + 1.0
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def _zipped(path):
    MESH.write(path.with_suffix(""))
    path.write_bytes(gzip.compress(path.with_suffix("").read_bytes()))


def _freesurfer_text(path):
    rows = [" ".join(map(str, [*row, 0])) for row in (*POINTS.tolist(), *CELLS.tolist())]
    path.write_text("\n".join(["#!ascii version", f"{len(POINTS)} {len(CELLS)}", *rows, ""]))


def _free_off(path):
    words = [*map(str, POINTS.ravel().tolist()), *map(str, np.c_[[3] * len(CELLS), CELLS].ravel())]
    lines = (" ".join(words[i : i + 7]) for i in range(0, len(words), 7))
    path.write_text(f"OFF\n{len(POINTS)} {len(CELLS)} 0\n" + "\n".join(lines) + "\n")


def _odd_obj(path):
    MESH.write(path)
    path.write_text("ctech cparm 1.0\ng one \\\n two\n" + path.read_text())


MESHES = {
    "strips.vtu": _vtk,
    "lz4.vtu": lambda path: _vtk(path, lz4=True),
    "s.mat": lambda path: savemat(
        path, {"shape": {"vertices": POINTS.T, "TRI": CELLS.T + 1}}, do_compression=True
    ),
    "v73.mat": _hdf5_mat,
    "s.npz": lambda path: np.savez_compressed(path, vertices=POINTS, faces=CELLS),
    "s.xdmf": lambda path: need("h5py") and MESH.write(path),
    "s.mesh": MESH.write,
    "lh.pial": lambda path: need("nibabel.freesurfer").write_geometry(path, POINTS, CELLS),
    "lh.pial.asc": _freesurfer_text,
    "s.glb": lambda path: need("trimesh").Trimesh(POINTS, CELLS, process=False).export(path),
    "s.obj.gz": _zipped,
    "free.off": _free_off,
    "odd.obj": _odd_obj,
}
CLOUDS = {
    "s.las": _las,
    "s.laz": _las,
    "s.pcd": lambda path: need("pypcd4").PointCloud.from_xyz_points(POINTS).save(path),
    "columns.npy": lambda path: np.save(path, POINTS.T),
    "normals.npy": lambda path: np.save(path, np.c_[POINTS, POINTS]),
    "vectors.mat": lambda path: savemat(path, dict(zip("xyz", POINTS.T, strict=True))),
    "ids.csv": lambda path: path.write_text(
        "id,x,y,z\n"
        + "".join(
            f"{'#' * (i % 2)}{i},{x},{y},{z}\n" for i, (x, y, z) in enumerate(POINTS.tolist())
        )
    ),
    "breaks.csv": lambda path: path.write_text(
        "x,y,z,note\n" + "".join(f'{x},{y},{z},"two\nlines"\n' for x, y, z in POINTS.tolist())
    ),
}


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", [*MESHES, *CLOUDS])
def test_each_format_is_read_whole_and_refused_when_truncated(tmp_path, name):
    (MESHES | CLOUDS)[name](path := tmp_path / name)
    geometry = read_geometry(path)
    np.testing.assert_allclose(geometry.points, POINTS, atol=1e-6)
    cells = [] if geometry.cells is None else sorted(np.sort(geometry.cells).tolist())
    assert cells == (sorted(np.sort(CELLS).tolist()) if name in MESHES else [])
    if not name.endswith((".csv", ".obj")):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
        with pytest.raises(InputError, match=name):
            read_geometry(path)


@pytest.mark.parametrize(
    ("suffix", "module"),
    [(".vtp", "vtkmodules"), (".mat", "scipy"), (".npz", "numpy"), (".gii", "nibabel")],
)
def test_what_is_written_reads_back(tmp_path, suffix, module):
    need(module)
    out = tmp_path / f"u{suffix}"
    fields = {"file": POINTS[:, 0]}
    result = pdebench.solve(POINTS, "-2*z", cells=CELLS, fields=fields, out=out, estimate=False)
    if suffix in (".vtp", ".gii"):
        out.write_text(out.read_text(), encoding="utf-16")
    back = read_geometry(out)
    np.testing.assert_array_equal(back.cells, CELLS)
    np.testing.assert_allclose(
        [back.fields["u"], back.fields["file"]], [result.values, POINTS[:, 0]], atol=1e-6
    )


def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch):
    monkeypatch.setattr("pdebench.files.formats.libraries.find_spec", lambda _: None)
    (tmp_path / "s.las").write_bytes(b"LASF")
    with pytest.raises(InputError, match=r"needs laspy: pip install .*\[formats\]"):
        read_geometry(tmp_path / "s.las")


def test_the_size_limit_applies_to_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("pdebench.files.reading.MAX_BYTES", 3000)
    monkeypatch.setattr("pdebench.support.limits.MAX_BYTES", 3000)
    (tmp_path / "s.csv.gz").write_bytes(gzip.compress(b"1,2,3\n" * 9000))
    np.savez_compressed(tmp_path / "s.npz", points=np.zeros((9000, 3)))
    savemat(tmp_path / "s.mat", {"points": np.zeros((9000, 3))}, do_compression=True)
    for name in ("s.csv.gz", "s.npz", "s.mat"):
        with pytest.raises(InputError, match="unpacks to more than"):
            read_geometry(tmp_path / name)


def test_a_row_that_is_commented_out_stays_out(tmp_path):
    rows = [",".join(map(str, row)) for row in POINTS.tolist()]
    (tmp_path / "s.csv").write_text("\n".join(["x,y,z", "#3,0.1,0.2", *rows, "nan,nan,nan", ""]))
    geometry = read_geometry(tmp_path / "s.csv")
    assert geometry.index.tolist() == [*range(200), -1]


@pytest.mark.parametrize(
    ("name", "kind"), [("c.vtu", "vtu"), ("c.vtk", "vtk"), ("c.msh", "gmsh22")]
)
def test_a_cell_field_is_taken_to_the_points(tmp_path, name, kind):
    mesh = meshio.Mesh(POINTS, MESH.cells, cell_data={"kap": [POINTS[CELLS, 2].mean(axis=1)]})
    mesh.write(tmp_path / name, kind)
    np.testing.assert_allclose(
        read_geometry(tmp_path / name).fields["kap"], POINTS[:, 2], atol=0.06
    )


VERSIONS = {
    "2.2": "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n$Elements\n3\n1 1 2 7 1 2 3\n"
    "2 2 2 8 1 1 2 3\n3 2 2 8 1 1 3 4\n$EndElements\n",
    "4.1": "$Entities\n0 1 1 0\n5 0 0 0 1 1 0 1 7 0\n1 0 0 0 1 1 0 1 8 0\n$EndEntities\n"
    "$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes\n"
    "$Elements\n2 3 1 3\n1 5 1 1\n1 2 3\n2 1 2 2\n2 1 2 3\n3 1 3 4\n$EndElements\n",
}


@pytest.mark.parametrize("version", VERSIONS)
def test_physical_groups_are_fields(tmp_path, version):
    names = '$PhysicalNames\n2\n1 7 "right side"\n2 8 "plate"\n$EndPhysicalNames\n'
    (path := tmp_path / "g.msh").write_text(
        f"$MeshFormat\n{version} 0 8\n$EndMeshFormat\n{names}{VERSIONS[version]}"
    )
    assert pdebench.solve(path, 0, dirichlet="right_side * plate").values.tolist() == [0, 1, 1, 0]
    assert np.allclose(pdebench.solve(path, 0, dirichlet=2, where="right_side").values, 2)
