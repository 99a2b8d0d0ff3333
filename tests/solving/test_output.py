"""Output: every file that is written holds the solution, and is whole."""

import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy.io import loadmat, mmread

import pdebench
from files_helpers import as_set, sheet, sphere
from pdebench.cli import main
from pdebench.drawing.fields import draw_field
from pdebench.files.reading import read_contents
from pdebench.geometry.repair.shape import build_geometry
from pdebench.manifolds.loading import read_geometry
from pdebench.solving.results.output import check_output, write_solution
from pdebench.support.errors import InputError

POINTS, FACES = sphere()
PATH = np.column_stack([np.arange(59), np.arange(1, 60)])
SHAPES = {"surface": (POINTS, FACES), "curve": (POINTS, PATH), "cloud": (POINTS[:, :2], None)}
U = POINTS[:, 0] / 3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("suffix", [".vtu", ".VTK", ".ply", ".msh"])
def test_mesh_output_reads_back_exactly(tmp_path, capfd, shape, suffix):
    geometry, path = build_geometry(*SHAPES[shape]), tmp_path / f"u{suffix}"
    write_solution(path, geometry, {"u": U, "u_gmls": -U})
    again = read_geometry(path)
    np.testing.assert_array_equal(again.points[:, : geometry.points.shape[1]], geometry.points)
    np.testing.assert_array_equal(again.cells, geometry.cells)
    np.testing.assert_array_equal([again.fields["u"], again.fields["u_gmls"]], [U, -U])
    assert list(tmp_path.iterdir()) == [path] and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", [".vtk", ".avs", ".tec"])
def test_meshio_finds_the_solution(tmp_path, suffix):
    path = tmp_path / f"u{suffix}"
    write_solution(path, build_geometry(POINTS, FACES), {"u": U})
    mesh = meshio.read(path)
    np.testing.assert_allclose(mesh.point_data["u"].ravel(), U, rtol=1e-13)
    assert as_set(mesh.cells[0].data) == as_set(FACES) and list(tmp_path.iterdir()) == [path]


def test_text_output_holds_plain_numbers(tmp_path):
    write_solution(tmp_path / "u.mdpa", build_geometry(POINTS, FACES), {"u": U})
    assert f"\n1 {float(U[0])}\n" in (tmp_path / "u.mdpa").read_text()


