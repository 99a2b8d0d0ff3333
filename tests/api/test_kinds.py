"""Every kind of problem from a study file to records, figures, resuming and `compare`."""

import math

import pytest

import pdebench
from report_helpers import save

STUDY = """
methods = ["fem", "gmls"]
sizes = [150, 300]
"""
CIRCLE = """
[[problem]]
embedding = ["cos(s)", "sin(s)"]
ranges = { s = [0, "2*pi"] }
periodic = "s"
"""
PROBLEMS = {
    "modes": 'eigenvalues = [0, 1, 1, "2^2", 4]\n'
    'eigenfunctions = [1, "x", "y", "x*y", "x^2 - y^2"]',
    "modes-against-fem": 'kind = "eigen"\nmodes = 3\nreference = "fem"',
    "pair": 'until = 0.5\nexact = { p = "x*exp(-t)", q = "y*t" }\nreaction.p = "p*q"\nkappa.q = 2',
    "heat-against-fem": 'until = 0.5\ninitial = "x"\nreference = "fem"',
    "cubic": 'exact = "1 + x"\nreaction = "-u^3"',
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, shared_worker, no_thumbnails):
    folder = tmp_path_factory.mktemp("kinds")
    tables = (f'{CIRCLE}name = "{name}"\n{text}\n' for name, text in PROBLEMS.items())
    (folder / "study.toml").write_text(STUDY + "".join(tables))
    pdebench.run(folder / "study.toml", folder, report=False)
    return folder


def series(folder, problem, method):
    return [
        r for r in pdebench.load_records(folder) if (r["problem"], r["method"]) == (problem, method)
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "kind", "order"),
    [
        ("modes", "eigen", 4),
        ("modes-against-fem", "eigen", 2),
        ("pair", "evolution", 4),
        ("heat-against-fem", "evolution", 2),
        ("cubic", "steady", 4),
    ],
)
def test_each_kind_converges(folder, problem, kind, order):
    coarse, fine = series(folder, problem, "gmls")
    assert (fine["kind"], fine["status"]) == (kind, "ok")
    assert coarse["error_max"] / fine["error_max"] == pytest.approx(2**order, rel=0.15)


@pytest.mark.long
def test_an_eigen_record_and_its_figures(folder, tmp_path):
    record = series(folder, "modes", "fem")[-1]
    assert record["eigenvalues"] == pytest.approx([0, 1, 1, 4, 4], abs=0.01)
    assert (record["imaginary_max"], record["wrong_signed"]) == (0, 0)
    assert record["eigenspace_error"] < 1e-6 and len(record["spectrum"]) >= 50
    pdebench.write_report(save(tmp_path, series(folder, "modes", "fem")))
    for name in ("modes", "spectrum"):
        assert (tmp_path / "figures" / f"modes--grid--{name}.pdf").is_file()
    assert "eigenspace error" in (tmp_path / "summary.md").read_text()


def test_the_whole_spectrum_of_a_larger_matrix_is_kept_on_request(shared_worker):
    """On a circle, linear elements on N even nodes have a largest eigenvalue of 12 / h^2."""
    circle = pdebench.Parametric(["cos(t)", "sin(t)"], {"t": (0, "2*pi")}, periodic=["t"])
    options = {"problems": [pdebench.EigenProblem("ring", circle, modes=3)], "methods": ["fem"]}
    options |= {"sizes": [720], "report": False}
    (plain,), (whole,) = (pdebench.run(**options, measures=m) for m in ([], ["spectral_radius"]))
    assert not plain["whole_spectrum"] and "spectral_radius" not in plain
    assert whole["whole_spectrum"] and whole["growth_search"] == "complete"
    assert len(whole["spectrum"]) > 360 and whole["eigenvalues"] == pytest.approx(
        plain["eigenvalues"], abs=1e-8
    )
    assert whole["spectral_radius"] == pytest.approx(12 / (2 * math.sin(math.pi / 720)) ** 2)


def test_nothing_is_computed_twice(folder):
    calls = []
    pdebench.run(folder / "study.toml", folder, report=False, progress=lambda *a: calls.append(a))
    assert calls == [(0, 0, None)]


@pytest.mark.parametrize("change", [{"wrong_signed": 2}, {"eigenspace_error": 0.1}])
def test_compare_sees_a_worse_spectrum(folder, tmp_path, change):
    record = series(folder, "modes", "fem")[-1]
    assert not pdebench.compare(folder, save(tmp_path, [record])).lost_accuracy
    assert pdebench.compare(folder, save(tmp_path, [record | change])).lost_accuracy


def test_every_key_is_documented(folder, pytestconfig):
    reference = pytestconfig.rootpath / "docs" / "reference"
    page = (reference / "records.md").read_text() + (reference / "measures.md").read_text()
    keys = {key for record in pdebench.load_records(folder) for key in record}
    assert [key for key in keys if f"`{key}`" not in page] == []
