"""The references of the vector problems, the suite vector-1, and entering it from Octave."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import eigh

import pdebench
from numerics_helpers import found, method, sample_of
from pdebench import Trial
from pdebench.cli import main
from pdebench.runner.evaluation.guesses import guess_error
from pdebench_vector.exact import tangent_part
from pdebench_vector.problems import PROBLEMS, VECTOR_1
from suite_helpers import frozen_board

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "vector.md"


def trial_of(problem, size, sampling="grid"):
    return Trial(sample_of(problem, size, sampling), pdebench.Method())


class Collocation:
    """Fourier collocation on a periodic grid, with ambient components and projections alone.

    The covariant derivative is P d u. The Hodge Laplacian is formed from the divergence and the
    curl, and so takes no curvature.
    """

    def __init__(self, trial):
        side = round(len(trial.points) ** 0.5)
        assert side % 2 and side**2 == len(trial.points)
        waves, (s, t) = np.fft.fftfreq(side, 1 / side), trial.evaluate(["s", "t"]).T
        slope = np.fft.ifft(1j * waves[:, None] * np.fft.fft(np.eye(side), axis=0), axis=0).real
        i, j = (np.rint((x - x.min()) * side / (2 * np.pi)).astype(int) for x in (s, t))
        self.d = np.array([slope[p][:, p] * np.equal.outer(q, q) for p, q in [(i, j), (j, i)]])
        self.frames, triangle = np.linalg.qr((self.d @ trial.points).transpose(1, 2, 0))
        signs = np.sign(np.einsum("kii->ki", triangle))  # so that the frames are smooth
        self.frames, triangle = self.frames * signs[:, None], triangle * signs[:, :, None]
        # The highest waves would alias when they are multiplied by the frames.
        kept, angles = np.arange(1, side // 2 - 2), 2 * np.pi * np.arange(side)[:, None] / side
        basis = np.c_[np.ones(side), np.cos(angles * kept), np.sin(angles * kept)]
        self.basis = (basis[i, :, None] * basis[j, None, :]).reshape(side**2, -1)
        self.area, self.inverse = abs(np.linalg.det(triangle)), np.linalg.inv(triangle)

    def terms(self, laplacian):
        """Matrices for the components in the frames, whose squares sum to the weak form of -L."""
        along = np.einsum("kmj,mkl->jkl", self.inverse, self.d)
        rows = np.einsum("jkl,kai,lam->ijklm", along, self.frames, self.frames, optimize=True)
        rows = rows.reshape(2, 2, len(self.area), -1)
        hodge = [rows[0, 0] + rows[1, 1], rows[0, 1] - rows[1, 0]]
        return hodge if laplacian == "hodge" else [*rows[0], *rows[1]]

    def components(self, fields):
        return np.einsum("kai,ka...->ki...", self.frames, fields).reshape(-1, *fields.shape[2:])


@pytest.mark.long
@pytest.mark.parametrize("name", ["torus-bochner", "torus-hodge", "ring-bochner", "ring-hodge"])
def test_collocation_confirms_each_computed_spectrum(name):
    problem = found().problems[name]
    trial = trial_of(problem, 37**2 if "ring" in name else 29**2)
    grid, exact = Collocation(trial), problem.reference_values(trial)
    root = grid.area[:, None] ** 0.5
    basis = np.linalg.qr(root * grid.basis)[0] / root
    terms = (root * term for term in grid.terms(problem.laplacian))
    terms = (np.hstack([term[:, 0::2] @ basis, term[:, 1::2] @ basis]) for term in terms)
    values, vectors = eigh(sum(t.T @ t for t in terms), subset_by_index=(0, problem.modes - 1))
    vectors = np.stack([basis @ part for part in np.split(vectors, 2)], 1).reshape(-1, len(values))
    assert np.abs(values - exact[: problem.modes]).max() < problem.accuracy
    fields = grid.components(problem.reference_modes(trial))[:, : problem.modes]
    assert (
        np.abs(fields - vectors @ np.linalg.lstsq(vectors, fields)[0]).max()
        < 1e-4 * np.abs(fields).max()
    )


@pytest.mark.long
def test_the_torus_has_the_eigenvalues_of_its_separated_problem():
    values = found().problems["torus-hodge"].eigenvalues()
    assert values[::2] == pytest.approx([0, *[0.249368057] * 2, *[0.794567802] * 2, 0.976731313])


@pytest.mark.long
@pytest.mark.parametrize("name", ["torus-vector", "twisted-vector"])
def test_collocation_confirms_the_right_hand_side_in_a_chart(name):
    problem = found().problems[name]
    trial = trial_of(problem, 41**2)
    grid, u, f = Collocation(trial), problem.reference_values(trial), problem.forcing_values(trial)
    weak = sum(grid.area * (t @ grid.components(u)) @ t for t in grid.terms(problem.laplacian))
    applied = -weak / np.repeat(grid.area, 2)
    assert np.abs(applied - grid.components(f - trial.case.a[:, None] * u)).max() < 1e-3


@pytest.mark.long
@pytest.mark.parametrize("name", ["pebble-vector", "two-handles-vector", "solid-vector"])
def test_the_hodge_laplacian_commutes_with_the_gradient_on_a_level_set(name):
    """L grad g = grad Lap g, for the scalar kind's Lap g, which is differenced along the shape."""
    shape = found().problems[name].manifold
    gradient = ["x2*cos(x1*x2)", "x1*cos(x1*x2)", "2*x3", 0][: len(shape.box)]
    problem = replace(found().problems[name], laplacian="hodge", exact=gradient, a=-1)
    trial = trial_of(problem, 40, "random")
    applied = problem.forcing_values(trial) + problem.reference_values(trial)
    scalar = pdebench.Problem("g", shape, exact="sin(x1*x2) + x3^2")
    case = scalar.case(40, "random", method=method("random-features"))
    step = 1e-5 * tangent_part(np.cos(7 * trial.points), trial, "")
    ahead, behind = (case.at(trial.points + sign * step).rhs for sign in (1, -1))
    assert np.allclose((ahead - behind) / 2, (applied * step).sum(axis=1), rtol=1e-4, atol=1e-10)