def test_csv_has_one_exact_row_for_each_input_point(tmp_path):
    points = np.vstack([[5, 5, 5], POINTS, POINTS[7]])
    write_solution(tmp_path / "u.csv", build_geometry(points, FACES + 1), {"u": U, "u_gmls": -U})
    assert (tmp_path / "u.csv").read_text().startswith("x,y,z,u,u_gmls\n5.0,5.0,5.0,NaN,NaN\n")
    table = np.loadtxt(tmp_path / "u.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(table[:, :4], np.column_stack([points, [np.nan, *U, U[7]]]))


def by_input_row(path):
    """The points, triangles and u that another library finds in a file."""
    if path.suffix in (".npz", ".mat"):
        stored, base = (np.load(path), 0) if path.suffix == ".npz" else (loadmat(path), 1)
        return stored["points"], stored["faces"] - base, stored["u"].ravel()
    if path.suffix == ".gii":
        return [array.data for array in pytest.importorskip("nibabel").load(path).darrays]
    if path.suffix == ".vtp":
        contents = read_contents(path)
        return contents.points, contents.faces[0], contents.fields["u"].ravel()
    mesh = meshio.read(path, "gmsh" if path.suffix == ".msh" else None)
    return mesh.points, mesh.cells[0].data, mesh.point_data["u"].ravel()


@pytest.mark.parametrize(
    "suffix", [".vtu", ".vtk", ".vtp", ".ply", ".msh", ".avs", ".tec", ".gii", ".npz", ".mat"]
)
def test_a_mesh_has_one_row_for_each_input_point(tmp_path, suffix):
    if suffix in (".gii", ".vtp"):
        pytest.importorskip({".gii": "nibabel", ".vtp": "vtkmodules"}[suffix])
    points = np.vstack([[5, 5, 5], [np.nan] * 3, POINTS, POINTS[7]])
    faces = FACES + 2
    faces[tuple(np.argwhere(FACES == 7)[-1])] = 62  # one corner uses the duplicate
    write_solution(path := tmp_path / f"u{suffix}", build_geometry(points, faces), {"u": U})
    written, cells, u = by_input_row(path)
    np.testing.assert_allclose(written, points, rtol=1e-7)
    np.testing.assert_allclose(u, [np.nan, np.nan, *U, U[7]], rtol=1e-7)
    np.testing.assert_array_equal(cells, FACES + 2)


def test_a_cloud_has_no_cell_at_a_point_without_a_position(tmp_path):
    geometry = build_geometry(np.vstack([[np.nan] * 3, POINTS]))
    write_solution(tmp_path / "u.vtu", geometry, {"u": U})
    _, cells, u = by_input_row(tmp_path / "u.vtu")
    np.testing.assert_array_equal(u, [np.nan, *U])
    np.testing.assert_array_equal(cells.ravel(), np.arange(1, 61))


def test_each_frame_of_a_series_has_the_input_rows(tmp_path):
    points, out = np.vstack([[5, 5, 5], POINTS]), tmp_path / "m.pvd"
    result = pdebench.eigen(points, modes=2, cells=FACES + 1, out=out, estimate=False)
    (mode,) = meshio.read(tmp_path / "m_0001.vtu").point_data.values()
    np.testing.assert_array_equal(mode, result.values[:, 1])
    assert np.isnan(mode).tolist() == [True] + [False] * 60


def test_matrix_market_files_say_which_row_each_point_has(tmp_path):
    out, index = tmp_path / "L.mtx", tmp_path / "L_index.mtx"
    pdebench.discretize(np.vstack([[5, 5, 5], POINTS]), cells=FACES + 1, method="fem", out=out)
    np.testing.assert_array_equal(mmread(index).ravel(), np.arange(61))
    pdebench.discretize(POINTS, cells=FACES, method="fem", out=out)
    np.testing.assert_array_equal(mmread(index).ravel(), np.arange(1, 61))


def test_csv_in_five_dimensions_reads_back(tmp_path):
    points = np.column_stack([POINTS, POINTS[:, :2] ** 2])
    write_solution(tmp_path / "u.csv", build_geometry(points), {"u": U})
    again = read_geometry(tmp_path / "u.csv")
    np.testing.assert_array_equal(again.points, points)
    np.testing.assert_array_equal(again.fields["u"], U)


@pytest.mark.parametrize(
    ("name", "dimension", "cause"),
    [
        ("u.doc", 3, "extension '.doc'"),
        ("u.obj", 3, "cannot hold the solution"),
        ("u.stl", 3, "cannot hold the solution"),
        ("u.tec", 3, "cannot hold a cloud"),
        ("u.label.gii", 3, "only whole numbers"),
        ("u.vtu", 4, r"R\^4"),
        ("absent/u.csv", 3, "does not exist"),
    ],
)
def test_unfit_output_is_refused_beforehand(tmp_path, name, dimension, cause):
    with pytest.raises(InputError, match=cause):
        check_output(tmp_path / name, build_geometry(np.eye(5, dimension)))
    assert not any(tmp_path.iterdir())


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(figure, path, **options):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Figure, "savefig", fill_the_disk)
    (path := tmp_path / "u.png").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_solution(path, build_geometry(POINTS), {"u": U})
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_png_has_a_panel_for_each_solution(tmp_path):
    write_solution(tmp_path / "u.png", build_geometry(POINTS[:, :2]), {"u": U, "u_gmls": 0 * U})
    assert imread(tmp_path / "u.png").shape[:2] == (750, 1800)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("points", "cells", "projection"),
    [
        (POINTS + 1e6, FACES, "3d"),
        (POINTS, PATH, "3d"),
        (np.hstack([POINTS, POINTS**2]), None, "3d"),
        (sheet()[0], build_geometry(*sheet()).cells, "rectilinear"),
        (POINTS[:, :2], PATH, "rectilinear"),
        (POINTS[:, :1], None, "rectilinear"),
    ],
)
def test_a_panel_shows_both_signs_of_the_field(points, cells, projection):
    figure, values = Figure(figsize=(3, 3), dpi=80), points[:, 0] - points[:, 0].mean()
    axes = draw_field(figure, (1, 1, 1), points, cells, values, cmap="bwr", limits=(-0.1, 0.1))
    assert (axes.name, figure.axes[1].get_ylim()) == (projection, (-0.1, 0.1))
    figure.axes[1].set_visible(False)
    (canvas := FigureCanvasAgg(figure)).draw()
    red, _, blue, _ = np.asarray(canvas.buffer_rgba(), dtype=int).T
    assert (red > blue + 100).sum() > 30 and (blue > red + 100).sum() > 30


@pytest.mark.parametrize("command", ["solve", "mesh"])
def test_a_cell_field_stays_on_the_cells(tmp_path, command):
    thick = np.where(POINTS[FACES, 0].mean(axis=1) > 0, 4.0, 1.0)
    first, second = tmp_path / "first.vtu", tmp_path / "second.vtu"
    meshio.write(first, meshio.Mesh(POINTS, [("triangle", FACES)], cell_data={"thick": [thick]}))
    terms = ["--rhs", "z", "--kappa", "thick"] * (command == "solve")
    assert main([command, str(first), *terms, "--out", str(second)]) == 0
    np.testing.assert_array_equal(read_geometry(second).cell_fields["thick"], thick)
    before, after = (pdebench.solve(f, "z", a=-1, kappa="thick").values for f in (first, second))
    np.testing.assert_allclose(after, before, atol=1e-12)


def test_frames_in_a_mat_file_have_names_that_matlab_can_use(tmp_path):
    result = pdebench.evolve(POINTS, "z", 0.5, cells=FACES, frames=3, out=tmp_path / "e.mat")
    stored = loadmat(tmp_path / "e.mat")
    assert all(name.isidentifier() for name in stored)
    np.testing.assert_array_equal(stored["u_t0_25"].ravel(), result.frames[1])


def test_the_triangles_of_a_strip_are_written_with_one_orientation(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 6\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    rows = "".join(f"{k // 2} {k % 2} 0\n" for k in range(6))
    (tmp_path / "strip.ply").write_text(f"{header}{rows}6 0 1 2 3 4 5\n")
    assert main(["mesh", str(tmp_path / "strip.ply"), "--out", str(tmp_path / "s.obj")]) == 0
    mesh = meshio.read(tmp_path / "s.obj")
    a, b, c = np.moveaxis(mesh.points[mesh.cells[0].data], 1, 0)
    assert np.cross(b - a, c - a)[:, 2].tolist() == [-1] * 4
