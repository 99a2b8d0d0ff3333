"""What a plugin's kind gives to `export`, `check` and a suite, and its exact derivatives."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import pdebench
from numerics_helpers import method, sample_of
from pdebench import BaseProblem, InputError, LevelSet, Measure, Parametric, Study, Trial
from pdebench.cli import main
from pdebench.runner.evaluation.guesses import guess_error
from suite_helpers import frozen_board

pytestmark = pytest.mark.usefixtures("shared_worker")

PLUGIN = """
from dataclasses import dataclass, replace
import numpy as np
import pdebench

@dataclass(frozen=True, kw_only=True)
class TwoRadii(pdebench.BaseProblem):
    "(a + L) u = f on the manifold, and on one twice as large."
    kind = "two-radii"
    method_functions = ("solve_twice",)

    def cases(self, trial):
        return [trial.case, replace(trial.case, points=2 * trial.case.points)]

    def variables(self, trial, case):
        return {"f": trial.evaluate(self.rhs), "radius": abs(case.points).max()}

    def drive(self, trial):
        if hasattr(trial.method, "solve_twice"):
            return trial.method.solve_twice(trial.case)
        if (u := trial.answer("u")) is not None:
            return {"values": u, "dofs": 7, "chosen": {"by": "itself"}}
        f = trial.evaluate(self.rhs)
        solved = [trial.discretize(c).solve(replace(c, rhs=f)) for c in self.cases(trial)]
        return {"values": np.c_[solved[0].values, solved[1].values],
                "statistics": solved[1].statistics}

    def guesses(self, trial):
        yield trial.evaluate(["x", "1.5*x"])

    @classmethod
    def check_problems(cls):
        return [RING]

RING = TwoRadii("ring", pdebench.Sphere(1), a=-1, rhs="-2*x", exact=["x", "1.6*x"], sizes=(40, 80))

class Zeros(pdebench.Method):
    name = "zeros"
    def solve_twice(self, case):
        return np.zeros((len(case), 2))

@pdebench.hookimpl
def pdebench_kinds():
    return [TwoRadii]

@pdebench.hookimpl
def pdebench_problems():
    return [RING]

@pdebench.hookimpl
def pdebench_methods():
    return [Zeros]
"""


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    path = tmp_path_factory.mktemp("plugin") / "radii.py"
    path.write_text(PLUGIN)
    return path


@pytest.fixture(scope="module")
def ring(plugin):
    return pdebench.catalog([plugin]).problems["ring"]


def test_each_case_has_a_folder_and_a_program_may_answer_for_all(plugin, tmp_path, no_report):
    cases, out = tmp_path / "cases", tmp_path / "out"
    assert main(f"export --plugin {plugin} -p ring -n 40 --format npz --out {cases}".split()) == 0
    first, second = sorted(cases.glob("ring*"))
    assert second.name == f"{first.name}--part2"
    one = np.eye(40)
    for folder in (first, second):
        step = np.load(folder / "case.npz")["radius"] * 2 * np.pi / 40
        differences = np.roll(one, 1, axis=1) - 2 * one + np.roll(one, -1, axis=1)
        np.savez(folder / "answer.npz", A=differences / step**2 - one)

    def scored():
        assert main(f"score {cases} --name mine --out {out}".split()) == 0
        return pdebench.load_records(out)[-1]

    record = scored()
    assert 1e-4 < record["error_max"] < 2e-3 and record["solver"] == "direct"
    (second / "answer.npz").unlink()
    np.savez(first / "answer.npz", u=np.load(first / "case.npz")["f"][:, None] * [-0.5, -0.8])
    record = scored()
    assert record["error_max"] < 1e-14
    assert (record["dofs"], record["chosen"]) == (7, {"by": "itself"})


def test_check_tries_a_kind_if_it_is_named_or_the_method_has_its_function(plugin):
    named = pdebench.check("gmls", plugins=[plugin], kinds=["two-radii"])
    assert named.passed and list(named.results) == ["two-radii"]
    assert "defines no discretize" not in str(named)
    own = pdebench.check("zeros", plugins=[plugin])
    assert not own.passed and own.named("failed") == list(own.results) == ["two-radii"]
    with pytest.raises(InputError, match="no checks of its own"):
        pdebench.check("gmls", kinds=["eigen"])


def test_a_guess_is_measured_as_the_kind_ranks(ring):
    assert guess_error(sample_of(ring, 40)) == pytest.approx(0.1)  # the kind's own guess

    @dataclass(frozen=True, kw_only=True)
    class Doubled(type(ring)):
        measures = (Measure("error_max", lambda r: 2 * abs(r.values - r.reference).max()),)

        def guesses(self, trial):
            return ()

    doubled = Doubled("ring", ring.manifold, a=-1, rhs=ring.rhs, exact=ring.exact)
    assert guess_error(sample_of(doubled, 40)) == pytest.approx(2)  # f / a = 2 x


@pytest.mark.long
def test_a_suite_of_a_plugins_kind_has_a_board_and_notices_changed_data(plugin, ring, tmp_path):
    study = Study("rings", parts=[Study("smooth", problems=[ring])], plugins=[plugin])
    study, rows = frozen_board(study, tmp_path, ["fem", "zeros"])
    digits = {row["method"]: float(row["digits"]) for row in rows if row["kind"] == "all"}
    assert digits["zeros"] == 0 and digits["fem"] > 2
    changed = replace(study, parts=[Study("smooth", problems=[replace(ring, rhs="-3*x")])])
    with pytest.raises(InputError, match="differs in f"):
        pdebench.run(changed, tmp_path / "changed", methods=["gmls"], report=False)


def test_derivatives_on_a_level_set_are_those_of_its_graph():
    """Differences of the graph over the tangent plane check all three orders."""
    surface = LevelSet("x^2 + 2*y^2 + z^2 + x*y*z + z^4 - 1", [(-1.5, 1.5)] * 3)
    trial = Trial(sample_of(BaseKind("any", surface), 30, "random"), method("gmls"))
    _, frames, *_ = trial.derivatives(["x", "y", "z"], 1)
    normals, direction = np.cross(frames[..., 0], frames[..., 1]), np.array([0.6, -0.8])
    steps, values = np.linspace(-0.03, 0.03, 11), []
    for step in steps:
        points = trial.points + step * frames @ direction
        for _ in range(30):
            x, y, z = points.T
            slope = np.c_[2 * x + y * z, 4 * y + x * z, 2 * z + x * y + 4 * z**3]
            level = x**2 + 2 * y**2 + z**2 + x * y * z + z**4 - 1
            points = points - (level / (slope * normals).sum(axis=1))[:, None] * normals
        values.append(np.sin(x * y + 2 * z))
    series = np.polynomial.polynomial.polyfit(steps, values, 8)
    for order, found in enumerate(trial.derivatives(["sin(x*y + 2*z)"], 3)):
        for _ in range(order):
            found = found @ direction
        assert np.allclose(found[:, 0], series[order] * [1, 1, 2, 6][order], atol=1e-6)


def test_derivatives_in_a_chart_and_their_limits():
    curve = Parametric(["cos(s)", "2*sin(s)"], {"s": (0, "2*pi")}, periodic=["s"])
    trial = Trial(sample_of(BaseKind("any", curve), 20), method("gmls"))
    third = trial.derivatives(["x*time", "y"], 3, time=3)[3]
    assert np.allclose(third.reshape(20, 2), trial.points[:, ::-1] * [1.5, -2])
    with pytest.raises(InputError, match="from 0 to 3"):
        trial.derivatives(["x"], 4)


class BaseKind(BaseProblem):
    kind = "any"
