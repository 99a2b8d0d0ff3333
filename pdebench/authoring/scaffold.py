"""Writing a new plugin package from the templates."""

import re
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from string import Template

from pdebench.registry.catalog import GROUP, catalog
from pdebench.support.errors import InputError

_TEMPLATES = Path(__file__).with_name("templates")
_FILES = {
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
    "method.py.in": "src/{module}/__init__.py",
    "test_method.py.in": "tests/test_{module}.py",
}


def new_plugin(name: str, parent: str | Path = ".") -> Path:
    """Write the folder `name`: an installable package with a working method of that name."""
    if len(name) > 40 or not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name):
        raise InputError(
            f"{name!r} cannot be a plugin's name: use up to 40 lower-case letters, digits and "
            "single hyphens, starting with a letter, as in my-kernel"
        )
    words = re.split("[-_]", name)
    folder, module = Path(parent, name), "_".join(["pdebench", *words])
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{folder} exists already")
    if holder := _holder(name, module):
        raise InputError(f"the name {name!r} is taken by {holder}")
    values = {"name": name, "module": module, "cls": "".join(map(str.title, words)) + "Method"}
    for template, place in _FILES.items():
        path = folder / place.format(**values)
        path.parent.mkdir(parents=True, exist_ok=True)
        text = Template((_TEMPLATES / template).read_text("utf-8")).substitute(values)
        path.write_text(text, "utf-8")
    return folder


def _holder(name: str, module: str) -> str | None:
    """What installing the new package would collide with, or replace."""
    if name in catalog().methods:
        return "an installed method"
    if name in metadata.entry_points(group=GROUP).names or find_spec(module):
        return "an installed plugin"
    if any(True for _ in metadata.distributions(name=module)):
        return f"the installed package pdebench-{name}"
    return None
