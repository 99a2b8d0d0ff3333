"""Which package may import which, that the public names load, and that class names are unique."""

import ast
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import pdebench
from numerics_helpers import found
from pdebench.runner.planning.cells import plan

ROOT = Path(__file__).parents[2]
CORE = ROOT / "pdebench"
PLUGINS = sorted([*ROOT.glob("plugins/pdebench_*"), *ROOT.glob("problems/pdebench_*")])
#: The one module of the core that may name methods: it holds the table of their colors.
METHOD_STYLES = CORE / "drawing" / "method_styles.py"


@dataclass
class Outline:
    """What a source file imports, its constants, and its classes as (name, line)."""

    imports: set = field(default_factory=set)
    constants: set = field(default_factory=set)
    classes: list = field(default_factory=list)


@cache
def outline(path):
    result = Outline()
    for node in ast.walk(ast.parse(path.read_text())):
        match node:
            case ast.Import(names=aliases):
                result.imports.update(alias.name for alias in aliases)
            case ast.ImportFrom(module=module, names=aliases):
                result.imports.update(f"{module}.{alias.name}" for alias in aliases)
            case ast.Attribute(value=ast.Name(id="pdebench"), attr=name):
                result.imports.add(f"pdebench.{name}")
            case ast.Constant(value=value):
                result.constants.add(value)
            case ast.ClassDef(name=name, lineno=line):
                result.classes.append((name, line))
    return result


def imported(folder):
    return {name for path in folder.rglob("*.py") for name in outline(path).imports}


def shared_class_names(root, folders):
    """A line for each name that several classes have, with or without a leading underscore."""
    places = defaultdict(list)
    for path in sorted(path for folder in folders for path in folder.rglob("*.py")):
        for name, line in outline(path).classes:
            places[name.lstrip("_")].append(f"{path.relative_to(root).as_posix()}:{line}")
    return [f"{name}: {', '.join(at)}" for name, at in sorted(places.items()) if len(at) > 1]


@pytest.mark.parametrize("package", PLUGINS, ids=lambda path: path.name)
def test_a_built_in_plugin_uses_only_public_names(package):
    allowed = {"pdebench", *(f"pdebench.{name}" for name in pdebench.__all__)}
    ours = {name for name in imported(package) if name.startswith("pdebench")}
    assert {name for name in ours if name.split(".")[0] != package.name} <= allowed


def test_the_core_imports_no_plugin():
    assert not [name for name in imported(CORE) if name.startswith("pdebench_")]


def test_the_core_names_no_method_and_no_problem():
    for path in CORE.rglob("*.py"):
        assert not outline(path).constants & found().problems.keys(), path
        if path != METHOD_STYLES:
            assert not outline(path).constants & found().methods.keys(), path


def test_no_package_reaches_another_through_the_public_names():
    """The check of the layers cannot follow an import of a public name."""
    public = {f"pdebench.{name}" for name in pdebench.__all__}
    for package in CORE.iterdir():
        if package.is_dir() and package.name != "cli":
            assert not imported(package) & public, package


def test_no_modules_import_each_other_in_a_cycle():
    """Imports inside functions, and those for annotations only, count too."""
    paths = [path for folder in (CORE, *PLUGINS) for path in folder.rglob("*.py")]
    folders = {path: next(f for f in (CORE, *PLUGINS) if path.is_relative_to(f)) for path in paths}
    modules = {
        ".".join(path.relative_to(folders[path].parent).with_suffix("").parts): path
        for path in paths
        if path.name != "__init__.py"
    }
    graph = {
        module: {n for name in outline(path).imports for n in (name, name.rpartition(".")[0])}
        & modules.keys()
        for module, path in modules.items()
    }
    assert "pdebench.registry.catalog" in graph["pdebench.kinds.base"]
    TopologicalSorter(graph).prepare()  # raises CycleError, which lists the modules


def test_no_two_classes_share_a_name():
    shared = shared_class_names(ROOT, [CORE, *PLUGINS])
    if shared:
        pytest.fail("\n".join(["classes that share a name:", *shared]), pytrace=False)


def test_a_shared_class_name_is_found(tmp_path):
    (tmp_path / "a.py").write_text("class Cell: ...\nclass Row: ...")
    (tmp_path / "b.py").write_text("def make():\n    class _Cell: ...")
    assert shared_class_names(tmp_path, [tmp_path]) == ["Cell: a.py:1, b.py:2"]


def test_every_public_name_loads():
    assert all(callable(getattr(pdebench, name)) for name in pdebench.__all__)


def test_the_tests_mirror_the_packages():
    def folders(path):
        return {file.parent.name for file in path.glob("*/*.py")}

    others = {"plugins", "problems", "project", "helpers", "fixtures"}
    assert folders(ROOT / "tests") - others == folders(CORE)


def test_the_shootout_pairs_every_method_with_every_problem_that_is_not_opt_in():
    cells = plan(found().studies["shootout"], pdebench.Study(), found())
    methods = [name for name, method in found().methods.items() if not method.unavailable()]
    pairs = {(cell.method.name, cell.problem.name) for cell in cells if not cell.overrides}
    problems = [name for name, problem in found().problems.items() if "opt-in" not in problem.tags]
    assert pairs == {(method, problem) for method in methods for problem in problems}
