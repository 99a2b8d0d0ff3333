"""Public docstrings document every parameter and result in NumPy style, and their examples run."""

import dataclasses
import doctest
import inspect
import re

import pytest

import pdebench
from numerics_helpers import found

ENTRY_POINTS = ["solve", "eigen", "evolve", "discretize", "run", "Problem", "Study", "Method"]
PUBLIC = {name: getattr(pdebench, name) for name in pdebench.__all__}
#: Return annotations that need no `Returns`. The last is that of a plain context manager.
NO_RESULT = re.compile(r"(\w+\.)*(None|NoReturn|Never|Iterator\[None\])")


def is_ours(item):
    """Whether pdebench, a built-in plugin or this file defines the class or function."""
    return (getattr(item, "__module__", None) or "").startswith(("pdebench", __name__))


def docstring(item):
    """A method may inherit its docstring. A class may not, nor use the one `dataclass` makes up."""
    if not inspect.isclass(item):
        return inspect.getdoc(item) or ""
    text = inspect.cleandoc(vars(item).get("__doc__") or "")
    return "" if text.startswith(f"{item.__name__}(") else text


def sections(text):
    """The text under each underlined title."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}$", text)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(item):
    """The names that have an entry, such as `a, b : float`, with a description under it."""
    parts = sections(docstring(item))
    text = "".join(
        parts.get(title, "") for title in ("Parameters", "Other Parameters", "Attributes")
    )
    entries = re.findall(r"(?m)^([^\s:][^:\n]*)(?::.*)?\n +\S", text)
    return {name for entry in entries for name in re.findall(r"\w+", entry)}


def parameters(item):
    """The public parameters of a function, or those of a class together with its fields."""
    if inspect.isclass(item) and not any(is_ours(f) for f in (item.__init__, item.__new__)):
        names = list(getattr(item, "_fields", ()))
    else:
        names = list(inspect.signature(item).parameters)
    if dataclasses.is_dataclass(item):
        names += [field.name for field in dataclasses.fields(item)]
    return [n for n in dict.fromkeys(names) if n not in ("self", "cls") and not n.startswith("_")]


def inherited(item):
    """The public bases of a class, or the methods that a method overrides."""
    if inspect.isclass(item):
        return [base for base in item.__mro__[1:] if base in PUBLIC.values()]
    if not inspect.isroutine(item):
        return []
    owner = inspect.unwrap(item).__globals__.get(item.__qualname__.rpartition(".")[0])
    bases = filter(is_ours, getattr(owner, "__mro__", ())[1:])
    return [getattr(base, item.__name__) for base in bases if hasattr(base, item.__name__)]


def omissions(item):
    """What the docstring of a class, function or property lacks.

    A class need not repeat a public base's entries, nor a method those of the one it overrides.
    """
    if not docstring(item):
        return ["a docstring"]
    if not callable(item):
        return []
    sources = [item, *inherited(item)]
    known = set().union(*map(described, sources))
    missing = [f"`{name}`" for name in parameters(item) if name not in known]
    if not inspect.isclass(item):
        has_result = not NO_RESULT.fullmatch(str(inspect.signature(item).return_annotation))
        titles = {title for source in sources for title in sections(docstring(source))}
        if has_result and not titles & {"Returns", "Yields"}:
            missing.append("a Returns section")
    return missing


def members(kind):
    """The public methods and properties of a class, each named after the class that defines it."""
    for owner in filter(is_ours, kind.__mro__):
        for name, member in vars(owner).items():
            is_used = inspect.getattr_static(kind, name) is member
            if name.startswith("_") or not is_used:
                continue
            if isinstance(member, property) or inspect.isroutine(member):
                yield f"{owner.__name__}.{name}", getattr(kind, name)


def documented_items():
    """The public names and the built-in methods, with their public methods and properties."""
    items = PUBLIC | {kind.__name__: kind for kind in found().methods.values()}
    items = {name: item for name, item in items.items() if is_ours(item)}
    for kind in filter(inspect.isclass, list(items.values())):
        items.update(members(kind))
    return items


def failed_examples(name, item):
    """Doctest's report on the examples in a docstring, which is empty if they pass."""
    examples = doctest.DocTestParser().get_doctest(
        docstring(item), {"__name__": "__main__"}, name, None, 0
    )
    report = []
    doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(
        examples, out=report.append
    )
    return "".join(report)


ITEMS = documented_items()


def test_every_parameter_and_result_is_documented():
    lacking = {name: omissions(item) for name, item in ITEMS.items()}
    lines = [f"{name} lacks {', '.join(missing)}" for name, missing in lacking.items() if missing]
    if lines:
        pytest.fail("\n".join(lines), pytrace=False)


def test_the_main_entry_points_have_examples():
    examples = {
        name: sections(docstring(PUBLIC[name])).get("Examples", "") for name in ENTRY_POINTS
    }
    lacking = [name for name, text in examples.items() if ">>>" not in text]
    assert not lacking, f"no Examples section with a doctest: {', '.join(lacking)}"


@pytest.mark.long
@pytest.mark.usefixtures("shared_worker")
@pytest.mark.parametrize("name", [name for name, item in ITEMS.items() if ">>>" in docstring(item)])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    report = failed_examples(name, ITEMS[name])
    if report:
        pytest.fail(report, pytrace=False)


def complete(x, y, *rest, **options) -> float:
    """Add.

    Parameters
    ----------
    x, y : float
        The terms.
    *rest, **options
        Ignored.

    Returns
    -------
    float
        The sum.

    Examples
    --------
    >>> 1 / 3
    0.33...
    """


def incomplete(x, y, z, w) -> float:
    """Add `x`.

    Parameters
    ----------
    y : float
    z : float
        Like
        w : float

    Examples
    --------
    >>> 1 + 1
    3
    """


@dataclasses.dataclass
class _Base:
    size: int

    def clear(self) -> None:
        """Forget everything."""

    def grow(self, steps) -> None:
        """Grow.

        Parameters
        ----------
        steps : int
            How far.
        """


@dataclasses.dataclass
class Derived(_Base):
    """A class with omissions.

    Attributes
    ----------
    width : float
        The width.
    """

    width: float
    area: float = dataclasses.field(init=False)
    _cache: dict | None = None

    def clear(self) -> None: ...

    def grow(self, steps, speed=1) -> None:
        """Grow in width."""

    @property
    def height(self): ...

    @classmethod
    def scaled(cls, factor) -> "Derived":
        """Scale."""


def test_each_kind_of_omission_is_found():
    assert omissions(complete) == []
    assert omissions(incomplete) == ["`x`", "`y`", "`w`", "a Returns section"]
    assert omissions(_Base) == ["a docstring"]
    assert omissions(Derived) == ["`size`", "`area`"]
    assert {name: omissions(member) for name, member in members(Derived)} == {
        "Derived.clear": [],
        "Derived.grow": ["`speed`"],
        "Derived.height": ["a docstring"],
        "Derived.scaled": ["`factor`", "a Returns section"],
    }


def test_a_wrong_example_is_found():
    assert failed_examples("complete", complete) == ""
    assert "Expected:\n    3\nGot:\n    2" in failed_examples("incomplete", incomplete)
