"""Finding methods, problems, kinds, measures and studies through pluggy."""

import importlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from functools import cache
from importlib.metadata import entry_points
from inspect import get_annotations
from pathlib import Path
from typing import Any

import pluggy

from pdebench.measures.measure import Measure
from pdebench.method.contract import Method, MethodLike
from pdebench.method.parameters import instantiate, parameters
from pdebench.problem.command import Command
from pdebench.problem.reproduction import Reproduction
from pdebench.problem.study import Study
from pdebench.problem.study_tables import commands_in
from pdebench.problem.terms import ProblemTerms
from pdebench.support import plugin_files
from pdebench.support.errors import InputError, unknown

GROUP, DISTRIBUTION = "pdebench", "pdebench-manifolds"
_hookspec = pluggy.HookspecMarker(GROUP)


class _HookMarker(pluggy.HookimplMarker):  # type: ignore[misc]
    """Mark a function of a plugin as a hook, through which pdebench finds what it provides.

    The function takes no argument and returns a list. Its name says of what:
    ``pdebench_methods`` (subclasses of `Method`), ``pdebench_problems``, ``pdebench_kinds``
    (subclasses of `BaseProblem`), ``pdebench_measures``, ``pdebench_studies`` or
    ``pdebench_reproductions``.

    Parameters
    ----------
    function : callable
        The hook. Use ``@hookimpl`` as a decorator.
    hookwrapper, optionalhook, tryfirst, trylast, specname, wrapper
        The options of `pluggy.HookimplMarker`. A pdebench plugin needs none of them.

    Returns
    -------
    callable
        The same function, marked.

    Examples
    --------
    >>> import pdebench
    >>> @pdebench.hookimpl
    ... def pdebench_problems():
    ...     return [pdebench.Problem("my-sphere", pdebench.Sphere(), exact="x*y", a=-1)]
    """


hookimpl = _HookMarker(GROUP)


class _HookSpecs:
    """What a plugin may implement. Each hook returns a list."""

    @_hookspec
    def pdebench_methods(self) -> None:
        """Subclasses of `Method`."""

    @_hookspec
    def pdebench_problems(self) -> None:
        """Instances of `Problem`, or of another kind."""

    @_hookspec
    def pdebench_kinds(self) -> None:
        """Subclasses of `BaseProblem`."""

    @_hookspec
    def pdebench_measures(self) -> None:
        """Instances of `Measure`."""

    @_hookspec
    def pdebench_studies(self) -> None:
        """Instances of `Study`."""

    @_hookspec
    def pdebench_reproductions(self) -> None:
        """Instances of `Reproduction`."""


_TYPES = {"problem": ProblemTerms, "measure": Measure, "study": Study, "reproduction": Reproduction}
_PLURALS = {kind: f"{kind}s" for kind in ("method", "kind", *_TYPES)} | {"study": "studies"}


@dataclass
class Catalog:
    """Everything that the loaded plugins provide, by name. `catalog` returns one.

    Attributes
    ----------
    methods : dict of str to type
        The subclasses of `Method`.
    problems : dict of str to Problem
        The problems of every kind.
    studies : dict of str to Study
        The studies, the standard suites among them.
    reproductions : dict of str to Reproduction
        The published results that can be regenerated.
    faults : list of str
        One line for each plugin or item that could not be loaded, with the cause.
    files : dict of Path to bytes
        The source of each plugin file that was loaded.
    kinds : dict of str to type
        The kinds of problem, which are subclasses of `BaseProblem`.
    measures : dict of str to Measure
        The measures that plugins add to those of each kind.
    _owners : dict
        Private: the plugin that provides each (kind, name).
    _homes : dict
        Private: a file of each plugin, and the distribution that installed it.
    """

    methods: dict[str, type[Method]] = field(default_factory=dict)
    problems: dict[str, Any] = field(default_factory=dict)
    studies: dict[str, Study] = field(default_factory=dict)
    reproductions: dict[str, Reproduction] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    _owners: dict[tuple[str, str], str] = field(default_factory=dict, repr=False)
    files: dict[Path, bytes] = field(default_factory=dict, repr=False)
    _homes: dict[str, tuple[Path | None, str | None]] = field(default_factory=dict, repr=False)
    kinds: dict[str, Any] = field(default_factory=dict)
    measures: dict[str, Measure] = field(default_factory=dict)

    def find(self, kind: str, name: str) -> Any:
        """Look up one item by name.

        Parameters
        ----------
        kind : {"method", "problem", "kind", "measure", "study", "reproduction"}
            What to look for.
        name : str
            Its name.

        Returns
        -------
        type, Problem, Measure, Study or Reproduction
            The item. For a method or a kind, this is its class.

        Raises
        ------
        InputError
            If there is none. The message suggests the nearest name, and includes `faults`.
        """
        entries = getattr(self, _PLURALS[kind])
        if name not in entries:
            raise InputError("; ".join([str(unknown(kind, str(name), entries)), *self.faults]))
        return entries[name]


