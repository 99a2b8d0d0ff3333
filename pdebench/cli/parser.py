"""Every command's flags. Nothing heavy is imported here."""

import keyword
import math
import os
import re
import warnings
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from pdebench import __version__
from pdebench.support.errors import InputError, unknown

FORMULA_FLAGS = {
    "--rhs": "the right-hand side f",
    "--reaction": "a further term, which may use u",
    "--guess": "where Newton's method starts, if there is a reaction (default 0)",
    "--initial": "u at time 0; for several species, repeat it as NAME=F",
    "--forcing": "a source term, which may use time (default 0)",
    "--capacity": "the positive factor C of du/dt, or of the eigenvalue (default 1)",
    "--a": "the coefficient a (default 0)",
    "--kappa": "the diffusion kappa (default 1), or a tensor: a field, or its components by rows",
    "--diffusion": "another name for --kappa",
    "--fiber": "a vector field's name, or its components, separated by commas",
    "--kappa-along": "the diffusion along the fiber; kappa is that across it",
    "--drift": "the drift's components, separated by commas",
    "--exact": "an exact solution to score against",
    "--dirichlet": "u on the boundary",
    "--neumann": "du/dnu on the boundary (default 0)",
    "--robin": "ALPHA,G for ALPHA u + du/dnu = G on the boundary",
    "--where": "where the condition before it holds; repeat the pair for each part of the boundary",
}
_NO_ESTIMATE = "skip the error estimate, and the choice of a method by it"
_KEEP_FIELDS = "store the values at the nodes, from which plot draws where the error lies"
_COEFFICIENTS = ("--a", "--kappa", "--diffusion", "--fiber", "--kappa-along", "--drift")
_CONDITIONS = ("--dirichlet", "--neumann", "--robin", "--where")


class _StoreOnce(Action):
    """Stores a value, and warns if that replaces another."""

    def __call__(self, _: object, options: Namespace, values: object, flag: object = None) -> None:
        seen = vars(options).setdefault("given", {})
        if seen.setdefault(self.dest, repr(values)) != repr(values):
            warnings.warn(f"{flag} is given more than once, and only the last counts", stacklevel=1)
        setattr(options, self.dest, values)


class _AppendInOrder(Action):
    """Appends to its own list, and to `sequence`, which keeps the order among the flags."""

    def __call__(self, _: object, options: Namespace, values: object, flag: object = None) -> None:
        setattr(options, self.dest, [*(getattr(options, self.dest) or []), values])
        vars(options).setdefault("sequence", []).append((self.dest, values))


