"""`pdebench plot`, and the function that draws on given axes."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import pdebench
from pdebench.cli import main
from report_helpers import SIZES, converging, record, save, unfinished

RECORDS = converging("_a$") + converging("b", order=4) + [unfinished("c", status="skipped")]
RECORDS += [record("d", error=w * k, overrides={"w": w, "k": k}) for w in (0.01, 1) for k in (1, 2)]


def drawn(**options):
    axes = Figure().add_subplot()
    assert pdebench.plot(RECORDS, "disc", ax=axes, **options) is axes
    axes.figure.draw_without_rendering()
    return axes


def slope(line):
    return np.polyfit(*np.log(line.get_xydata().T), 1)[0]


@pytest.mark.parametrize(
    ("x", "slopes", "labels"),
    [("n", [-1, -2], ["$N^{-1}$", "$N^{-2}$"]), ("h", [2, 4], ["$h^{2}$", "$h^{4}$"])],
)
def test_each_reference_slope_is_what_its_label_says(x, slopes, labels):
    axes = drawn(methods=["_a$", "b"], x=x)
    assert [slope(line) for line in axes.lines] == pytest.approx(slopes * 2)
    assert [text.get_text() for text in axes.texts] == labels
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["_a$", "b"]
    assert axes.get_title() == ""


def test_the_other_abscissas_and_norm():
    (line,) = drawn(methods=["b"], x="seconds", y="l2").lines
    np.testing.assert_allclose(line.get_xydata(), [(n / 1000, 0.5 / n**2) for n in SIZES])
    (line,) = drawn(x="d.w").lines
    assert (line.get_xydata().tolist(), line.get_label()) == (
        [[0.01, 0.01], [1, 1]],
        "d, N = 400, best k",
    )


@pytest.mark.parametrize("keyword", ["method", "methods"])
@pytest.mark.parametrize("names", ["_a$", ["_a$"]])
def test_methods_are_chosen_by_either_keyword(keyword, names):
    axes = pdebench.plot(RECORDS, "disc", ax=Figure().add_subplot(), **{keyword: names})
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["_a$"]


def test_both_keywords_together_are_refused():
    with pytest.raises(pdebench.InputError, match="not both"):
        drawn(method="b", methods=["d"])


def test_what_was_on_the_axes_stays_in_view():
    axes = Figure().add_subplot()
    axes.plot([10, 20], [5, 6], label="theory")
    pdebench.plot(RECORDS, "disc", methods=["b"], ax=axes)
    assert axes.get_xlim()[0] < 10 and axes.get_ylim()[1] > 6


def test_the_file_is_a_column_wide_with_no_type_3_font(tmp_path):
    save(tmp_path, RECORDS)
    assert main(["plot", str(tmp_path), "-p", "disc", "--out", str(tmp_path / "a.pdf")]) == 0
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert b"/Type3" not in pdf and b"/FontFile2" in pdf
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(72 * 3.35)
    assert not list(tmp_path.glob("*where*"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-p disk", "did you mean 'disc'"),
        ("-p disc -m e", "unknown method on disc"),
        ("-p disc -m c", "no luck"),
        ("-p disc --x width", "did you mean 'w'"),
        ("-p disc --y sup", "unknown measure"),
        ("-p disc --sampling random", "did you mean 'grid'"),
        ("-p disc --out a.doc", ".pdf"),
    ],
)
def test_bad_options_name_their_cause(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(save(tmp_path, RECORDS))
    assert main(["plot", ".", *flags.split(), *["--out", "a.pdf"] * ("--out" not in flags)]) == 2
    assert cause in capsys.readouterr().err


def test_kept_fields_show_where_the_error_lies(tmp_path, shared_worker):
    """The constant is free on the first problem, and the second has its error at one corner."""
    options = {"methods": ["fem"], "sizes": [400], "keep_fields": True, "report": False}
    records = pdebench.run(
        out=tmp_path, problems=["dziuk", "corner", "l-shape-eigen", "sphere-eigen"], **options
    )
    bent, corner, shape, sphere = (np.load(tmp_path / record["fields"]) for record in records)
    assert bent["error"].max() == records[0]["error_max"] != records[0]["error_max_raw"]
    assert np.linalg.norm(corner["points"][corner["error"].argmax()]) < 0.2
    assert "error" not in shape and 1e-3 < sphere["error"].max() < 0.2
    assert main(["plot", str(tmp_path), "-p", "corner", "--out", str(tmp_path / "a.png")]) == 0
    assert (tmp_path / "a--where.png").stat().st_size > 10_000
