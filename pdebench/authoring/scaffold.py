"""Writing a new method from the templates."""

import re
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from string import Template

from pdebench.registry.catalog import GROUP, catalog
from pdebench.support.errors import InputError, unknown

_TEMPLATES = Path(__file__).with_name("templates")
_PACKAGE = {
    "python/pyproject.toml.in": "pyproject.toml",
    "python/README.md.in": "README.md",
    "python/method.py.in": "src/{module}/__init__.py",
    "python/test_method.py.in": "tests/test_{module}.py",
}
_PROGRAMS = {  # each other language's file suffix, and its build command if it has one
    "matlab": ("m", ""),
    "julia": ("jl", ""),
    "cpp": ("cpp", "g++ -std=c++17 -O2 -o {0} {0}.cpp"),
}


def new_plugin(name: str, parent: str | Path = ".", *, language: str = "python") -> Path:
    """Create a folder with a small working method, as a starting point for your own.

    Parameters
    ----------
    name : str
        The name of the method and of the folder: up to 40 lowercase letters, digits and single
        hyphens or underscores, starting with a letter.
    parent : str or Path, default "."
        Where to create the folder.
    language : {"python", "matlab", "julia", "cpp"}, default "python"
        In Python the folder is an installable package with a test. In the other languages it has
        one source file, and a study file that runs it.

    Returns
    -------
    Path
        The new folder.

    Raises
    ------
    InputError
        If the name is invalid or taken, the folder exists, or the language is unknown.

    Examples
    --------
    >>> import pdebench
    >>> folder = pdebench.new_plugin("my-kernel")
    >>> sorted(path.name for path in folder.iterdir())
    ['README.md', 'pyproject.toml', 'src', 'tests']
    """
    if language not in ("python", *_PROGRAMS):
        raise unknown("language", language, ["python", *_PROGRAMS])
    if len(name) > 40 or not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name):
        raise InputError(
            f"{name!r} cannot be a plugin's name: use up to 40 lower-case letters, digits and "
            "single hyphens, starting with a letter, as in my-kernel"
        )
    words = re.split("[-_]", name)
    folder, module = Path(parent, name), "_".join(["pdebench", *words])
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{folder} exists already")
    if conflict := _name_conflict(name, module):
        raise InputError(f"the name {name!r} is taken by {conflict}")
    values = {"name": name, "module": module, "cls": "".join(map(str.title, words)) + "Method"}
    values["stem"], files = "_".join(words), _PACKAGE
    if language in _PROGRAMS:
        suffix = _PROGRAMS[language][0]
        files = {f"{language}/{file}.in": file for file in ("study.toml", "README.md")}
        files[f"{language}/method.{suffix}.in"] = f"{{stem}}.{suffix}"
    for template, destination in files.items():
        path = folder / destination.format(**values)
        path.parent.mkdir(parents=True, exist_ok=True)
        text = Template((_TEMPLATES / template).read_text("utf-8")).substitute(values)
        path.write_text(text, "utf-8")
    return folder


def next_steps(folder: Path, language: str) -> str:
    """The message that tells the author how to install, check and run the new method."""
    name = folder.name
    if language in _PROGRAMS:
        suffix, build = _PROGRAMS[language]
        source = next(folder.glob(f"*.{suffix}"))
        steps = [build.format(source.with_suffix("")), f"pdebench check {folder}/study.toml"]
        steps.append(f"pdebench run {folder}/study.toml")
    else:
        source = next(folder.glob("src/*/__init__.py"))
        steps = [f"python -m pip install -e ./{folder}", f"pdebench check {name}"]
        steps.append(f"pdebench run -m {name} -m OTHER -p PROBLEM    (see pdebench list)")
    commands = "\n".join(f"  {step}" for step in steps if step)
    return f"Wrote {folder}/; the method is in {source}. Next:\n\n{commands}"


def _name_conflict(name: str, module: str) -> str | None:
    """What is already installed under this name, in words; None if the name is free."""
    if name in catalog().methods:
        return "an installed method"
    if name in metadata.entry_points(group=GROUP).names or find_spec(module):
        return "an installed plugin"
    if any(True for _ in metadata.distributions(name=module)):
        return f"the installed package pdebench-{name}"
    return None