class _Parser(ArgumentParser):
    """A parser that raises `InputError` instead of exiting, and warns of repeated flags."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _integers(text: str) -> list[int]:
    try:
        return [int(item) for item in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"expected whole numbers and commas, not {text!r}") from None


def settings(options: Namespace) -> dict[str, list[str]]:
    """Return the values of each ``--set METHOD.PARAM=V1,V2``, by METHOD.PARAM."""
    found: dict[str, list[str]] = {}
    for item in options.set:
        key, _, values = item.partition("=")
        if not values.strip():
            raise InputError(f"--set takes METHOD.PARAM=VALUE, not {item!r}")
        found.setdefault(key.strip(), []).extend(values.split(","))
    return found


def field_files(options: Namespace) -> dict[str, str]:
    """Return the file of each ``--field NAME=FILE``, by NAME."""
    found: dict[str, str] = {}
    for item in options.field:
        name, _, file = (part.strip() for part in item.partition("="))
        if not file:
            raise InputError(f"--field takes NAME=FILE, as in k=values.txt, not {item!r}")
        if not name.isidentifier() or keyword.iskeyword(name):
            raise InputError(f"--field {item}: a formula cannot use the name {name!r}")
        if re.fullmatch(r"[xyz]|x\d+|time", name):
            raise InputError(f"--field {item}: {name} is a coordinate or the time; rename it")
        if name in found:
            raise InputError(f"--field gives the name {name} twice")
        found[name] = os.path.expanduser(file)  # not every shell expands ~ after an equals sign
    return found


def variants(options: Namespace) -> dict[str, tuple[str, dict[str, str]]]:
    """Return the method and parameters of each ``--variant NAME=METHOD:PARAM=V,...``, by NAME."""
    found = {}
    for item in options.variant:
        name, _, rest = item.partition("=")
        method, _, values = rest.partition(":")
        pairs = [pair.partition("=")[::2] for pair in values.split(",") if pair]
        if not method or name in found or not all(value for _, value in pairs):
            raise InputError(f"--variant takes a new NAME=METHOD:PARAM=V,PARAM=V, not {item!r}")
        found[name] = method, dict(pairs)
    return found


def _add_repeated(parser: ArgumentParser, *flags: str, metavar: str, help: str) -> None:
    """Add a flag that may be repeated, and collects its values in a list."""
    parser.add_argument(*flags, action="append", default=[], metavar=metavar, help=help)


def _add_methods(parser: ArgumentParser, text: str = "a method; repeat for more (all)") -> None:
    _add_repeated(parser, "-m", "--method", metavar="METHOD", help=text)


def _add_limits(parser: ArgumentParser, out: str) -> None:
    add = parser.add_argument
    add("--out", default=out, metavar="DIR", help=f"results folder, added to if it exists ({out})")
    add("--jobs", type=int, default=1, metavar="N", help="cells to run side by side (1)")
    add("--timeout", type=float, metavar="SECONDS", help="limit for each cell (600)")
    add("--memory", type=float, metavar="MB", help="limit for each cell (75%% of RAM / jobs)")
    add("--no-report", action="store_true", help="store the records, but no tables or figures")
    add("--allow-failures", action="store_true", help="exit with 0 even if a cell fails")


def _add_verbose(parser: ArgumentParser) -> None:
    text = "print every table, skip and warning, also of a large run"
    parser.add_argument("-v", "--verbose", action="store_true", help=text)


def _add_execution(parser: ArgumentParser, out: str) -> None:
    _add_limits(parser, out)
    add = parser.add_argument
    add("--force", action="store_true", help="compute cells again that the folder already holds")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def _add_list(parser: ArgumentParser, *flags: str, of: type, metavar: str, help: str) -> None:
    """Add a flag whose comma-separated values, `of` type int or str, are collected in one list."""
    kind = _integers if of is int else lambda text: text.split(",")
    parser.add_argument(*flags, type=kind, action="extend", default=[], metavar=metavar, help=help)


def _add_cases(parser: ArgumentParser) -> None:
    """Add the flags that select problems and nodes."""
    add = parser.add_argument
    add("study", nargs="?", metavar="STUDY", help="a TOML file, or a registered study's name")
    text = "a problem, kind or tag; repeat for more (all)"
    _add_repeated(parser, "-p", "--problem", metavar="PROBLEM", help=text)
    _add_list(parser, "-n", "--sizes", of=int, metavar="N,N", help="node counts")
    text = "grid, midpoint or random (each problem's own)"
    _add_list(parser, "--sampling", of=str, metavar="S,S", help=text)
    _add_list(parser, "--seeds", of=int, metavar="S,S", help="seeds (0)")


def cases(options: Namespace) -> dict[str, Any]:
    """Return the flags of `_add_cases` as fields of a `Study`."""
    nodes = {"sizes": options.sizes, "sampling": options.sampling or None, "seeds": options.seeds}
    return {"problems": options.problem, **nodes}


def _add_scoring(parser: ArgumentParser) -> None:
    """Add the flags that say what is kept of each result."""
    text = "also take these costly measures, or `all`"
    _add_list(parser, "--measure", of=str, metavar="NAME,NAME", help=text)
    parser.add_argument("--keep-fields", action="store_true", help=_KEEP_FIELDS)


def _add_run(parser: ArgumentParser) -> None:
    _add_methods(parser)
    _add_cases(parser)
    text = "set or sweep a method's parameter, or a problem's number as PROBLEM.FIELD"
    _add_repeated(parser, "--set", metavar="METHOD.PARAM=V1,V2", help=text)
    text = "also run a named setting, ranked like a method"
    _add_repeated(parser, "--variant", metavar="NAME=METHOD:PARAM=V,...", help=text)
    _add_scoring(parser)
    _add_execution(parser, "pdebench-out")
    _add_verbose(parser)


def _add_export(parser: ArgumentParser) -> None:
    _add_cases(parser)
    add = parser.add_argument
    add("--out", required=True, metavar="DIR", help="gets a folder for each case, and a README")
    add("--format", help="mat, npz or csv (mat, or that of the study's [[method]])")
    text = "add estimated-tangents, band, tangents, mesh, curved-mesh, curvature, chart, ..."
    _add_list(parser, "--needs", of=str, metavar="NEED,NEED", help=text)


def _add_score(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="an export, with an answer beside each case")
    add("--name", required=True, help="what to call the method")
    add("--study", metavar="FILE", help="the study file, if it has moved since the export")
    text = "the built-in methods that the code calls, which a leaderboard shows"
    _add_list(parser, "--calls-methods", of=str, metavar="NAME,NAME", help=text)
    _add_scoring(parser)
    _add_limits(parser, "pdebench-out")
    _add_verbose(parser)


def _add_results(parser: ArgumentParser) -> None:
    """Add the flags that choose results of a run, for a figure or a table."""
    add = parser.add_argument
    add("folder", metavar="DIR", help="a results folder")
    add("-p", "--problem", required=True)
    _add_methods(parser)
    text = "max, l2, seconds, dofs or any measure; several go side by side (max)"
    _add_list(parser, "--y", "--measure", of=str, metavar="NAME,NAME", help=text)
    _add_list(parser, "-n", "--sizes", of=int, metavar="N,N", help="only these sizes")
    add("--sampling", help="which nodes, if the problem ran on several kinds")


def _view(text: str) -> tuple[float, float]:
    with suppress(ValueError):
        elevation, azimuth = map(float, text.split(","))
        if math.isfinite(elevation + azimuth):
            return elevation, azimuth
    raise ArgumentTypeError(f"expected two angles in degrees, as in 25,-60, not {text!r}")


def _add_plot(parser: ArgumentParser) -> None:
    _add_results(parser)
    add = parser.add_argument
    text = "n, h, dofs, nonzeros, seconds, or a swept number of a method or the problem (n)"
    _add_list(parser, "--x", of=str, metavar="NAME,NAME", help=text)
    text = "instead of a measure: error-map, spectrum, modes, or a profile of the problem's kind"
    add("--figure", metavar="NAME", help=text)
    add("--width", metavar="W", help="column, page or inches (column; page for several panels)")
    add("--shared-scale", action="store_true", help="give the error maps one colour scale")
    add("--log-scale", action="store_true", help="colour the error maps by the logarithm")
    add("--view", type=_view, metavar="ELEV,AZIM", help="of the error maps, in degrees (25,-60)")
    add("--out", required=True, metavar="FILE", help=".pdf, .png, .svg or .eps")


def _add_reading(parser: ArgumentParser) -> None:
    """Add the flags that say how to read the user's geometry."""
    add = parser.add_argument
    text = "a value for each point or cell, for formulas to use; FILE:COLUMN chooses a column"
    _add_repeated(parser, "--field", metavar="NAME=FILE", help=text)
    add("--keep", metavar="WHERE", help="use only the points where this holds, and their cells")
    text = "keep coincident vertices apart and seams open, as in a crack"
    add("--no-weld", action="store_true", help=text)
    add("--boundary", metavar="FIELD", help="the column that is not 0 at a cloud's boundary points")
    add("--coordinates", metavar="C,C", help="a table's coordinate columns, by name or number")
    text = "a table's columns of longitude and latitude, in degrees (those named so)"
    add("--lonlat", metavar="LON,LAT", help=text)
    add("--radius", type=float, metavar="R", help="of the sphere on which those lie (1)")
    add("--dim", type=int, help="a cloud's intrinsic dimension (estimated)")


