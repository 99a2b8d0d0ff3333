"""The needs that are computed from the points: estimated tangents, and a closest-point band."""

import sys
from pathlib import Path

import numpy as np
import pytest

import pdebench
from exchange_helpers import export, score
from numerics_helpers import sample_of
from pdebench.method.parameters import instantiate
from pdebench.report.analysis.method_series import track_of

#: E1 D - gamma (I - E3) of von Glehn, März and Macdonald, from the case's variables alone.
PROGRAM = """
import itertools, sys
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

def answer(folder, form):
    c = dict(np.load(f"{folder}/case.npz"))
    h, (K, n) = float(c["band_step"]), c["band_points"].shape
    assert np.allclose(c["band_origin"] + h * c["band_subscripts"], c["band_points"])
    number = np.full(c["band_shape"], -1)
    number[tuple(c["band_subscripts"].T)] = np.arange(K)

    def shifted(subscripts, weights):
        columns = number[tuple(subscripts.T)]
        rows = np.flatnonzero(columns >= 0)
        return sparse.csr_array((weights[rows], (rows, columns[rows])), (K, K))

    def extension(offsets):
        cell, t = np.divmod((c["band_closest"] - c["band_origin"]) / h, 1)
        basis = {i: np.prod([(t - j) / (i - j) for j in offsets if j != i], 0) for i in offsets}
        corners = list(itertools.product(offsets, repeat=n))
        weights = (np.prod([basis[i][:, a] for a, i in enumerate(at)], 0) for at in corners)
        return sum(shifted(cell.astype(int) + at, w) for at, w in zip(corners, weights))

    one, steps = sparse.eye_array(K), [*np.eye(n, dtype=int), *-np.eye(n, dtype=int)]
    D = (sum(shifted(c["band_subscripts"] + s, np.ones(K)) for s in steps) - 2 * n * one) / h**2
    A = extension((0, 1)) @ D - 2 * n / h**2 * (one - extension((-1, 0, 1, 2)))
    A = sparse.csr_array(A + sparse.diags_array(c["band_a"]))
    if form == "u":
        np.savez(f"{folder}/answer.npz", u=spsolve(A, c["band_rhs"]))
    elif form == "modes":
        values, modes = np.linalg.eig(-A.toarray())
        lowest = np.argsort(values.real)[: c["modes"] + 2]
        np.savez(f"{folder}/answer.npz", eigenvalues=values[lowest], u=modes[:, lowest])
    else:
        sparse.save_npz(f"{folder}/answer.npz", A)

if __name__ == "__main__":
    answer(".", sys.argv[1])
"""
RING = """
[[problem]]
name = "ring"
embedding = ["cos(t)", "sin(t)"]
ranges = { t = [0, "2*pi"] }
periodic = ["t"]
"""
STEADY = 'exact = "sin(2*t) + cos(t)"\na = "-2 - x"\n'
SPECTRUM = 'eigenvalues = [0, 1, 1]\neigenfunctions = ["1", "cos(t)", "sin(t)"]\n'


def observed_order(records, dim):
    coarse, fine = sorted(records, key=lambda record: record["n"])
    return dim * np.log(coarse["error_max"] / fine["error_max"]) / np.log(fine["n"] / coarse["n"])


def answer_by_files(form, *arguments, n):
    program = {"__name__": "program"}
    exec(PROGRAM, program)
    for folder in export(*arguments, "--needs", "band", "--format", "npz", n=n):
        program["answer"](folder, form)
    return score()


@pytest.mark.long
@pytest.mark.parametrize(
    ("form", "problem"),
    [("u", STEADY), ("A", STEADY), ("modes", SPECTRUM)],
    ids=["u", "A", "modes"],
)
def test_a_closest_point_program_is_second_order_through_files(form, problem):
    Path("study.toml").write_text(RING + problem)
    records = answer_by_files(form, "study.toml", n="70,210")
    assert observed_order(records, 1) == pytest.approx(2, abs=0.3)
    assert all(r["dofs"] > 2 * r["n"] and track_of(r["given"]) == "points" for r in records)
    assert form != "modes" or max(record["eigenspace_error"] for record in records) < 0.01
    documented = Path("cases/README.md").read_text()
    for case in Path("cases").glob("*/case.npz"):
        assert [name for name in np.load(case) if f"`{name}`" not in documented] == []


@pytest.mark.long
def test_a_closest_point_command_is_second_order_on_the_sphere():
    Path("program.py").write_text(PROGRAM)
    Path("study.toml").write_text(
        f'[[method]]\nname = "cp"\nformat = "npz"\nneeds = ["band"]\n'
        f'command = ["{sys.executable}", "{{here}}/program.py", "A"]'
    )
    records = pdebench.run("study.toml", problems=["sphere"], sizes=[800, 2400], report=False)
    assert observed_order(records, 2) == pytest.approx(2, abs=0.3)


def needing(*needs):
    return type("Needing", (pdebench.Method,), {"name": "needing", "needs": needs})


def test_a_plugin_is_told_how_to_get_a_band():
    with pytest.raises(pdebench.InputError, match="ClosestPointBand"):
        instantiate(needing("band"), {})


def test_estimated_tangents_are_fourth_order_and_in_the_points_track():
    errors = []
    for n in (500, 2000):
        given = sample_of("sphere", n, "random").method_input(needing("estimated-tangents")())
        case = given.case
        frames = np.dstack([case.tangents, case.normals])
        assert np.abs(frames.swapaxes(1, 2) @ frames - np.eye(3)).max() < 1e-12
        errors.append(np.linalg.norm(np.cross(case.normals, case.points), axis=1).mean())
    assert 1e-9 < errors[1] < errors[0] / 2**3.7
    assert (given.given, track_of(given.given)) == (["points", "estimated-tangents"], "points")


@pytest.mark.long
def test_tangents_are_estimated_where_there_are_no_exact_ones():
    problems = "-p", "can", "-p", "noisy-peanut"
    cases = export(*problems, "--needs", "estimated-tangents", "--format", "npz", n=400)
    assert len(cases) == 2
    for case in (np.load(folder / "case.npz") for folder in cases):
        np.testing.assert_allclose(np.linalg.norm(case["normals"], axis=1), 1)
