"""What a plugin's kind may declare: profiles, typed keys, and needs that it withholds."""

from dataclasses import dataclass

import pytest
from matplotlib.figure import Figure

import pdebench
from numerics_helpers import method
from pdebench import BaseProblem, InputError, Profile, Sphere, Unsupported

pytestmark = pytest.mark.usefixtures("shared_worker")

KIND = """
from dataclasses import dataclass
import pdebench

@dataclass(frozen=True, kw_only=True)
class Counted(pdebench.BaseProblem):
    kind = "counted"
    study_keys = {"count": int, "exact": [str]}
    count: int = 1

@pdebench.hookimpl
def pdebench_kinds():
    return [Counted]
"""


@pytest.mark.long
def test_a_profile_is_stored_and_drawn_without_its_kind(tmp_path):
    class Traced(BaseProblem):
        kind = "traced"
        profiles = (
            Profile("cells", lambda r: ([0, 1, 2], [0, 1, len(r.cells)]), "step", "segments"),
            Profile("absent", lambda r: None, "x", "y"),
            Profile("ragged", lambda r: ([0], [1, 2]), "x", "y"),
        )

        def drive(self, trial):
            return trial.evaluate("1.01*x")

    problem = Traced("ring", Sphere(1), exact="x")
    records = pdebench.run(None, tmp_path, methods=["fem"], problems=[problem], sizes=[20, 40])
    assert list(records[0]["profiles"]) == ["cells"]
    assert list(records[0]["measure_failures"]) == ["ragged"]
    assert (tmp_path / "figures" / "ring--grid--cells.png").is_file()
    axes = pdebench.plot(tmp_path, "ring", figure="cells", ax=Figure().add_subplot())
    assert list(axes.lines[0].get_ydata()[1:]) == [1, 40]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == ("step", "segments", "log")


@pytest.mark.parametrize(
    ("line", "message"),
    [("count = 1.5", "count takes a whole number"), ("exact = [1]", "exact takes text")],
)
def test_a_study_file_is_held_to_the_kinds_types(tmp_path, line, message):
    (tmp_path / "counted.py").write_text(KIND)
    table = f'kind = "counted"\nname = "c"\nembedding = ["s"]\nranges = {{ s = [0, 1] }}\n{line}'
    (tmp_path / "study.toml").write_text(f'plugins = "counted.py"\n[[problem]]\n{table}')
    with pytest.raises(InputError, match=message):
        pdebench.run(tmp_path / "study.toml", tmp_path, report=False)


def test_a_withheld_need_is_refused_and_a_preference_is_dropped():
    @dataclass(frozen=True)
    class Bare(BaseProblem):
        kind = "bare"
        withholds = ("surface", "mesh")

    problem = Bare("ball", Sphere())
    assert problem.case(50, method=method("closest-point")).surface is None
    with pytest.raises(Unsupported, match="cannot give the mesh"):
        problem.case(50, method=method("fem"))
