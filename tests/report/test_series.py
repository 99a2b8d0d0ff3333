"""Orders of convergence, and the rules that keep a comparison fair."""

import pytest

from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.analysis.method_series import Tuning
from pdebench.report.analysis.notices import notices
from pdebench.report.analysis.orders import observed_order
from pdebench.report.tables.content import overviews, ranking_tables
from pdebench.support.errors import InputError
from report_helpers import SIZES, converging, record, unfinished


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("order", [2.0, 0.5, -1.0])
def test_order_is_the_signed_slope_against_h(order, dim):
    assert observed_order(converging(order=order, dim=dim)) == pytest.approx(order)


def series_of(errors, sizes=(450, 1250, 3200, 8000, 20_000), **changes):
    return comparison_groups(
        record(n=n, error=e, **changes) for n, e in zip(sizes, errors, strict=False)
    )[0].series[0]


@pytest.mark.parametrize(
    ("errors", "text"),
    [
        ([1.41, 7.4e-4, 9.6e-5], "4.35 (2 of 3 sizes)"),
        ([0.3, 7.4e-4, 9.6e-5, 1.5e-5], "4.20 (3 of 4 sizes)"),
        ([1e-2, 1e-2, 4e-3, 1.6e-3], "1.97 (3 of 4 sizes)"),
        ([1e-2, 4.4e-3, 1.3e-3, 6e-4], "2.02"),
        ([0.1, 1e-3, 1e-3, 1e-3], "0.00 stalls (3 of 4 sizes)"),
        ([1.3, 1.3, 1.3], "0.00 stalls"),
        ([1e-2, 1e-3, 4e-3], "unsettled, grows"),
        ([1e-13, 1e-13, 1e-5], "unsettled, grows"),
        ([1e-2, 8e-3, 3e-4, 2.3e-4, 1e-5], "unsettled"),
        ([1e-3, 3e-3, 9e-3], "-2.24 diverges"),
        ([1e-2, 1e-3, 1e-5, 1e-9], "faster than algebraic"),
        ([2e-7, 3e-12, 2e-13], "faster than algebraic"),
        ([1e-3], "too few sizes"),
        ([1.41, 7.4e-4], "too few sizes"),
        ([0.3, 1e-5], "too few sizes"),
        ([3e-11, 1e-13, 1e-13], "round-off"),
    ],
    ids=str,
)
def test_the_order_is_that_of_the_converging_tail(errors, text):
    assert series_of(errors).order_text == text


def test_the_stored_collocation_on_the_three_sphere_has_no_order():
    series = series_of([5.7e-9, 1.6e-11, 4.5e-14], (500, 1200, 3000), dim=3)
    assert (series.order, series.order_text) == (None, "faster than algebraic")


def test_rates_are_between_successive_sizes():
    assert list(series_of([1.41, 7.4e-4, 9.6e-5, 0]).rates.values()) == ["14.8", "4.3", ">35.1"]


def test_errors_below_the_references_accuracy_are_shown_as_such():
    series = series_of([1e-3, 3.6e-4, 2e-5, 3e-5], accuracy=1e-4)
    assert [point.text() for point in series.points] == ["1.00e-03", "3.60e-04", "<1e-04", "<1e-04"]
    assert (round(series.order, 2), series.better_coarse) == (2, None)
    records = [
        record(name, error=e, accuracy=1e-4)
        for name, e in zip("abc", [1e-5, 9e-5, 2e-4], strict=True)
    ]
    assert [cell.bold for cell in overviews(comparison_groups(records))[0].rows[0].cells[1:]] == [
        1,
        1,
        0,
    ]


def test_the_reported_size_is_the_largest_size_that_ran():
    records = [record(n=400, error=1e-6), record(n=1600, error=1e-3), unfinished(n=6400)]
    (table,) = overviews(comparison_groups(records))
    assert table.rows[0].cells[1].text == "1.00e-03 (1600) ↑†‡"
    assert "1.00e-06 (400)" in [
        cell.text for cell in ranking_tables(comparison_groups(records)[0])[0].rows[0].cells
    ]


def test_bold_and_fronts_stay_within_a_track():
    given = {"a": [], "b": ["boundary-nodes"], "c": ["chart"], "d": ["mesh"], "e": ["mesh"]}
    errors = {"a": 1e-2, "b": 1e-3, "c": 1e-9, "d": 1e-4, "e": 1e-5}
    groups = comparison_groups(
        record(m, error=errors[m], given=["points", *given[m]]) for m in given
    )
    cells = overviews(groups)[0].rows[0].cells[1:]
    assert [cell.bold for cell in cells] == [False, True, False, False, True]
    assert [cell.text[14:] for cell in cells] == ["", "", " [G]", " [M]", " [M]"]
    fronts = groups[0].fronts.items()
    assert {t: [p.records[0]["method"] for p in f] for t, f in fronts} == {
        "points": ["b"],
        "mesh": ["e"],
    }


@pytest.mark.parametrize("key", ["source", "core", "problem"])
def test_a_series_takes_one_version(key):
    def version(name, day):
        return {"provenance": {key: name}, "finished": f"2026-01-0{day}"}

    old = [record(m, n, 0.1, **version("old", 1)) for m in ("alpha", "beta") for n in SIZES]
    (group,) = comparison_groups([*old, record("alpha", SIZES[-1], 1e-3, **version("new", 2))])
    assert (group.series[0].order_text, len(group.series)) == (
        "too few sizes",
        1 + (key != "problem"),
    )
    notice = notices([group])[0]
    assert (notice.status, notice.places) == ("left out", "disc (grid, N = 400, 1600)")


