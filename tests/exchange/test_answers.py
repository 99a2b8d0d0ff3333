"""Every form of answer scores alike, and every faulty one says what is wrong with it."""

import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

import pdebench
from exchange_helpers import N, export, score
from numerics_helpers import BARE, error, method, sample_of
from pdebench.cli import main
from pdebench.drivers.discretizing import discretize
from pdebench.kinds.base import reference_of


def sphere():
    sample = sample_of("sphere", N)
    return sample.exact + 1e-3 * np.cos(np.arange(N)), BARE.discretize(
        sample.method_input(BARE).case
    ).matrix


def mat(**variables):
    return lambda: io.savemat("answer.mat", variables)


def text(name, content, encoding="utf-8"):
    return lambda: Path(name).write_text(content, encoding)


def mat73(**variables):
    """As MATLAB lays out version 7.3."""

    def write():
        h5py = pytest.importorskip("h5py")
        with h5py.File("answer.mat", "w", userblock_size=512) as file:
            for name, value in variables.items():
                if sparse.issparse(value):
                    group, value = file.create_group(name), sparse.csc_array(value)
                    group.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                    group["data"] = value.data
                    group["ir"], group["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
                elif isinstance(value, str):
                    file[name] = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
                    file[name].attrs["MATLAB_class"] = np.bytes_("char")
                else:
                    file[name] = np.atleast_2d(value).T
        with open("answer.mat", "r+b") as stream:
            stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")

    return write


def scored_one_by_one(writers, monkeypatch, problem="sphere"):
    (case,) = export("-p", problem)
    for name, write in writers.items():
        for old in case.glob("answer*"):
            old.unlink()
        with monkeypatch.context() as patch:
            patch.chdir(case)
            write()
        main(["score", "cases", "--name", "mine", "--out", "out"])
        yield name, pdebench.load_records("out")[0]


@pytest.mark.long
def test_every_form_of_a_vector(monkeypatch):
    u, _ = sphere()
    column = "".join(f"{value!r}\n" for value in u.tolist())
    writers = {
        "row": mat(u=u[None]),
        "column, with the whole workspace": mat(
            u=u[:, None], x={"y": 1}, cell=np.array([[], [1]], "O")
        ),
        "sparse": mat(u=sparse.csc_matrix(u)),
        "complex zeros": mat(u=u + 0j),
        "npz": lambda: np.savez("answer.npz", u=u, other=np.array([print], dtype=object)),
        "csv": text("answer.csv", column),
        "csv row": lambda: np.savetxt("answer.csv", u[None], delimiter=","),
        "csv header": text(
            "answer.csv", "u,seconds\r\n" + column.replace("\n", ",2.5\r\n", 1), "utf-16"
        ),
        "NumPy's header": lambda: np.savetxt("answer.csv", u, header="u"),
        "mtx": lambda: io.mmwrite("answer.mtx", u[:, None], precision=17),
    }
    for name, record in scored_one_by_one(writers, monkeypatch):
        assert record["error_max"] == pytest.approx(1e-3, rel=1e-9), (name, record["reason"])
        timed = name == "csv header"
        assert (record["seconds"], record.get("timing")) == (
            (2.5, "self-reported") if timed else (None, None)
        )


@pytest.mark.long
def test_every_form_of_a_matrix(monkeypatch):
    """Its rows are scaled unequally, so that a transposed or a lost mass would show."""
    matrix, scale = sphere()[1], 1 + np.arange(N) / N
    mass = sparse.diags_array(scale)

    def market():
        io.mmwrite("answer.mtx", mass @ matrix, precision=17)
        io.mmwrite("answer_M.mtx", mass, precision=17)

    writers = {
        "sparse": mat(A=matrix),
        "dense": mat(A=matrix.toarray()),
        "mass": mat(A=mass @ matrix, M=mass.tocsc()),
        "diagonal": mat(A=mass @ matrix, M=scale),
        "csv": lambda: np.savetxt("answer.csv", matrix.toarray(), delimiter=","),
        "npz": lambda: np.savez("answer.npz", A=(mass @ matrix).toarray(), M=scale),
        "mtx": market,
    }
    for form in ("csr", "csc", "coo", "bsr"):
        writers[form] = lambda form=form: sparse.save_npz("answer.npz", matrix.asformat(form))
    for name, record in scored_one_by_one(writers, monkeypatch):
        assert record["error_max"] == pytest.approx(error(BARE, "sphere", N), rel=1e-8), name


def test_version_7_3(monkeypatch):
    u, matrix = sphere()
    writers = {
        1e-3: mat73(u=u, seconds=3.0),
        error(BARE, "sphere", N): mat73(A=matrix),
        error(BARE, "sphere", N) * (1 + 1e-12): mat73(A=matrix.toarray()),
        None: mat73(skip="not for me: ε"),
    }
    for expected, record in scored_one_by_one(writers, monkeypatch):
        assert record["error_max"] == (expected and pytest.approx(expected, rel=1e-8))
    assert (record["status"], record["reason"]) == ("skipped", "not for me: ε")


class Trap:
    def __reduce__(self):
        return os.mkdir, (str(Path("../../sprung").resolve()),)


@pytest.mark.long
def test_every_fault_is_named(monkeypatch):
    u, matrix = sphere()

    def cut(write, name, share=0.6):
        def damaged():
            write()
            data = Path(name).read_bytes()
            Path(name).write_bytes(data[: int(share * len(data))])

        return damaged

    wild = {"data": [1.0], "indices": [10**6], "indptr": [0] + [1] * N, "shape": (N, N)}
    writers = {
        "there is no answer": lambda: None,
        "answer.mat: the file is empty": text("answer.mat", ""),
        "save it with -v7": text("answer.mat", "# Created by Octave\n" * 20),
        "answer.mat: the file is truncated": cut(mat(u=u), "answer.mat"),
        "answer.npz: the NPZ file is damaged": cut(
            lambda: np.savez("answer.npz", u=u), "answer.npz"
        ),
        "answer.mtx: the .* truncated": cut(lambda: io.mmwrite("answer.mtx", matrix), "answer.mtx"),
        "damaged.*ind": lambda: np.savez("answer.npz", **wild),
        "Python objects": lambda: np.savez("answer.npz", u=np.array([Trap()], dtype=object)),
        "NPZ file is damaged": lambda: Path("answer.npz").write_bytes(pickle.dumps(Trap())),
        "no variable called u": mat(solution=u),
        "u has 199 values, not a value for each of the 200 nodes": mat(u=u[1:]),
        "u is 100 x 2": mat(u=u.reshape(100, 2)),
        "u has 1 entry of NaN": mat(u=np.r_[np.nan, u[1:]]),
        "u is complex": mat(u=u + 1j),
        "u is not an array of numbers": mat(u="text"),
        "A is 199 x 200, not 200 x 200": mat(A=matrix[1:]),
        "A has .* of NaN or infinity": mat(A=matrix * np.inf),
        "M has 1 value, not 200": mat(A=matrix, M=6),
        "seconds must be one number": mat(u=u, seconds=-1),
        "only eigenvalues": mat(eigenvalues=u),
        "stale or misplaced": mat(u=u, id="another"),
        "'1.5x' is not a number": text("answer.csv", "1\n1.5x\n"),
        "'#DIV/0!' is not a number": text("answer.csv", "# a note\n1\n#DIV/0!\n2\n"),
        "both answer.mat and answer_u.csv": lambda: (mat(u=u)(), np.savetxt("answer_u.csv", u)),
        "two files": lambda: (mat(u=u)(), np.savetxt("answer.csv", u)),
        "answer.mat is stale": lambda: (mat(u=u)(), os.utime("answer.mat", (1e9, 1e9))),
        "no answer.*its last output: two . boom$": text("output.txt", "two\n\nboom\n"),
    }
    for cause, record in scored_one_by_one(writers, monkeypatch):
        assert record["status"] == "failed" and re.search(cause, record["reason"]), (
            cause,
            record["reason"],
        )
    assert not Path("sprung").exists()


@pytest.mark.long
def test_eigenvalues_and_their_modes(monkeypatch):
    answer = reference_of(sample_of("sphere-eigen", N))
    values = answer.values * 1.01
    writers = {
        "any order": mat(eigenvalues=values[::-1]),
        "as eigs gives them": mat(eigenvalues=np.diag(values[::-1]), u=answer.fields[:, ::-1]),
        "unnamed": lambda: np.savetxt("answer.csv", values),
        "too few": mat(eigenvalues=values[:5]),
        "negative": mat(eigenvalues=-values),
        "u alone": mat(u=np.ones(N)),
        "minus A": mat(A=-sphere()[1]),
    }
    records = dict(scored_one_by_one(writers, monkeypatch, "sphere-eigen"))
    for name in list(writers)[:3]:
        assert records[name]["error_max"] == pytest.approx(0.01)
    assert records["any order"]["eigenspace_error"] is None
    assert records["as eigs gives them"]["eigenspace_error"] < 1e-9
    assert "has 5 values, not 49 or more" in records["too few"]["reason"]
    assert "negative" in records["negative"]["warnings"][0]
    assert (records["u alone"]["status"], "no matrix A" in records["u alone"]["reason"]) == (
        "skipped",
        True,
    )
    assert "not minus that" in records["minus A"]["warnings"][0]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "needs", "problems"),
    [
        (
            "gmls",
            "boundary-nodes",
            "torus half-ellipse semilinear hemisphere-eigen hemisphere-heat",
        ),
        ("fem", "mesh", "hemisphere-mixed l-shape-eigen hemisphere-heat"),
        ("closest-point", "boundary-nodes", "trefoil"),
    ],
)
def test_a_built_in_matrix_scores_through_files_what_the_method_does(name, needs, problems):
    solver = method(name)
    cases = export(*(f"-p{problem}" for problem in problems.split()), "--needs", needs, n=400)
    for case in cases:
        inputs = sample_of(case.name.partition("--")[0], 400).method_input(solver)
        np.testing.assert_array_equal(io.loadmat(case / "case.mat")["points"], inputs.case.points)
        made = discretize(solver, inputs.case)
        parts = {key: getattr(made, key) for key in ("boundary", "load", "to_nodes")}
        io.savemat(case / "answer.mat", {"A": made.matrix, "M": made.mass, **parts})
    records = score()
    assert len(records) == len(cases)
    for record in records:
        assert record["error_max"] == pytest.approx(error(solver, record["problem"], 400), rel=1e-5)
        assert ("mesh" in record["given"]) == (needs == "mesh")