def _add_geometry(parser: ArgumentParser, own: Sequence[str], formats: str) -> None:
    """Add the flags of a command on the user's geometry, with its `own` formula flags first."""
    add = parser.add_argument
    add("file", metavar="FILE", help="a mesh or a point cloud")
    for flag in (*own, *_COEFFICIENTS, *_CONDITIONS):
        text, required = FORMULA_FLAGS[flag], flag == "--initial"
        add(flag, metavar="F", action=_AppendInOrder, required=required, help=text)
    add("--fix", nargs=2, action="append", metavar=("VALUE", "WHERE"), help="pin u at any points")
    _add_reading(parser)
    _add_methods(parser, "a method; repeat to compare several (one that suits the input)")
    _add_repeated(parser, "--set", metavar="METHOD.PARAM=V", help="set a parameter")
    add("--no-estimate", action="store_true", help=_NO_ESTIMATE)
    add("--out", metavar="FILE", help=f"{formats}; without it nothing is written")


def build_parsers() -> tuple[_Parser, dict[str, _Parser]]:
    """Return the main parser, and each command's parser by name."""
    parser = _Parser(prog="pdebench", description="Compare methods for PDEs on manifolds.")
    parser.add_argument("--version", action="version", version=f"pdebench {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, handler: str, text: str, plugins: bool = True) -> ArgumentParser:
        """Add a command, which the function `handler`, as MODULE:NAME in this package, runs."""
        sub = commands.add_parser(name, help=text, description=text)
        sub.set_defaults(handler=handler)
        if plugins:
            text = "load a plugin file, or the methods of a study file"
            _add_repeated(sub, "--plugin", metavar="FILE.py", help=text)
        return sub

    command("list", "listing:show", "list methods with their parameters, problems and studies")
    _add_run(command("run", "running:run", "run methods on problems, and write the report"))
    _add_export(command("export", "exchange:export", "write cases for a code in another language"))
    _add_score(command("score", "exchange:score", "make records from that code's answers"))

    sub = command("solve", "solving:solve", "solve (a + L) u = f on your own mesh or cloud")
    _add_geometry(sub, ["--rhs", "--reaction", "--guess", "--exact"], "a mesh format, .csv or .png")
    text = "add a delta function to f"
    _add_repeated(sub, "--point-source", metavar="X,Y,Z[,STRENGTH]", help=text)
    text = "direct uses LU at any size, and so resolves tiny values of u (auto)"
    sub.add_argument("--solver", default="auto", metavar="auto|direct", help=text)
    sub.add_argument("--gradient", action="store_true", help="also write the gradient of u")

    text = "find the lowest eigenvalues of -(a + L), and their modes"
    sub = command("eigen", "solving:eigen", text)
    sub.add_argument("--modes", type=int, default=20, metavar="N", help="how many (20)")
    _add_geometry(sub, ["--capacity"], "a mesh format, .pvd, .csv or .png")

    text = "follow du/dt = (a + L) u + reaction + forcing in time"
    sub = command("evolve", "solving:evolve", text)
    sub.add_argument("--until", type=float, required=True, metavar="T", help="the final time")
    sub.add_argument("--frames", type=int, metavar="N", help="how many, the start included (21)")
    text = "each step's relative error (1e-6)"
    sub.add_argument("--tolerance", type=float, default=1e-6, metavar="X", help=text)
    own = ["--initial", "--reaction", "--forcing", "--capacity", "--exact"]
    _add_geometry(sub, own, ".pvd, .gif, .png, .csv or a mesh format")

    text = "write a method's matrices for your mesh or cloud"
    sub = command("operator", "solving:operator", text)
    _add_geometry(sub, [], ".mat, .npz or .mtx")

    sub = command("mesh", "meshing:mesh", "write a cloud's triangles and boundary", plugins=False)
    sub.add_argument("file", metavar="FILE", help="a point cloud, or a mesh to repair")
    _add_reading(sub)
    sub.add_argument("--out", required=True, metavar="FILE", help="a mesh format, .csv or .png")

    sub = command("reproduce", "running:reproduce", "regenerate published figures and tables")
    sub.add_argument("names", nargs="*", metavar="NAME", help="see pdebench list (all)")
    sub.add_argument("--quick", action="store_true", help="coarser sweeps, in about a minute")
    _add_execution(sub, "pdebench-out/reproduction")

    text = "rebuild tables, figures and the page from records"
    sub = command("report", "tools:report", text, plugins=False)
    sub.add_argument("folders", nargs="+", metavar="DIR")
    sub.add_argument("--out", metavar="DIR", help="where to write (the first DIR)")

    _add_plot(command("plot", "tools:plot", "draw one problem's measures for a paper", False))

    sub = command("table", "tools:table", "put one problem's measures in a LaTeX table", False)
    _add_results(sub)
    sub.add_argument("--out", metavar="FILE", help="a .tex file; without it the table is printed")

    sub = command("validate", "tools:validate", "check a run of a suite as a leaderboard entry")
    sub.add_argument("folder", metavar="DIR")
    text = "verify the scores, by running the method again on the cases that are scored"
    sub.add_argument("--rerun", action="store_true", help=text)
    text = "for an entry made by `score`: the export with its answers, if that has moved"
    sub.add_argument("--answers", metavar="DIR", help=text)

    sub = command("compare", "tools:compare", "list cells that moved; fail on lost accuracy", False)
    sub.add_argument("old", metavar="OLD")
    sub.add_argument("new", metavar="NEW")
    for flag, default in (("--error-tolerance", 0.05), ("--time-tolerance", 0.5)):
        text = f"relative ({default})"
        sub.add_argument(flag, type=float, default=default, metavar="X", help=text)

    text = "write a small working method to start from"
    sub = command("new-plugin", "authoring:new_plugin", text, plugins=False)
    sub.add_argument("name", metavar="NAME")
    sub.add_argument("--language", default="python", help="python, matlab, julia or cpp (python)")

    sub = command("check", "authoring:check", "run the conformance suite on a method")
    sub.add_argument("method", metavar="METHOD", help="a name, or a study file with a [[method]]")
    _add_repeated(sub, "--kind", metavar="KIND", help="check only on this kind, from a plugin")
    text = "limit for each solve (60)"
    sub.add_argument("--timeout", type=float, default=60, metavar="SECONDS", help=text)
    _add_repeated(sub, "--set", metavar="METHOD.PARAM=V", help="set a parameter")

    sub = command("fetch", "tools:fetch", "download a problem's data set into the user's cache")
    sub.add_argument("name", metavar="NAME")
    sub.add_argument("--url", help="a mirror to download from; the checksum is still checked")
    return parser, commands.choices


def _protect_minus_signs(arguments: Sequence[str]) -> list[str]:
    """Rewrite values such as "-x", which argparse would take for flags."""
    joined: list[str] = []
    for argument in arguments:
        is_formula = joined and joined[-1] in (*FORMULA_FLAGS, "--point-source", "--keep", "--view")
        if is_formula and not argument.startswith("--"):
            joined[-1] += f"={argument}"
        elif "--fix" in joined[-2:] and re.match("-[^-]", argument):
            joined.append(f" {argument}")
        else:
            joined.append(argument)
    return joined


def parse(arguments: Sequence[str]) -> Namespace:
    """Parse a command line. An unknown command or flag raises `InputError` with a suggestion."""
    parser, commands = build_parsers()
    if arguments and not arguments[0].startswith("-") and arguments[0] not in commands:
        raise unknown("command", arguments[0], commands)
    options, rest = parser.parse_known_args(_protect_minus_signs(arguments or ["--help"]))
    if rest and rest[0].startswith("-"):
        flags = commands[options.command]._option_string_actions
        raise unknown("option", rest[0].partition("=")[0], flags)
    if rest:
        raise InputError(f"unexpected argument {rest[0]!r} (see pdebench {options.command} --help)")
    return options
