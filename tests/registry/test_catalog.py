"""A plugin that is wrong is reported by name, and the others still load."""

import sys

import pytest

import pdebench
from pdebench.cli import main
from pdebench.method.parameters import instantiate, parameters
from runner_helpers import FAULTS, write_method

HOOK = "from pdebench import *\n@hookimpl\ndef pdebench_{}():\n    {}\n"
HOOK = HOOK.replace("*", "Method, Problem, Sphere, hookimpl")


@pytest.fixture(autouse=True)
def own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def only_fault(path):
    found = pdebench.catalog([path, FAULTS])
    assert {"fem", "faulty"} <= found.methods.keys()
    (fault,) = found.faults
    assert f"'{path.name}'" in fault
    assert "\n" not in fault
    return fault


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import nowhere", "No module named 'nowhere' (at bad.py:1)"),
        ("def f(:", "SyntaxError"),
        ("import sys\nsys.exit(1)", "SystemExit: 1 (at bad.py:2)"),
        ("x = 1", "no function marked @hookimpl"),
        (HOOK.format("method", "return []"), "did you mean 'pdebench_methods'"),
        (HOOK.format("methods", "return 1 / 0"), "ZeroDivisionError"),
        (HOOK.format("methods", "return [int]"), "not a subclass of Method"),
        (HOOK.format("methods", "return [Method]"), "has no `name`"),
        (HOOK.format("studies", "return ['x']"), "not a Study"),
        (HOOK.format("problems", "return [Problem('p', Sphere())]"), "give an exact solution"),
        (HOOK.format("problems", "return [Problem('sphere', Sphere(), rhs=1)]"), "'gallery'"),
    ],
)
def test_a_bad_file(tmp_path, source, cause):
    (tmp_path / "bad.py").write_text(source)
    assert cause in only_fault(tmp_path / "bad.py")


@pytest.mark.parametrize(
    ("name", "more", "cause"),
    [
        ("fem", "", "the name 'fem' is already taken by plugin 'fem'"),
        ("mine", "unavailable = classmethod(lambda cls: 1 / 0)", "by zero (at bad.py:"),
        ("mine", "unavailable = classmethod(lambda cls: True)", "must return text or None"),
        ("mine", "needs = ('mash',)", "did you mean 'mesh'"),
        ("mine", "needs = 'mesh'", "are tuples"),
        ("mine", "needs: tuple = ()", "without annotations"),
        ("mine", "def __post_init__(self): raise SystemExit", "SystemExit"),
    ],
)
def test_a_bad_method(tmp_path, name, more, cause):
    path = write_method(tmp_path / "bad.py", name, more=more)
    assert cause in only_fault(path)
    assert pdebench.catalog([path]).methods["fem"].__name__ != "Mine"


def test_parameters_need_the_dataclass_decorator(tmp_path):
    path = write_method(tmp_path / "bad.py", "mine")
    path.write_text(path.read_text().replace("@dataclass(frozen=True)", ""))
    assert "no @dataclass(frozen=True)" in only_fault(path)


def test_one_plugin_does_not_get_anothers_helper(tmp_path):
    paths = []
    for name in ("first", "second"):
        paths.append(write_method(tmp_path / name / f"{name}.py", name, "import twin_helper"))
        (tmp_path / name / "twin_helper.py").touch()
    found = pdebench.catalog(paths)
    assert ("first" in found.methods, "second" in found.methods) == (True, False)
    assert "twin_helper.py is hidden by" in found.faults[0]


def test_installed_plugins_are_found_and_a_broken_one_is_named(tmp_path, monkeypatch, capsys):
    info = tmp_path / "outsider-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: outsider\nVersion: 1\n")
    entries = "[pdebench]\nabsent = no_such_package\nextras = outsider_extras\n"
    (info / "entry_points.txt").write_text(entries)
    (tmp_path / "outsider_extras.py").write_text(FAULTS.read_text())
    monkeypatch.syspath_prepend(tmp_path)
    assert main(["list"]) == 0
    out, err = capsys.readouterr()
    for name in ("fem", "faulty", "fault=none", "ring", "every-fault"):
        assert f"  {name}" in out
    assert err.startswith("warning: plugin 'absent' failed to load: ModuleNotFoundError")
    assert main(["run", "-m", "absent"]) == 2
    assert "plugin 'absent' failed to load" in capsys.readouterr().err


def test_typed_values_take_their_fields_types(tmp_path):
    fields = "k: int | None = 3; on: bool = True; tag: str = ''; later: 'Unknown' = None"
    path = write_method(tmp_path / "typed.py", "typed", more=fields)
    path.write_text("from __future__ import annotations" + path.read_text())
    method = pdebench.catalog([path]).methods["typed"]
    values = parameters(instantiate(method, {"shift": "1", "k": "1e2", "on": "False", "tag": "7"}))
    assert repr(values) == repr({"shift": 1.0, "k": 100, "on": False, "tag": "7", "later": None})
    assert instantiate(method, {"k": "auto"}).k is None
