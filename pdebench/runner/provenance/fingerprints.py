"""Hashes of all that a result depends on: parameters, problem, data and the code behind them.

A stored record is reused only if its cell's fingerprint is unchanged.
"""

import dataclasses
import hashlib
import json
import sys
import sysconfig
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Generic

from pdebench.drivers.external.method import ExternalMethod
from pdebench.kinds.base import BaseProblem
from pdebench.method.contract import Method
from pdebench.registry.catalog import DISTRIBUTION, Catalog, plugin_source
from pdebench.runner.planning.cells import Cell
from pdebench.runner.provenance import stable_text
from pdebench.runner.provenance.plugin_versions import release_of
from pdebench.support.errors import InputError
from pdebench.support.plugin_files import PREFIX, as_input_error, imported_names

_CORE = Path(__file__).resolve().parents[2]
_PACKAGE_PATTERNS = ("*.py", "*.so", "*.npy", "*.npz")
_IRRELEVANT_FIELDS = {"sizes", "sampling", "description", "origin", "source", "tags", "citation"}
_LIBRARIES = ("numpy", "scipy", "sympy", "numba", "pyamg", "pykdtree")


def _hash(*parts: bytes | str) -> str:
    """The first 16 hexadecimal digits of a SHA-256 hash of the parts, in order."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part if isinstance(part, bytes) else part.encode()).digest())
    return digest.hexdigest()[:16]


def folder_hash(folder: Path) -> str:
    """A hash of all Python source under the folder."""
    return _hash(*(path.read_bytes() for path in sorted(folder.rglob("*.py"))))


@cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


@dataclasses.dataclass(frozen=True)
class CodeIdentity:
    """A hash of some modules' source, and the versions of the installed libraries they import."""

    source: str
    versions: dict[str, str]

    def __str__(self) -> str:
        """The text that is hashed. Rewording it would change the version of every problem."""
        return f"Code(source={self.source!r}, versions={self.versions!r})"


class Fingerprints:
    """Computes the hashes for one run. Each file is read once, so later edits are not seen."""

    def __init__(self) -> None:
        self._core, self._release_of = folder_hash(_CORE), cache(release_of)
        self._code: dict[Callable, CodeIdentity] = {}
        self._problems: dict[str, str] = {}
        self._data: dict[Path | None, str] = {None: ""}

    def of(self, cell: Cell) -> str:
        """The cell's fingerprint, which changes whenever its result could."""
        with as_input_error(f"cannot fingerprint {cell.method.name} on {cell.problem.name}"):
            codes = [vars(self.code(type(m))) for m in (cell.method, cell.reference) if m]
            parts = [cell.request, library_versions(), cell.method.unavailable(), *codes]
            text, values = json.dumps(parts, sort_keys=True), self._stable_text(cell.overrides)
            problem = self._problem_hash(cell.problem), self.problem_version(cell)
            return _hash(text, values, self._core, *problem)

    def of_measures(self, cell: Cell) -> dict[str, dict[str, str]]:
        """Each of the cell's measures by name, with its label and a hash of its code."""
        with as_input_error("cannot fingerprint a measure"):
            return {
                name: {"label": measure.label, "code": _hash(self._stable_text(measure.function))}
                for name, measure in cell.measures.items()
            }

    def of_files(self, problem: BaseProblem, *methods: Method | None) -> dict[str, str]:
        """Hashes of the files that a remote worker reads for itself, keyed by a description.

        These are pdebench's own code, the methods' installed packages and the problem's data file.
        """
        packaged = (m for m in methods if m and not m.__module__.startswith((PREFIX, "__main__")))
        hashes = {f"the code of {m.name}": self._portable_hash(type(m)) for m in packaged}
        data = {f"the data file of {problem.name}": self._data_hash(problem)}
        return {"the code of pdebench": self._core} | hashes | data

    def _portable_hash(self, method: type[Method]) -> str:
        """A hash of the method's code that leaves out an external program's interpreter."""
        if issubclass(method, ExternalMethod):
            return _hash(*method._code(anywhere=True))
        return self.code(method).source

    def problem_version(self, cell: Cell) -> str:
        """A hash of the cell's problem. A frozen suite stores one, the same on all machines."""
        return cell.frozen.version if cell.frozen else self._problem_hash(cell.problem)

    def provenance(self, cell: Cell, registry: Catalog) -> dict[str, object]:
        """The record's account of the code that ran: versions, commits and hashes."""
        from pdebench import __version__

        code = self.code(type(cell.method))
        versions = {"pdebench": __version__, **library_versions(), **code.versions}
        hashes = {"source": code.source, "core": self._core, "problem": self.problem_version(cell)}
        sources = [
            ("pdebench", _CORE / "__init__.py", DISTRIBUTION),
            plugin_source(registry, "method", type(cell.method)),
            plugin_source(registry, "problem", cell.problem),
        ]
        plugins = {name: self._release_of(file, dist) for name, file, dist in filter(None, sources)}
        return {"versions": versions, "libraries": code.versions, "plugins": plugins, **hashes}

    def code(self, item: Callable) -> CodeIdentity:
        """Identify the code behind a class or function: its module, and all that this imports.

        A definition in a script or inside a function is pickled by value, with the globals and
        closures that it reads. Those are hashed too, and the rest of the script is not.
        """
        if item in self._code:
            return self._code[item]
        if isinstance(item, type) and issubclass(item, ExternalMethod):
            return self._code.setdefault(item, CodeIdentity(_hash(*item._code(anywhere=False)), {}))
        owners = [o for o in getattr(item, "__mro__", [item]) if o not in (Method, Generic, object)]
        modules = [sys.modules.get(getattr(owner, "__module__", "")) for owner in owners]
        files = {Path(getattr(m, "__file__", None) or "").resolve(): m for m in modules}
        scripts = {file for file, module in files.items() if module is sys.modules["__main__"]}
        code = self._code[item] = _import_closure([f for f in files if f.is_file()], scripts)
        sent = [stable_text.pickled_parts(o) for o in owners if stable_text.is_sent_by_value(o)]
        if sent:
            source = _hash(code.source, self._stable_text(sent))
            self._code[item] = CodeIdentity(source, code.versions)
        return self._code[item]

    def _problem_hash(self, problem: BaseProblem) -> str:
        """A hash of the problem's data file and of the fields that a result can depend on."""
        if problem.name not in self._problems:
            fields = stable_text.nondefault_fields(problem)
            relevant = {k: v for k, v in fields.items() if k not in _IRRELEVANT_FIELDS}
            relevant["kind"] = problem.kind
            if not type(problem).__module__.startswith("pdebench."):  # a plugin's own driver
                relevant["class"] = type(problem)
            text = self._stable_text(relevant)
            self._problems[problem.name] = _hash(text, self._data_hash(problem))
        return self._problems[problem.name]

    def _data_hash(self, problem: BaseProblem) -> str:
        path = problem.manifold.data_file()
        if path is not None and path not in self._data:
            try:
                self._data[path] = _hash(path.read_bytes())
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}") from None
        return self._data[path]

    def _stable_text(self, value: object) -> str:
        return stable_text.stable_text(value, lambda item: str(self.code(item)))


