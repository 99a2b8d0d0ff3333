"""`pdebench list`."""

import json
from argparse import Namespace

from pdebench.cli import warn
from pdebench.kinds.base import BaseProblem
from pdebench.measures.measure import Measure
from pdebench.method.contract import Method
from pdebench.method.parameters import parameters
from pdebench.registry.catalog import catalog
from pdebench.support.json_values import json_value


def show(options: Namespace) -> int:
    installed = catalog(options.plugin)
    measures = [m for kind in installed.kinds.values() for m in kind.measures]
    measures += installed.measures.values()
    sections = {
        "Methods": {name: _method_lines(method) for name, method in installed.methods.items()},
        "Problems": {name: _problem_lines(item) for name, item in installed.problems.items()},
        "Kinds": {name: [_summary(kind)] for name, kind in installed.kinds.items()},
        "Measures": {measure.name: _measure_lines(measure) for measure in measures},
        "Studies": {name: [item.description] for name, item in installed.studies.items()},
        "Reproductions": {
            name: [item.description] for name, item in installed.reproductions.items()
        },
    }
    width = max((len(name) for entries in sections.values() for name in entries), default=0)
    for title, entries in sections.items():
        print(title)
        for name, lines in entries.items():
            print(f"  {name:{width}}  " + f"\n{'':{width + 4}}".join(lines).rstrip())
        print()
    for fault in installed.faults:
        warn(fault)
    return 0


def _summary(item: type) -> str:
    return (item.__doc__ or "").strip().partition("\n")[0]


def _measure_lines(measure: Measure) -> list[str]:
    return [measure.label + ("; only with --measure" if measure.costly else "")]


def _method_lines(method: type[Method]) -> list[str]:
    values = {k: "auto" if v is None else json_value(v) for k, v in parameters(method).items()}
    texts = {k: v if isinstance(v, str) else json.dumps(v) for k, v in values.items()}
    listed = " ".join(f"{name}={text}" for name, text in texts.items())
    return [_summary(method), *(f"  {line}" for line in (listed, method.unavailable()) if line)]


def _problem_lines(problem: BaseProblem) -> list[str]:
    source = f"; source: {problem.source}" if problem.source else ""
    return [problem.description, f"  {', '.join(problem.labels)}{source}"]
