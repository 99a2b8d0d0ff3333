"""`eigen`, `evolve`, `operator` and `solve --reaction` on a user's files and arrays."""

from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from PIL import Image
from scipy import io, sparse
from scipy.sparse.linalg import spsolve

import pdebench
from files_helpers import sphere
from numerics_helpers import found, sphere_points
from pdebench import InputError
from pdebench.cli import main

POINTS, FACES = sphere(400)
Z = POINTS[:, 2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    meshio.write_points_cells("ball.ply", POINTS, [("triangle", FACES.astype(np.int32))])


def command(text):
    return main(text.split())


def collection(path):
    entries = ElementTree.parse(path).iter("DataSet")
    return {float(e.get("timestep")): meshio.read(e.get("file")).point_data for e in entries}


def test_modes_are_orthonormal_eigenvectors_of_the_matrices():
    result, operator = pdebench.eigen("ball.ply", 9), pdebench.discretize("ball.ply")
    modes, mass = result.values, operator.mass
    np.testing.assert_allclose(result.eigenvalues, [0, *[2] * 3, *[6] * 5], rtol=0.03, atol=1e-10)
    np.testing.assert_allclose(modes.T @ mass @ modes, np.eye(9), atol=1e-9)
    np.testing.assert_allclose(
        -operator.matrix @ modes, mass @ modes * result.eigenvalues, atol=1e-8
    )


def test_modes_of_a_cloud_of_two_parts_with_a_repeated_point():
    points = np.vstack([POINTS, 2 * POINTS + 9, POINTS[:1]])
    result = pdebench.eigen(points, 10, methods=["gmls", "calibrated-kernel"], estimate=False)
    expected = [0, 0, *[0.5] * 3, *[1.5] * 5]
    np.testing.assert_allclose(result.eigenvalues, expected, atol=3e-3)
    np.testing.assert_allclose(result.spectra["calibrated-kernel"], expected, atol=0.05)
    np.testing.assert_array_equal(result.values[-1], result.values[0])
    norms = (result.values[400:800, 2:] ** 2).mean(axis=0) * 16 * np.pi
    np.testing.assert_allclose(norms, 1, atol=0.03)


@pytest.mark.long
@pytest.mark.parametrize("out", ["m.vtu", "m.csv", "m.pvd", "m.png"])
def test_modes_are_written(out, capsys):
    assert command(f"eigen ball.ply --modes 4 --no-estimate --out {out}") == 0
    result = pdebench.eigen("ball.ply", 4, estimate=False)
    assert f"{result.eigenvalues[3]:.10g}" in capsys.readouterr().out
    if out == "m.png":
        assert Image.open(out).width > 600
        return
    last = {
        "m.vtu": lambda: meshio.read(out).point_data["mode_3"],
        "m.csv": lambda: np.genfromtxt(out, delimiter=",", names=True)["mode_3"],
        "m.pvd": lambda: collection(out)[3]["mode"],
    }[out]()
    np.testing.assert_allclose(last, result.values[:, 3], atol=1e-7)


@pytest.mark.long
def test_frames_follow_the_exact_solution():
    result = pdebench.evolve(POINTS, Z, 0.5, frames=6, method="gmls", exact="z*exp(-2*t)")
    np.testing.assert_allclose(result.times, [0, 0.1, 0.2, 0.3, 0.4, 0.5])
    np.testing.assert_allclose(result.frames, np.outer(np.exp(-2 * result.times), Z), atol=1.5e-3)
    np.testing.assert_array_equal(result.values, result.frames[-1])
    assert result.errors["gmls"]["error_max"] < 1.5e-3
    assert pdebench.evolve(POINTS, Z, 0.5, frames=1).frames.shape == (1, 400)


@pytest.mark.long
def test_species_on_the_command_line():
    """u + i v turns and decays; w only grows."""
    terms = "--initial u=z --initial v=0 --initial w=0 --reaction u=-3*v --reaction v=3*u"
    rest = "--forcing w=2*t --diffusion w=5 --until 0.5 --frames 3 -m gmls"
    assert command(f"evolve ball.ply {terms} {rest} --out f.pvd") == 0
    frames = collection("f.pvd")
    assert list(frames) == [0, 0.25, 0.5]
    for time, frame in frames.items():
        turned = Z * np.exp((3j - 2) * time)
        np.testing.assert_allclose(frame["u"] + 1j * frame["v"], turned, atol=1.5e-3)
        np.testing.assert_allclose(frame["w"], time**2, atol=1e-8)


@pytest.mark.long
def test_an_animation_has_every_frame():
    result = pdebench.evolve(
        POINTS, {"p": "z", "q": Z**2}, 0.3, frames=3, tolerance=1e-2, out="f.gif"
    )
    assert Image.open("f.gif").n_frames == 3
    assert result.frames["q"].shape == (3, 400) and set(result.values) == {"p", "q"}


@pytest.mark.long
@pytest.mark.parametrize("out", ["f.pvd", "f.csv"])
def test_frames_before_a_blow_up_stay(out, capsys):
    flags = "--initial 1 --reaction u^2 --until 1.6 --frames 5 --tolerance 1e-3"
    assert command(f"evolve ball.ply {flags} --out {out}") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "blows up" in line and f"the 3 frames before that are in {out}" in line
    if out == "f.csv":
        assert Path(out).read_text().startswith("x,y,z,u_t0,u_t0.4,u_t0.8\n")
    last = (
        collection(out)[0.8]["u"]
        if out == "f.pvd"
        else np.loadtxt(out, delimiter=",", skiprows=1)[:, -1]
    )
    np.testing.assert_allclose(last, 5, rtol=1e-3)


@pytest.mark.parametrize("name", ["fem", "gmls", "kansa", "local-kernel"])
def test_the_operators_rows_are_the_inputs_points(name):
    operator = pdebench.discretize(POINTS, cells=FACES, method=name, a="-1 - x^2")
    assert all(isinstance(m, sparse.sparray) for m in (operator.matrix, operator.mass))
    rhs = -(3 + POINTS[:, 0] ** 2) * Z
    np.testing.assert_allclose(spsolve(operator.matrix, operator.mass @ rhs), Z, atol=0.03)


@pytest.mark.long
@pytest.mark.parametrize("out", ["L.mat", "L.npz", "L.mtx"])
def test_written_matrices_solve_the_same_problem(out):
    case = found().problems["hemisphere-robin"].case(300, method="fem")
    cells = [("triangle", case.mesh.cells.astype(np.int32))]
    meshio.write_points_cells("cap.ply", np.array(case.points), cells)
    assert command(f"operator cap.ply --dirichlet y --where x>0 --neumann 2 --out {out}") == 0
    if out == "L.mat":
        matrix, mass, known = map(io.loadmat(out).get, "AMb")
    elif out == "L.npz":
        matrix, stored = sparse.load_npz(out), np.load(out)
        mass = sparse.csr_array(
            tuple(stored[f"M_{key}"] for key in ("data", "indices", "indptr")), matrix.shape
        )
        known = stored["b"]
    else:
        matrix, mass, known = (io.mmread(f"L{part}.mtx") for part in ("", "_M", "_b"))
    values = spsolve(sparse.csc_array(matrix), mass @ case.points[:, 2] - known.ravel())
    expected = pdebench.solve(
        "cap.ply", "z", dirichlet="y", where="x>0", neumann=2, estimate=False
    ).values
    np.testing.assert_allclose(values, expected, atol=1e-9)


def test_boundary_data_reach_the_right_part_of_a_cloud():
    cap = sphere_points(500, half=True)
    points = np.vstack([cap, cap + np.array([5, 0, 0])])[np.random.default_rng(0).permutation(1000)]
    level = np.where(points[:, 0] > 2, 3.0, 1.0)
    options = {"boundary": points[:, 2] == 0, "dirichlet": level, "methods": ["gmls"]}
    result = pdebench.solve(points, -(level**3), reaction="-u^3", estimate=False, **options)
    np.testing.assert_allclose(result.values, level, atol=1e-8)


def test_a_reaction_on_the_command_line(capsys):
    assert command("solve ball.ply --rhs -2*z-z^3 --reaction -u^3 --exact z -m gmls") == 0
    out = capsys.readouterr().out
    assert "Newton steps" in out and float(out.split("max error ")[1].split(",")[0]) < 2e-3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("eigen ball.ply --modes 401", "401 modes are asked for, but 400 nodes"),
        ("eigen ball.ply --modes 0", "modes must be a whole number from 1"),
        ("eigen ball.ply --out m.gif", "cannot write the extension '.gif'"),
        ("evolve ball.ply --initial z --until -1", "until must be a positive time"),
        ("evolve ball.ply --initial z --until 1 --frames 0", "frames must be"),
        ("evolve ball.ply --initial u=z --initial u=x --until 1", "once for each species"),
        ("evolve ball.ply --initial u=z --reaction v=u --until 1", "unknown species 'v'"),
        ("evolve ball.ply --initial z --until 1 --forcing log(0.5-t)", "forcing at time 0.5"),
        ("evolve ball.ply --initial z --until 1 --out ball.ply", "is the input file"),
        ("operator ball.ply -m fem -m gmls", "only one"),
        ("operator ball.ply --out L.vtu", "valid: .mat, .npz, .mtx"),
        ("solve ball.ply --rhs u", "cannot depend on u"),
    ],
)
def test_bad_input_gets_one_line(text, cause, capsys):
    assert command(text) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_an_eigenvalue_problem_takes_no_boundary_data():
    cap = sphere_points(200, half=True)
    with pytest.raises(InputError, match="homogeneous"):
        pdebench.eigen(cap, 3, boundary=cap[:, 2] == 0, dirichlet=1)