def catalog(plugins: Sequence[str | Path | Command] = ()) -> Catalog:
    """Load the installed plugins and the given files, and return all that they provide.

    A plugin that fails to load is noted in `Catalog.faults`, and does not stop the others. The
    built-in plugins are loaded first, so that no other can take their names.

    Parameters
    ----------
    plugins : sequence of str or Path, default ()
        Python files with `hookimpl` functions, or study files, whose ``[[method]]`` tables are
        taken.

    Returns
    -------
    Catalog
        The methods, problems, kinds, measures, studies and reproductions, by name.

    Raises
    ------
    InputError
        If a file does not exist, or a study file is invalid or has no ``[[method]]``.

    Examples
    --------
    >>> import pdebench
    >>> available = pdebench.catalog()
    >>> "gmls" in available.methods
    True
    >>> available.problems["sphere"].kind
    'steady'
    """
    importlib.invalidate_caches()
    manager, registry = pluggy.PluginManager(GROUP), Catalog()
    manager.add_hookspecs(_HookSpecs)
    name_of = cache(lambda dist: dist.name if dist else None)  # each lookup parses a file
    installed = entry_points(group=GROUP)
    for entry in sorted(installed, key=lambda e: (name_of(e.dist) != DISTRIBUTION, e.name)):
        with _recording_faults(registry, f"plugin {entry.name!r} failed to load"):
            plugin = entry.load()
            file = getattr(sys.modules.get(entry.module), "__file__", None)
            location = Path(file) if file else None, name_of(entry.dist)
            registry._homes.setdefault(entry.name, location)
            _register_plugin(manager, registry, plugin, entry.name, entry.module)
    commands = [plugin for plugin in plugins if isinstance(plugin, Command)]
    for path in dict.fromkeys(Path(p).resolve() for p in plugins if not isinstance(p, Command)):
        if not path.is_file():
            raise InputError(f"plugin file {path} does not exist")
        if path.suffix.lower() == ".toml":
            commands += commands_in(path)
            continue
        with _recording_faults(registry, f"plugin {path.name!r} failed to load"):
            source = path.read_bytes()
            plugin_files.refuse_hidden_neighbors(path, source, registry.files)
            module = plugin_files.load_file(path, source)
            registry.files[path], registry._homes[path.name] = source, (path, None)
            _register_plugin(manager, registry, module, path.name, module.__name__)
    for index, command in enumerate(commands):
        if command not in commands[:index]:
            from pdebench.drivers.external.program import program_class

            owner = f"[[method]] {command.name}"
            _register(registry, "method", program_class(command), owner)
            registry._homes[owner] = command.study, None
    return registry


def plugin_source(
    registry: Catalog, kind: str, item: type[Method] | ProblemTerms
) -> tuple[str, Path | None, str | None] | None:
    """The name, a file and the distribution of the plugin that provides `item`, if one does."""
    if getattr(registry, _PLURALS[kind]).get(item.name) is not item:
        return None
    owner = registry._owners[kind, item.name]
    return owner, *registry._homes.get(owner, (None, None))


