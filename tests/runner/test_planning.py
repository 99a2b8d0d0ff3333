"""Which cells a study has."""

import pytest

import pdebench
from numerics_helpers import found, method
from pdebench import InputError, Study
from pdebench.api.study_file import load_study
from pdebench.cli import main
from pdebench.runner.planning.cells import plan


def cells(study=None, **flags):
    return plan(study or Study(), Study(**flags), found())


def problems(study=None, **flags):
    return {cell.problem.name for cell in cells(study, methods=["fem"], **flags)}


def configurations(study=None, **flags):
    chosen = cells(study, problems=["sphere"], sizes=[100], **flags)
    return [(cell.variant or cell.method.name, cell.overrides) for cell in chosen]


def test_problems_are_selected_by_kind_origin_or_tag():
    creased = {name for name, p in found().problems.items() if "crease" in p.tags}
    assert problems(problems=["crease", "sphere"]) == {*creased, "sphere"} > {"can", "cube-eigen"}
    assert problems(problems=["high dimension"]) >= {"three-sphere", "flat-three-torus"}
    for label, key in (("evolution", "kind"), ("published", "origin")):
        expected = {name for name, p in found().problems.items() if getattr(p, key) == label}
        assert problems(problems=[label]) == expected
    assert problems(Study(problems=["can", "torus"]), problems=["crease"]) == {"can"}
    assert problems(problems=["rough"]) == {"rough"} < problems(problems=["tag:rough"])
    with pytest.raises(InputError, match="did you mean 'boundary'"):
        problems(problems=["boundry"])


def test_variants_run_where_they_are_named_or_else_everywhere(tmp_path):
    text = "".join(
        f'[[variant]]\nname = "p{degree}"\nmethod = "gmls"\nset.degree = {degree}\n'
        for degree in (2, 6)
    )
    low, high = ("p2", {"degree": 2}), ("p6", {"degree": 6})
    for head, expected in [
        ("", [low, high]),
        ('methods = ["fem", "p6"]\n', [("fem", {}), high, low]),
    ]:
        (tmp_path / "study.toml").write_text(head + text)
        study = load_study(tmp_path / "study.toml")
        assert configurations(study) == expected
        assert configurations(study, methods=["p6"]) == [high]
    swept = configurations(
        study, methods=["gmls", "p2"], settings={"p2.neighbors": 9, "gmls.degree": 3}
    )
    assert swept == [("gmls", {"degree": 3}), ("p2", {"degree": 2, "neighbors": 9})]


def test_instances_are_variants():
    names = [
        name for name, _ in configurations(methods=[method("gmls", degree=d) for d in (2, 4, 6)])
    ]
    assert names == ["gmls (degree=2)", "gmls", "gmls (degree=6)"]


@pytest.mark.parametrize(
    ("variants", "cause"),
    [
        ({"fem": "gmls"}, "a name of its own"),
        ({"v": ("gmls", {"degree": [2, 4]})}, "one value for degree"),
        ({"v": ("gmls", {"degre": 2})}, "did you mean 'degree'"),
    ],
)
def test_a_wrong_variant_is_refused(variants, cause):
    with pytest.raises(InputError, match=cause):
        configurations(variants=variants)


def test_a_plan_past_the_limit_is_refused_before_any_cell_is_made(monkeypatch):
    monkeypatch.setattr("pdebench.registry.configured.instantiate", None)
    settings = {"gmls.neighbors": range(100, 1100)}
    with pytest.raises(InputError, match="1,000,000 cells, and the limit is 100,000"):
        cells(
            methods=["gmls"], problems=["sphere"], sizes=[100], seeds=range(1000), settings=settings
        )


@pytest.mark.usefixtures("shared_worker", "no_thumbnails", "no_report")
def test_the_command_announces_its_plan_ranks_variants_and_can_be_forced(tmp_path, capsys):
    command = (
        f"run -m fem --variant p2=gmls:degree=2 -p ellipse -n 100,200 --out {tmp_path}".split()
    )
    for flags, computed in [([], 4), ([], 0), (["--force"], 4)]:
        assert main(command + flags) == 0
        out = capsys.readouterr().out
        assert out.startswith("Plan: 4 cells: 2 methods on 1 problem\n")
        assert f"{computed} computed now" in out and "\n  p2 " in out


@pytest.mark.long
@pytest.mark.parametrize(("cores", "expected"), [({0, 1}, []), ({0}, ["2 jobs share 1 cores"])])
def test_jobs_are_compared_with_the_cores_and_not_with_a_limit_on_threads(
    cores, expected, monkeypatch, recwarn, tmp_path
):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: cores, raising=False)
    pdebench.run(None, tmp_path, methods=["fem"], problems=["ellipse"], jobs=2, report=False)
    said = [str(warning.message).split(":")[0] for warning in recwarn]
    assert [text for text in said if "jobs" in text] == expected