def test_a_program_gives_its_gradient_and_its_matrix_beside_u(monkeypatch):
    sample, (u, matrix) = sample_of("sphere", N), sphere()
    exact = sample.equation.exact_gradient(sample.nodes)(0.0)
    rows = sparse.csr_array(exact.reshape(-1, 1) * np.eye(N)[0] / u[0])  # takes this u to `exact`
    writers = {
        "values": mat(u=u, gradient=exact + np.array([0, 0, 0.25]), A=matrix),
        "matrix": mat(u=u, gradient=rows),
        "with A alone": mat(A=matrix, gradient=0 * rows),
        "none": mat(u=u),
        "misshapen": mat(u=u, gradient=exact.T),
    }
    records = dict(scored_one_by_one(writers, monkeypatch))
    assert records["values"]["gradient_error"] == pytest.approx(0.25)
    assert records["matrix"]["gradient_error"] < 1e-12
    assert records["with A alone"]["gradient_error_l2"] == pytest.approx(1)
    assert [r.get("gradient") for r in records.values()] == ["own"] * 3 + ["recovered", None]
    assert records["misshapen"]["status"] == "ok"
    assert f"not {N} x 3" in records["misshapen"]["measure_failures"]["gradient_error"]
    forward = np.abs(matrix @ sample.exact - sample.base_case.rhs).max()
    for name in ("values", "with A alone"):
        assert records[name]["operator_error"] == pytest.approx(forward)
        assert records[name]["nonzeros"] == matrix.count_nonzero()
