"""Orders, styles, and the rules that keep a comparison fair."""

import subprocess
import sys
from collections import Counter

import pytest

from pdebench.report.orders import observed_order
from pdebench.report.series import Kind, contests
from pdebench.report.style import method_style
from pdebench.support.errors import InputError
from report_helpers import SIZES, converging, record, unfinished

BUILT_IN = ["local-kernel", "point-integral", "kansa", "fem", "calibrated-kernel", "gmls", "rbf-fd"]
PEERS = [f"peer-{n}" for n in ("pydiffmap", "robust-laplacian", "libigl", "ngsolve", "pycompadre")]


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("order", [2.0, 0.5, -1.0])
def test_order_is_the_signed_slope_against_h(order, dim):
    assert observed_order(converging(order=order, dim=dim)) == pytest.approx(order)


def test_order_is_a_least_squares_fit_and_not_the_slope_between_the_ends():
    errors = {10: 1.0, 100: 1e-3, 1000: 1e-3, 10000: 1e-3}
    assert observed_order(record(n=n, error=e, dim=1) for n, e in errors.items()) == pytest.approx(
        0.9
    )


@pytest.mark.parametrize("scale", [1e-14, 1.0, 1e9])
def test_round_off_is_left_out_whatever_the_units(scale):
    records = converging(constant=scale, scale=scale)
    records += [record(n=25600, error=1e-14 * scale, scale=scale), record(n=99999, error=0.0)]
    assert observed_order(records) == pytest.approx(2)


def test_round_off_that_grows_with_the_condition_number_is_not_divergence():
    records = [record(n=n, error=1e-17 * n**2, dim=1) for n in SIZES]
    assert contests(records)[0].series[0].order_text == "round-off"


def test_one_size_has_no_order_even_if_its_seeds_differ_in_node_count():
    seeds = [record(n=400 + seed, error=0.1 + seed, size=400, seed=seed) for seed in range(3)]
    assert observed_order([*seeds, unfinished(n=1600)]) is None


def test_samplings_are_never_mixed():
    records = converging(order=2) + converging(order=0.5, sampling="random")
    orders = {contest.sampling: contest.series[0].order for contest in contests(records)}
    assert orders == pytest.approx({"grid": 2, "random": 0.5})
    with pytest.raises(InputError, match="sampling"):
        observed_order(records)


def test_errors_and_differences_are_never_mixed():
    records = [record("alpha"), record("beta", reference="gamma")]
    assert [(c.measure, len(c.series)) for c in contests(records)] == [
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
    assert {series.label: series.best.error for series in contests(records)[0].series} == {
        "alpha": 0.5,
        "alpha, tuned on the reference": 0.1,
        "beta": 0.4,
        "beta (width=auto)": 0.3,
    }


def test_tuning_picks_by_the_median_and_never_by_a_lucky_seed():
    errors = {"lucky": [1e-9, 0.5, 0.6], "steady": [0.1, 0.2, 0.3], "fragile": [1e-9, None, None]}
    records = [
        (record if error else unfinished)(seed=seed, overrides={"mode": mode})
        | {"error_max": error}
        for mode, seeds in errors.items()
        for seed, error in enumerate(seeds)
    ]
    (tuned,) = contests(records)[0].series
    assert (tuned.kind, tuned.best.overrides, tuned.best.error) == (
        Kind.TUNED,
        {"mode": "steady"},
        0.2,
    )


def test_tuning_is_per_size():
    records = [
        record(n=n, error=1 / n if width == n else 1.0, overrides={"width": width})
        for n in SIZES
        for width in SIZES
    ]
    (tuned,) = contests(records)[0].series
    assert [point.overrides["width"] for point in tuned.points] == list(SIZES)
    assert tuned.order == pytest.approx(2)


def test_a_sweep_without_a_reference_has_no_tuned_result():
    records = [record(error=None, reference=None, overrides={"width": w}) for w in (1, 2)]
    assert [series.kind for series in contests(records)[0].series] == [Kind.FIXED, Kind.FIXED]


def test_the_pareto_front_leaves_out_dominated_tuned_and_reference_results():
    costs = {"quick": (1, 0.5), "beaten": (3, 0.4), "exact": (9, 0.01), "fair": (2, 0.1)}
    records = [record(name, error=e, seconds=s) for name, (s, e) in costs.items()]
    records += [record("quick", error=1e-6, seconds=0.1, overrides={"w": w}) for w in (1, 2)]
    records.append(record("maker", error=0.0, seconds=0.1))
    (contest,) = contests({**cell, "reference": "maker"} for cell in records)
    assert [p.records[0]["method"] for p in contest.pareto_front] == ["quick", "fair", "exact"]


def test_the_distributed_methods_look_distinct():
    for attribute in ("color", "marker"):
        assert len({method_style(name)[attribute] for name in BUILT_IN + PEERS}) == 12
    assert len({method_style(name)["linestyle"] for name in BUILT_IN}) == 7


def test_outsiders_rarely_share_a_style():
    counts = Counter(tuple(method_style(f"method-{i}").values()) for i in range(1000))
    assert sum(count * (count - 1) for count in counts.values()) / (1000 * 999) < 1e-3


def test_styles_agree_between_processes_and_text_output_needs_no_matplotlib():
    code = (
        "import sys; from pdebench.report import comparison, export, style, terminal;"
        "print(style.method_style('mine'), 'matplotlib' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == f"{method_style('mine')} False"
