"""Resolving a study's methods (names, classes, instances and variants) and their settings.

A setting maps "METHOD.PARAMETER" to a value, or to a list of values to sweep.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pdebench.method.contract import Method, MethodLike
from pdebench.method.parameters import coerce_all, instantiate
from pdebench.registry.catalog import Catalog, find_method
from pdebench.support.errors import InputError, unknown
from pdebench.support.json_values import json_value

_Variant = MethodLike | tuple[MethodLike, Mapping[str, object]]


def as_list(value: Any) -> list:
    """The items of a collection as a list; a string or a single value as a list of one."""
    many = not isinstance(value, str) and hasattr(value, "__len__")
    return list(value) if many else [value]


@dataclass(frozen=True, eq=False)
class ConfiguredMethod:
    """A method's class, with the parameters that a variant or an instance fixes.

    `name` is the METHOD by which settings address it. `variant` is the name under which it is
    reported, if that is not the class's own.
    """

    method_class: type[Method]
    parameters: Mapping[str, object]
    name: str
    variant: str | None = None

    def _swept_values(self, settings: Mapping[str, object]) -> dict[str, list]:
        """The values of each parameter that is fixed, set or swept. A setting takes precedence."""
        axes = {name: [value] for name, value in self.parameters.items()}
        for key, values in settings.items():
            owner, _, name = key.rpartition(".")
            if owner == self.name:
                axes[name] = as_list(values)
                if not axes[name]:
                    raise InputError(f"{key}: a sweep has 1 to many values, not none")
        return axes

    def count(self, settings: Mapping[str, object]) -> int:
        """The number of instances that `sweep` would make, without making them."""
        return math.prod(map(len, self._swept_values(settings).values()))

    def sweep(self, settings: Mapping[str, object]) -> list[tuple[Method, dict[str, object]]]:
        """For each combination of the settings, an instance and the parameters that were set."""
        axes = self._swept_values(settings)
        overrides = [
            coerce_all(self.method_class, dict(zip(axes, values, strict=True)))
            for values in itertools.product(*axes.values())
        ]
        return [(instantiate(self.method_class, values), values) for values in overrides]


def configure_method(
    item: MethodLike, registry: Catalog, variants: Mapping[str, _Variant] | None = None
) -> ConfiguredMethod:
    """Resolve a method or a variant's name.

    An instance with non-default parameters becomes a variant, named like "gmls (degree=2)".
    """
    if isinstance(item, str) and variants and item in variants:
        return _variant(item, variants[item], registry)
    method_class, parameters = find_method(item, registry)
    text = ", ".join(f"{name}={json_value(value)!s:.30}" for name, value in parameters.items())
    return ConfiguredMethod(
        method_class,
        parameters,
        method_class.name,
        f"{method_class.name} ({text})" if parameters else None,
    )


def _variant(name: str, definition: _Variant, registry: Catalog) -> ConfiguredMethod:
    if not name.strip() or name in registry.methods:
        raise InputError(f"a variant needs a name of its own, not {name!r}")
    item, values = definition if isinstance(definition, tuple | list) else (definition, {})
    method_class, parameters = find_method(item, registry)
    if several := [key for key, value in values.items() if isinstance(value, list)]:
        raise InputError(
            f"variant {name!r} has one value for {several[0]}; name a variant for each"
        )
    return ConfiguredMethod(method_class, {**parameters, **values}, name, name)


def check_settings(keys: Sequence[str], used: set[str], registry: Catalog) -> None:
    """Raise `InputError` for a setting whose method is not in `used`, as it would be ignored."""
    for key in keys:
        name = key.rpartition(".")[0]
        if not name:
            raise InputError(f"a setting is written METHOD.PARAMETER, not {key!r}")
        if name not in used:
            if name not in registry.methods:
                cause = unknown("method or problem", name, {*registry.methods, *registry.problems})
                raise InputError("; ".join([str(cause), *registry.faults]))
            raise InputError(f"{key} is set, but {name} is not among the methods that run")
