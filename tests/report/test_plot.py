"""`pdebench plot`, and the function that draws on given axes."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import pdebench
from pdebench.cli import main
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.figures.error_maps import MapOptions, error_map
from report_helpers import SIZES, converging, measured, record, save, swept, unfinished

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
        ("-p disc --y stability_norm", "run with --measure stability_norm"),
        ("-p disc -n 500", "its sizes: 400, 1600, 6400"),
        ("-p disc --width wide", "column, page, or 2 to 20 inches"),
        ("-p disc --figure spectrum", "unknown figure of disc"),
        ("-p disc --figure error-map --x h", "has its own axes"),
        ("-p disc --view -20,30", "--keep-fields"),
        ("-p disc --view 20", "two angles"),
        ("-p disc --out a.doc", ".pdf"),
    ],
)
def test_bad_options_name_their_cause(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(save(tmp_path, RECORDS))
    assert main(["plot", ".", *flags.split(), *["--out", "a.pdf"] * ("--out" not in flags)]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.long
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


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("x", "factor", "label"), [("dofs", 4, "$K^{-2}$"), ("nonzeros", 7, r"$\mathrm{nnz}^{-2}$")]
)
def test_error_against_unknowns_and_entries(x, factor, label):
    axes = pdebench.plot(measured(), "disc", x=x, ax=Figure().add_subplot())
    assert list(axes.lines[0].get_xdata()) == [factor * n for n in SIZES]
    assert slope(axes.lines[1]) == pytest.approx(-2) and axes.texts[0].get_text() == label


@pytest.mark.parametrize(
    "y",
    [
        "operator_error,gradient_error,stability_norm",
        ["operator_error", "gradient_error, stability_norm"],
    ],
)
def test_measures_side_by_side_have_their_own_slopes_and_one_legend(y):
    records = measured("a") + measured("b", "recovered")
    panels = pdebench.plot(records, "disc", x="h", y=y, ax=Figure().subplots(1, 3))
    assert [[text.get_text() for text in p.texts] for p in panels] == [["$h^{2}$"], ["$h^{3}$"], []]
    assert panels[2].get_ylabel() == "stability norm"
    assert legend_of(panels[0]) == ["a", "b (recovered gradient)"]
    assert legend_of(pdebench.plot(records, "disc", ax=Figure().add_subplot())) == ["a", "b"]
    with pytest.raises(pdebench.InputError, match="3 panels, but ax has 1"):
        pdebench.plot(records, "disc", y=y, ax=Figure().add_subplot())


def test_a_method_that_lacks_one_of_the_measures_is_named():
    records, panels = measured("a") + converging("b"), Figure().subplots(2)
    with pytest.warns(UserWarning, match="b is left out where nonzeros is drawn"):
        pdebench.plot(records, "disc", x="n,nonzeros", ax=panels)


def test_the_bar_of_a_random_method_spans_its_draws():
    draws = [{"seed": seed, "error_max": error} for seed, error in enumerate((0.3, 0.1, 0.2))]
    axes = pdebench.plot([record(error=0.2, draws=draws)], "disc", ax=Figure().add_subplot())
    assert list(axes.lines[1].get_ydata()[:2]) == [0.1, 0.3]


NOISE = (0, 1e-5, 1e-3, 0.1)
NOISY = [record("a", n, noise + 1 / n, **swept(noise=noise)) for noise in NOISE for n in (100, 400)]


@pytest.mark.parametrize("x", ["noise", "disc.noise"])
def test_a_problems_number_is_an_abscissa_on_which_zero_has_a_place(x):
    axes = pdebench.plot(NOISY, "disc", x=x, ax=Figure().add_subplot())
    (line,) = axes.lines
    assert line.get_xydata().tolist() == [[noise, noise + 1 / 400] for noise in NOISE]
    across = (axes.transData - axes.transAxes).transform(line.get_xydata())[:, 0]
    assert across[0] > 0 and across[-1] < 1 and np.diff(across).min() > 0.1
    assert axes.get_xticklabels()[0].get_text() == "0" and legend_of(axes) == ["a, N = 400"]


def test_a_value_at_which_a_method_failed_is_not_dropped_in_silence():
    records = [*NOISY, unfinished("a", **swept(noise=1))]
    axes = pdebench.plot(records, "disc", x="noise", ax=Figure().add_subplot())
    assert legend_of(axes) == ["a, N = 400, some cells failed"]


def test_sizes_and_other_swept_numbers_have_curves_of_their_own():
    axes = pdebench.plot(NOISY, "disc", x="noise", sizes=[100, 400], ax=Figure().add_subplot())
    assert legend_of(axes) == ["a, N = 100", "a, N = 400"]
    records = [record(error=a + k, **swept(a=a, kappa=k)) for a in (1, 2) for k in (1, 3)]
    axes = pdebench.plot(records, "disc", x="a", ax=Figure().add_subplot())
    curves = {line.get_label(): list(line.get_ydata()) for line in axes.lines}
    assert curves == {"alpha, N = 400, kappa=1": [2, 3], "alpha, N = 400, kappa=3": [4, 5]}
    with pytest.raises(pdebench.InputError, match="plot with --x noise"):
        pdebench.plot(NOISY, "disc", ax=Figure().add_subplot())


@pytest.mark.parametrize(
    ("flags", "inches"),
    [("--y max --y l2", 6.9), ("--y max,l2 --width column", 3.35), ("--width 4.5", 4.5)],
)
def test_the_width_of_the_file(tmp_path, monkeypatch, flags, inches):
    monkeypatch.chdir(save(tmp_path, measured()))
    assert main(["plot", ".", "-p", "disc", *flags.split(), "--out", "a.svg"]) == 0
    width = re.search(r'width="([\d.]+)pt"', (tmp_path / "a.svg").read_text())[1]
    assert float(width) == pytest.approx(72 * inches)


def test_a_spectrum_has_labelled_axes_and_says_if_it_is_not_whole():
    spectrum = {"kind": "eigen", "spectrum": [[0, 0], [2, 1]], "wrong_signed": 0}
    records = [record("a", whole_spectrum=True, **spectrum)]
    records += [record("b", whole_spectrum=False, **spectrum)]
    with pytest.warns(UserWarning, match="^b: only the lowest .* --measure spectral_radius"):
        first, _ = pdebench.plot(records, "disc", figure="spectrum", ax=Figure().subplots(2))
    assert first.lines[-1].get_xydata().tolist() == [[0, 0], [2, 1], [2, -1]]
    assert (first.get_xlabel(), first.get_ylabel()) == ("Re λ", "Im λ")
    assert first.get_title() == "a\nall at N = 400"


@pytest.mark.parametrize(
    ("options", "limits"),
    [
        (MapOptions(), [(0, 1), (0, 0.01)]),
        (MapOptions(shared_scale=True), [(0, 1)]),
        (MapOptions(log_scale=True), [(1e-3, 1), (1e-5, 0.01)]),
        (MapOptions(True, True, (90, 0)), [(1e-5, 1)]),
    ],
)
def test_the_colour_scales_of_the_error_maps(tmp_path, options, limits):
    (tmp_path / "fields").mkdir()
    for name, peak in (("a", 1), ("b", 0.01)):
        arrays = {"points": np.eye(3), "cells": [[0, 1, 2]], "error": [0, peak / 2, peak]}
        np.savez(tmp_path / "fields" / name, **arrays)
    (group,) = comparison_groups([record(name, fields=f"{name}.npz") for name in "ab"])
    bars = [a for a in error_map(tmp_path, group.series, 3.35, options).axes if not a.get_title()]
    np.testing.assert_allclose([bar.get_xlim() for bar in bars], limits)
    assert {bar.get_xscale() for bar in bars} == {"log" if options.log_scale else "linear"}