@pytest.mark.parametrize("name", ["sphere-bochner", "sphere-hodge"])
def test_the_spheres_fields_are_independent_and_have_their_eigenvalues(name):
    problem = found().problems[name]
    trial, steady = trial_of(problem, 30), found().problems["pebble-vector"]
    fields = problem.reference_modes(trial)
    assert np.linalg.matrix_rank(fields.reshape(90, -1)) == 17
    for k in (0, 5, 6, 15, 16):
        one = replace(steady, manifold=problem.manifold, laplacian=problem.laplacian)
        f = replace(one, exact=problem.eigenfunctions[k]).forcing_values(trial_of(problem, 30))
        assert np.allclose(f, -problem.eigenvalues[k] * fields[..., k])


@pytest.mark.long
def test_no_guess_earns_a_digit():
    for problem in PROBLEMS:
        if problem.kind == "vector-steady":
            sample = sample_of(problem, 500, "random")
            size = np.abs(problem.reference_values(Trial(sample, pdebench.Method()))).max()
            assert guess_error(sample) > size / 3, problem.name


@pytest.mark.long
@pytest.mark.usefixtures("shared_worker")
def test_the_suite_can_be_frozen_and_has_a_board(tmp_path):
    parts = [replace(part, sizes=[600]) for part in VECTOR_1.parts]
    _, rows = frozen_board(replace(VECTOR_1, parts=parts), tmp_path, ["gmls"])
    digits = {row["kind"]: float(row["digits"]) for row in rows}
    assert digits["smooth"] > 1 and digits["smooth"] > digits["hard"] > 0
    page = (tmp_path / "results" / "vector-1" / "report.html").read_text("utf-8")
    assert "Eigenfields" in page and "Hodge Laplacian" in page


def block(language):
    return re.search(f"```{language}\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("octave"), reason="octave is not installed")
@pytest.mark.usefixtures("shared_worker")
def test_a_scalar_octave_program_enters_unchanged(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new-plugin", "my-m", "--language", "matlab"]) == 0
    assert (
        main(["check", "my-m/study.toml", "--kind", "vector-steady", "--kind", "vector-eigen"]) == 0
    )


@pytest.mark.usefixtures("shared_worker", "no_thumbnails")
@pytest.mark.long
def test_the_pages_study_is_exported_and_every_form_of_answer_scored(tmp_path, no_report):
    from scipy.io import loadmat, savemat

    study, cases, out = tmp_path / "study.toml", tmp_path / "cases", tmp_path / "out"
    study.write_text(block("toml"))
    assert main(f"export {study} -n 150 --out {cases}".split()) == 0
    (spin,), (modes,) = (list(cases.glob(f"{name}*")) for name in ("spin", "modes"))
    case = loadmat(spin / "case.mat")
    assert (case["kind"], case["laplacian"]) == ("vector-steady", "bochner")
    assert loadmat(modes / "case.mat")["modes"] == 6
    x = loadmat(modes / "case.mat")["points"]
    rotations = np.cross(x[:, None], np.eye(3)).swapaxes(1, 2)
    fields = np.dstack([rotations, np.eye(3) - x[:, :, None] * x[:, None]])

    def scored(steady, eigen):
        savemat(spin / "answer.mat", steady)
        savemat(modes / "answer.mat", eigen)
        main(f"score {cases} --name mine --out {out}".split())
        return {r["problem"]: r for r in pdebench.load_records(out)}

    records = scored({"u": -case["vector_rhs"] / 2}, {"eigenvalues": 2 * np.eye(6), "u": fields})
    assert records["spin"]["error_max"] < 1e-12 and records["modes"]["error_max"] == 0
    assert records["modes"]["eigenspace_error"] < 1e-7
    records = scored({"A": -2 * np.eye(450)}, {"eigenvalues": [2.2] * 6})
    assert records["spin"]["error_max"] < 1e-2
    assert records["modes"]["error_max"] == pytest.approx(0.1)
    records = scored({"u": np.ones(150)}, {"eigenvalues": [2] * 5})
    assert "not 150 x 3 or 450" in records["spin"]["reason"]
    assert "not (6,) or longer" in records["modes"]["reason"]
