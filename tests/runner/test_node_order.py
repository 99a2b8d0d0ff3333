"""In standard-2 and later suites, only a method with a chart gets the nodes in a grid's order."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pdebench
from numerics_helpers import found, method, run_on
from pdebench import Method, Study
from pdebench.exchange import exporting, scoring
from pdebench.kinds.base import reference_of
from pdebench.problem.suite import Suite
from pdebench.runner.evaluation.frozen import in_order_for, sample_of
from pdebench.sampling.sample import Sample

SUITE = Suite.load(found().studies["standard-2"].frozen)
TORUS = "olshanskii-torus"
SMALLEST = [key for key in SUITE.cases if key[2] == 1000]


def frozen_sample(name, suite=SUITE):
    key = next(key for key in suite.cases if key[0] == name)
    return sample_of(found().problems[name], key[2], key[1], key[3], suite.case(key)), suite.case(
        key
    )


def stride(points):
    """The median distance from a node to the next, over the shape's size."""
    return np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)) / np.ptp(points)


def order_between(ordered, shuffled):
    rows = {point.tobytes(): row for row, point in enumerate(ordered.nodes.points)}
    return np.array([rows[point.tobytes()] for point in shuffled.nodes.points])


def needing(*names, **members):
    return type("Needing", (Method,), {"name": "needing", "needs": names, **members})()


def test_only_a_method_that_gets_a_chart_sees_the_grids_order():
    sample, case = frozen_sample(TORUS)
    assert stride(sample.nodes.points) < 0.1
    for asking in (needing("chart"), needing(prefers=("chart",))):
        assert in_order_for(asking, sample, case) is sample
    for needs in ((), ("tangents",), ("mesh",), ("curved-mesh",), ("functions",)):
        given = in_order_for(needing(*needs), sample, case).method_input(needing(*needs)).case
        assert stride(given.points[: sample.n]) > 0.3
        if given.mesh:
            assert stride(given.points[given.mesh.cells[:, 0]]) > 0.03
            assert (np.diff(given.mesh.cells[:, -1]) >= 0).all()
    level_set, case = frozen_sample("molecule")
    assert in_order_for(needing(prefers=("chart",)), level_set, case).is_shuffled


def test_the_order_is_fixed_and_standard_1_keeps_its_own():
    first, second = (frozen_sample(TORUS)[0].shuffled for _ in range(2))
    assert np.array_equal(first.nodes.points, second.nodes.points)
    sample, case = frozen_sample("torus", Suite.load(found().studies["standard-1"].frozen))
    assert in_order_for(needing(), sample, case) is sample


@pytest.mark.sweep(every=16)
@pytest.mark.parametrize("key", SMALLEST, ids=lambda key: key[0])
def test_shuffling_changes_nothing_but_the_order(key):
    ordered = sample_of(found().problems[key[0]], key[2], key[1], key[3], SUITE.case(key))
    shuffled = ordered.shuffled
    order = order_between(ordered, shuffled)
    assert np.mean(order == np.arange(len(order))) < 0.05
    assert np.array_equal(shuffled.base_case.points, ordered.base_case.points[order])
    for one, other in [
        (shuffled.base_case.rhs, ordered.base_case.rhs),
        (reference_of(shuffled).fields, reference_of(ordered).fields),
    ]:
        assert one == pytest.approx(other[order[: len(one)]], abs=1e-11 * np.abs(other).max())
    boundaries = shuffled.base_case.boundary, ordered.base_case.boundary
    assert sorted(order[boundaries[0].nodes]) == sorted(boundaries[1].nodes)
    solver = method("fem", order=2 if key[0] in ("creased-ring", TORUS) else 1)
    try:
        expected = run_on(solver, ordered).values
    except pdebench.Unsupported:
        return
    if ordered.problem.kind == "steady":
        expected, values = expected[order[: ordered.n]], run_on(solver, shuffled).values
        assert values[: ordered.n] == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())
    assert np.array_equal(order[shuffled.cells], ordered.cells)


def test_noise_and_further_nodes_stay_with_their_places():
    noisy = Sample(found().problems["noisy-sphere"], 200, "grid", 0)
    order = order_between(noisy, noisy.shuffled)
    assert noisy.shuffled.base_case.points == pytest.approx(noisy.base_case.points[order])
    half = Sample(found().problems["half-torus"], 200, "midpoint", 0)
    assert half.nodes.extra and order_between(half, half.shuffled)[: half.n].max() == half.n - 1


@pytest.mark.usefixtures("shared_worker", "no_thumbnails")
def test_a_run_gives_the_shuffled_nodes_and_scores_them(tmp_path):
    class Looking(type(method("gmls"))):
        name, spatial_order = "looking", False

        def discretize(self, case):
            steps = np.linalg.norm(np.diff(case.points, axis=0), axis=1)
            return replace(super().discretize(case), chosen={"step": np.median(steps)})

    options = {"problems": [TORUS], "sizes": [1000], "report": False}
    (record,) = pdebench.run("standard-2", tmp_path, methods=[Looking], **options)
    sample = frozen_sample(TORUS)[0]
    assert record["shuffled"] and record["chosen"]["step"] > 0.3 * np.ptp(sample.nodes.points)
    error = np.abs(run_on(method("gmls"), sample).values - reference_of(sample).values).max()
    assert record["error_max"] == pytest.approx(error, rel=0.2)


@pytest.mark.usefixtures("shared_worker", "no_thumbnails")
@pytest.mark.parametrize("is_of_release", [False, True])
def test_an_export_is_shuffled_and_an_earlier_one_scores_in_its_own_order(tmp_path, is_of_release):
    cases, flags = tmp_path / "cases", Study(problems=[TORUS], sizes=[1000])
    (folder,), _ = exporting.export("standard-2", cases, flags, "npz")
    sample = frozen_sample(TORUS)[0]
    assert np.array_equal(np.load(folder / "case.npz")["points"], sample.shuffled.nodes.points)
    if is_of_release:
        fixture = Path(__file__).parents[1] / "fixtures" / "case-format-1-standard-2.json"
        shutil.copy(fixture, folder / "case.json")
    exact = reference_of(sample if is_of_release else sample.shuffled).values
    np.savez(
        folder / "answer.npz", u=exact, id=json.loads((folder / "case.json").read_text())["id"]
    )
    (record,) = scoring.score(cases, "mine", tmp_path / "out", Study(), report=False)
    assert record["error_max"] < 1e-12 and record.get("shuffled", False) != is_of_release
