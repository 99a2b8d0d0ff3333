"""A study: which methods run on which problems, with which sizes, seeds and parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pdebench.method.contract import MethodLike
    from pdebench.problem.command import Command
    from pdebench.problem.terms import ProblemTerms


@dataclass(frozen=True)
class Study:
    """A comparison: every combination of the methods, problems, sizes, samplings and seeds.

    Pass a study to `run`. One combination is a *cell*, and gives one record. All parameters after
    `name` are keyword-only.

    Parameters
    ----------
    name : str, default "study"
        The name in reports.
    methods : sequence of str, Method subclass or Method, default ()
        If empty, all registered methods.
    problems : sequence of str or Problem, default ()
        If empty, all registered problems but those with the tag "opt-in". A kind, an origin or a
        tag selects all that have it.
    sizes : sequence of int, default ()
        The numbers of nodes. If empty, each problem's own.
    sampling : str or sequence of str, optional
        "grid", "midpoint" or "random". By default, each problem's own.
    seeds : sequence of int, default ()
        The seeds of random nodes. If empty, seed 0.
    settings : mapping, default {}
        Maps "METHOD.PARAMETER" to a value, or to a list of values to sweep. "PROBLEM.FIELD" does
        the same for a number of a problem, such as its ``noise``; each value is its own problem.
    parts : sequence of Study, default ()
        If given, the study is the union of these. Each part inherits the fields that it leaves
        empty.
    plugins : sequence of str or Path, default ()
        Plugin files to load besides the installed plugins.
    keep_fields : bool, default False
        Whether to store each cell's nodal values beside its record.
    description : str, default ""
        One line for lists and reports.
    timeout : float, optional
        The limit on each cell's time, in seconds.
    memory : float, optional
        The limit on each cell's memory, in MB.
    variants : mapping, default {}
        Names for methods with settings, as in ``{"gmls-6": ("gmls", {"degree": 6})}``. A variant is
        a series of its own and is ranked like a method. It runs where `methods` names it, or else
        in every part.
    frozen : str or Path, optional
        The folder with a standard suite's fixed cases. Options then only select among those.
    measures : sequence of str or Measure, default ()
        What to measure besides the registered measures that are not costly. "all" stands for every
        registered one.

    Examples
    --------
    >>> from pdebench import Study
    >>> study = Study(
    ...     "degrees",
    ...     methods=["fem", "gmls"],
    ...     problems=["ellipse"],
    ...     sizes=[100, 200, 400],
    ...     settings={"gmls.degree": [2, 4]},
    ... )
    >>> study.sizes
    [100, 200, 400]
    """

    name: str = "study"
    _: KW_ONLY
    methods: Sequence[MethodLike] = ()
    problems: Sequence[str | ProblemTerms] = ()
    sizes: Sequence[int] = ()
    sampling: str | Sequence[str] | None = None
    seeds: Sequence[int] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    parts: Sequence[Study] = ()
    plugins: Sequence[str | Path | Command] = ()
    keep_fields: bool = False
    description: str = ""
    timeout: float | None = None
    memory: float | None = None
    variants: Mapping[str, MethodLike | tuple[MethodLike, Mapping[str, Any]]] = field(
        default_factory=dict
    )
    frozen: str | Path | None = None
    measures: Sequence[Any] = ()