@contextmanager
def _recording_faults(registry: Catalog, context: str) -> Iterator[None]:
    """Turn an exception in the block into a line of `registry.faults`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        registry.faults.append(f"{context}: {plugin_files.describe(error)}")


def _register_plugin(
    manager: pluggy.PluginManager, registry: Catalog, plugin: object, owner: str, module: str
) -> None:
    """Call each of the plugin's hooks, and register the items that they return."""
    if manager.is_registered(plugin):
        return
    manager.register(plugin, f"{owner}:{module}")
    hooks = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
    valid = [f"pdebench_{plural}" for plural in _PLURALS.values()]
    if not hooks:
        raise InputError(f"it has no function marked @hookimpl, such as {valid[0]}")
    for hook in set(hooks) - set(valid):
        registry.faults.append(f"plugin {owner!r}: {unknown('hook', hook, valid)}")
    others = manager.get_plugins() - {plugin}
    for kind, plural in _PLURALS.items():
        with _recording_faults(registry, f"plugin {owner!r} failed to list its {plural}"):
            for returned in manager.subset_hook_caller(f"pdebench_{plural}", others)():
                for item in returned if isinstance(returned, Iterable) else [returned]:
                    with _recording_faults(
                        registry, f"plugin {owner!r} has a {kind} that was left out"
                    ):
                        _register(registry, kind, item, owner)


def _register(registry: Catalog, kind: str, item: Any, owner: str) -> None:
    """Add one item under its name. Raise `InputError` if it is invalid or the name is taken."""
    if kind == "method":
        check_method_class(item)
    elif kind == "kind":
        _check_kind_class(item)
    elif not isinstance(item, _TYPES[kind]):
        raise InputError(f"{item!r:.60} is not a {kind.capitalize()}")
    name = item.kind if kind == "kind" else item.name
    if not isinstance(name, str) or not name:
        raise InputError(f"a {kind}'s name must be text, not {name!r:.60}")
    if earlier := registry._owners.get((kind, name)):
        raise InputError(f"the name {name!r} is already taken by plugin {earlier!r}")
    registry._owners[kind, name] = owner
    getattr(registry, _PLURALS[kind])[name] = item


def _check_kind_class(item: object) -> None:
    if not (isinstance(item, type) and issubclass(item, ProblemTerms)):
        raise InputError(f"{item!r:.60} is not a subclass of BaseProblem")
    _check_fields(item, ("kind", "measures"), "fields")


def _check_fields(item: type, attributes: Sequence[str], noun: str) -> None:
    """Raise if one of the class `attributes` became a field, or the class's fields were ignored."""
    if {f.name for f in fields(item)} & set(attributes):
        names = f"{', '.join(attributes[:-1])} and {attributes[-1]}"
        raise InputError(f"{item.__name__}: write {names} without annotations")
    annotated = [hint for hint in get_annotations(item).values() if "ClassVar" not in str(hint)]
    if annotated and "__dataclass_fields__" not in vars(item):
        raise InputError(f"{item.__name__} has {noun}, but no @dataclass(frozen=True)")


def check_method_class(item: object) -> None:
    """Raise unless `item` is a method class that a run can inspect and instantiate."""
    if not (isinstance(item, type) and issubclass(item, Method)):
        raise InputError(f"{item!r:.60} is not a subclass of Method")
    if not isinstance(getattr(item, "name", None), str) or not item.name:
        raise InputError(f"{item.__name__} has no `name`")
    _check_fields(item, ("name", "needs", "prefers"), "parameters")
    instantiate(item, {})
    if not isinstance(item.unavailable(), str | None):
        raise InputError(f"{item.__name__}.unavailable() must return text or None")


def find_method(item: MethodLike, registry: Catalog) -> tuple[type[Method], dict[str, object]]:
    """The class that a name, class or instance stands for, and its non-default parameters."""
    if isinstance(item, str):
        return registry.find("method", item), {}
    cls = type(item) if isinstance(item, Method) else item
    with plugin_files.as_input_error("not a usable method"):
        check_method_class(cls)
    defaults = parameters(cls)
    return cls, {k: v for k, v in parameters(item).items() if repr(v) != repr(defaults[k])}