def _import_closure(roots: list[Path], scripts: set[Path]) -> CodeIdentity:
    """Hash the root files' packages and all that they import, directly or not.

    An installed library is identified by its version and is not read. The imports of `scripts` are
    followed, but their own text is not hashed.
    """
    pending = [f for root in roots if not root.is_relative_to(_CORE) for f in _package_files(root)]
    sources: dict[Path, bytes] = {}
    versions: dict[str, str] = {}
    seen = {"pdebench", "__main__", *sys.stdlib_module_names}
    while pending:
        file = pending.pop()
        if file in sources or file.is_relative_to(_CORE):
            continue
        sources[file] = file.read_bytes()
        for name in set(imported_names(sources[file]) if file.suffix == ".py" else ()) - seen:
            seen.add(name)
            files = _locate(name)
            installed = _distributions().get(name, []) if files and _is_installed(files[0]) else []
            versions |= {library: metadata.version(library) for library in installed}
            pending += [] if installed else [f for path in files for f in _package_files(path)]
    texts = sorted(text for file, text in sources.items() if file not in scripts)
    return CodeIdentity(_hash(*texts), dict(sorted(versions.items())))


def _locate(name: str) -> list[Path]:
    """A top-level module's file, or a package's folders, without importing it."""
    with suppress(ImportError, ValueError):
        if spec := find_spec(name):
            places = spec.submodule_search_locations or [spec.origin or ""]
            return [Path(place).resolve() for place in places if place and Path(place).exists()]
    return []


def _package_files(path: Path) -> list[Path]:
    """The file, or all code and arrays in the outermost package that holds it."""
    while (path.parent / "__init__.py").is_file():
        path = path.parent
    return [path] if path.is_file() else [f for s in _PACKAGE_PATTERNS for f in path.rglob(s)]


def _is_installed(path: Path) -> bool:
    site = {"site-packages", "dist-packages"}.intersection(path.parts)
    return bool(site) or path.is_relative_to(sysconfig.get_path("purelib"))


@cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()