def test_variants_are_series_and_ranks_of_their_own():
    records = converging("gmls", 2, variant="low", overrides={"degree": 2})
    records += converging("gmls", 4, variant="high", overrides={"degree": 4})
    (group,) = comparison_groups([*records, *converging("gmls", 3)])
    orders = {series.method: series.order for series in group.series}
    assert orders == pytest.approx({"low": 2, "high": 4, "gmls": 3})
    (table,) = overviews([group])
    assert [cell.bold for cell in table.rows[0].cells[1:]] == [False, True, False]
    assert "high is gmls with degree=4" in table.note


@pytest.mark.parametrize("scale", [1e-14, 1.0, 1e9])
def test_round_off_is_left_out_whatever_the_units(scale):
    records = converging(constant=scale, scale=scale)
    records += [record(n=25600, error=1e-14 * scale, scale=scale), record(n=99999, error=0.0)]
    assert observed_order(records) == pytest.approx(2)


def test_elements_with_several_unknowns_for_each_node_have_a_higher_floor():
    def order_text(per_node):
        errors = {200: 6e-11, 400: 4e-10}
        records = [record(n=n, error=e, dim=1, dofs=per_node * n) for n, e in errors.items()]
        return comparison_groups(records)[0].series[0].order_text

    assert order_text(4) == "round-off" and "diverges" in order_text(1)


def test_round_off_that_grows_with_the_condition_number_is_not_divergence():
    records = [record(n=n, error=1e-17 * n**2, dim=1) for n in SIZES]
    assert comparison_groups(records)[0].series[0].order_text == "round-off"


def test_one_size_has_no_order_even_if_its_seeds_differ_in_node_count():
    seeds = [record(n=400 + seed, error=0.1 + seed, size=400, seed=seed) for seed in range(3)]
    assert observed_order([*seeds, unfinished(n=1600)]) is None


def test_samplings_are_never_mixed():
    records = converging(order=2) + converging(order=0.5, sampling="random")
    orders = {group.sampling: group.series[0].order for group in comparison_groups(records)}
    assert orders == pytest.approx({"grid": 2, "random": 0.5})
    with pytest.raises(InputError, match="sampling"):
        observed_order(records)


def test_errors_and_differences_are_never_mixed():
    records = [record("alpha"), record("beta", reference="gamma")]
    assert [(c.word, len(c.series)) for c in comparison_groups(records)] == [
        ("error", 1),
        ("difference", 1),
    ]


def test_default_fixed_and_tuned_are_separate_series():
    records = [
        record("alpha", error=0.5),
        record("alpha", error=0.1, overrides={"width": 1}),
        record("alpha", error=0.2, overrides={"width": True}),
        record("beta", error=0.4),
        record("beta", error=0.3, overrides={"width": None}),
    ]
    assert {
        series.label: series.finest.error for series in comparison_groups(records)[0].series
    } == {"alpha": 0.5, "alpha, tuned on the reference": 0.1, "beta": 0.4, "beta (width=auto)": 0.3}


def test_tuning_picks_by_the_median_and_never_by_a_lucky_seed():
    errors = {"lucky": [1e-9, 0.5, 0.6], "steady": [0.1, 0.2, 0.3], "fragile": [1e-9, None, None]}
    records = [
        (record if error else unfinished)(seed=seed, overrides={"mode": mode})
        | {"error_max": error}
        for mode, seeds in errors.items()
        for seed, error in enumerate(seeds)
    ]
    (tuned,) = comparison_groups(records)[0].series
    assert (tuned.tuning, tuned.finest.overrides, tuned.finest.error) == (
        Tuning.TUNED,
        {"mode": "steady"},
        0.2,
    )


def test_tuning_is_per_size():
    records = [
        record(n=n, error=1 / n if width == n else 1.0, overrides={"width": width})
        for n in SIZES
        for width in SIZES
    ]
    (tuned,) = comparison_groups(records)[0].series
    assert [point.overrides["width"] for point in tuned.points] == list(SIZES)
    assert tuned.order == pytest.approx(2)


def test_a_sweep_without_a_reference_has_no_tuned_result():
    records = [record(error=None, reference=None, overrides={"width": w}) for w in (1, 2)]
    assert [series.tuning for series in comparison_groups(records)[0].series] == [
        Tuning.FIXED,
        Tuning.FIXED,
    ]


def test_the_pareto_front_leaves_out_dominated_tuned_and_reference_results():
    costs = {"quick": (1, 0.5), "beaten": (3, 0.4), "exact": (9, 0.01), "fair": (2, 0.1)}
    records = [record(name, error=e, seconds=s) for name, (s, e) in costs.items()]
    records += [record("quick", error=1e-6, seconds=0.1, overrides={"w": w}) for w in (1, 2)]
    records.append(record("maker", error=0.0, seconds=0.1))
    (group,) = comparison_groups({**cell, "reference": "maker"} for cell in records)
    assert [p.records[0]["method"] for p in group.pareto_front] == ["quick", "fair", "exact"]
