"""`pdebench.eigen`: the lowest eigenvalues and modes on a user's geometry."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from pdebench.drivers.discretizing import slowest_rate
from pdebench.drivers.driver import MethodRun
from pdebench.kinds.eigen.driver import EigenDriver, Spectrum
from pdebench.kinds.eigen.problem import DEFAULT_MODES, EigenProblem
from pdebench.linalg.controls import SolverLimits
from pdebench.method.case import capacity_of, velocity_of
from pdebench.method.contract import Method, MethodLike
from pdebench.sampling.sample import Sample
from pdebench.solving.arguments.keywords import (
    DEFAULT_DIFFUSION,
    BoundaryData,
    Source,
    Term,
    shared_docs,
)
from pdebench.solving.choice.choosing import EIGEN_UNKNOWNS
from pdebench.solving.commands.user_problem import ResultBase, UserProblem, run_driver
from pdebench.solving.estimates.estimating import DOUBTFUL, ROUND_OFF, Estimator, advice, percent
from pdebench.solving.estimates.resolution import SecondResolution
from pdebench.solving.results.frames import FrameWriter
from pdebench.support.errors import InputError
from pdebench.support.words import counted

_COMPLEX = 0.02  # a multiple eigenvalue may split into a complex pair by up to this share
_SCALE_FLOOR = 1e-3  # errors are relative to at least this share of the largest eigenvalue
_SMOOTHED_MODES = 7  # over fewer modes a difference may vanish by chance; more blur it
#: Shares of the largest eigenvalue that count as round-off in a gap, and in an imaginary part.
#: The second also tells a zero mode, as a share of the least eigenvalue that is expected.
_MULTIPLE, _TINY = 1e-7, 1e-8


@dataclass(eq=False)
class EigenResult(ResultBase):
    """The result of `eigen`.

    Attributes
    ----------
    method : str
        The first method that succeeded, to which the next three attributes belong.
    eigenvalues : (modes,) ndarray
        The real parts of the eigenvalues, ascending.
    imaginary : (modes,) ndarray
        Their imaginary parts, which are 0 for a symmetric method.
    values : (N, modes) ndarray
        The modes, with a row for each input point and NaN where a point was left out. Each has unit
        L2 norm, weighted by the capacity, and a positive peak. The two modes of a complex pair span
        its real invariant space.
    spectra : dict of str to (modes,) ndarray
        The eigenvalues of every method that succeeded.
    estimates : dict of str to (modes,) ndarray
        The estimated error of each of those eigenvalues.
    failures : dict of str to Exception
        Why each method that gave no result was skipped or failed.
    summary : list of str
        The lines that the command prints.
    """

    method: str = ""
    eigenvalues: np.ndarray = field(default_factory=lambda: np.empty(0))
    imaginary: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    spectra: dict[str, np.ndarray] = field(default_factory=dict)
    estimates: dict[str, np.ndarray] = field(default_factory=dict)


@shared_docs
def eigen(
    source: Source,
    modes: int = DEFAULT_MODES,
    *,
    cells: ArrayLike | None = None,
    fields: Mapping[str, ArrayLike | str | Path] | None = None,
    a: Term = 0,
    kappa: Term | None = None,
    diffusion: Term = DEFAULT_DIFFUSION,
    fiber: Term | None = None,
    kappa_along: Term | None = None,
    drift: Term | None = None,
    dirichlet: BoundaryData | None = None,
    neumann: BoundaryData | None = None,
    robin: BoundaryData | None = None,
    where: str | None = None,
    fix: Sequence[tuple[Term, str]] | None = None,
    boundary: str | np.ndarray | None = None,
    dim: int | None = None,
    coordinates: Sequence[str] | None = None,
    lonlat: Sequence[str] | None = None,
    radius: float | None = None,
    keep: str | np.ndarray | None = None,
    weld: bool = True,
    method: MethodLike | None = None,
    methods: Sequence[MethodLike] = (),
    settings: Mapping[str, object] | None = None,
    plugins: Sequence[str | Path] = (),
    capacity: Term | None = None,
    estimate: bool = True,
    out: str | Path | None = None,
) -> EigenResult:
    """Find the lowest eigenvalues and their modes on a mesh or a point cloud.

    The eigenvalue problem is ::

        -(a u + div(kappa grad u) + drift . grad u) = lambda capacity u

    Lowest means by real part. Under a strong drift, a warning says if some may be missing.
    All boundary data and fixed values must be 0. See `solve` for what a *term* may be.

    Parameters
    ----------
    source : str, Path or (N, n) ndarray
        A mesh or point cloud file, or the points themselves.
    modes : int, default 20
        The number of eigenvalues.
    {shared keywords}
    capacity : term, optional
        The positive weight of the eigenvalue, such as a density; 1 by default.
    estimate : bool, default True
        Whether to estimate each eigenvalue's error from a second resolution. The estimate also
        chooses among the default methods; without it the highest rated is used.
    out : str or Path, optional
        A file to write the modes to: a mesh format, ``.csv``, ``.pvd`` or ``.png``.

    Returns
    -------
    EigenResult
        The `eigenvalues`, and the modes as `values`.

    Raises
    ------
    InputError
        If the geometry, a term or another argument is invalid.
    Unsupported
        If no method can take the problem.
    SolverError
        If no method succeeded, and at least one failed.

    Examples
    --------
    The unit interval with fixed ends has the eigenvalues (k pi)^2:

    >>> import numpy as np
    >>> import pdebench
    >>> x = np.linspace(0, 1, 41)
    >>> points, segments = x[:, None], [[i, i + 1] for i in range(40)]
    >>> result = pdebench.eigen(points, 3, cells=segments, dirichlet=0)
    >>> np.round(result.eigenvalues / np.pi**2, 1)
    array([1., 4., 9.])
    """
    problem = UserProblem(locals(), EigenProblem, {"capacity": capacity}, modes=modes)
    sample, result = problem.sample, EigenResult()
    if modes > sample.n:
        raise InputError(f"{modes} modes are asked for, but {sample.n} nodes have only {sample.n}")
    writer = FrameWriter(out, problem.shape, problem.surface, animated=False)
    estimator = eigenvalue_estimator(sample, modes, problem.cross_check())
    problem.prepare(result, estimator if estimate else None, EIGEN_UNKNOWNS)
    spectra = {}
    for solver, run in problem.run(estimator.result, result):
        name = solver.name
        spectra[name] = _spectrum(run)
        result.spectra[name] = spectra[name].eigenvalues[:modes].real
        result.summary.append(f"{name}: {modes} modes, {run.seconds:.3g} s")
        _warn_of_artifacts(name, spectra[name], modes)
        if spurious := _spurious_zero_modes(run, sample, modes).sum():
            warnings.warn(
                f"{name}: the result is far off: it has {counted(spurious, 'zero mode')} more than "
                "the components allow, so its neighborhoods do not connect the points; another "
                "method (-m), --dim or a mesh would help",
                stacklevel=2,
            )
        if estimate:
            error = estimator.estimate(solver)
            result.estimates[name] = errors = np.broadcast_to(error.errors, modes).copy()
            doubtful = np.flatnonzero(errors > DOUBTFUL * _scale(run, sample, modes))
            if len(doubtful):
                remedy = advice(error, solver, sample, estimator.cross_check).replace(" there", "")
                warnings.warn(
                    f"{name}: the estimated error of {counted(len(doubtful), 'eigenvalue')}, from "
                    f"mode {doubtful[0]} on, is up to {percent(error.share)}; "
                    + "; ".join(filter(None, [error.remark, remedy])),
                    stacklevel=2,
                )
    result.method, result.eigenvalues = next(iter(result.spectra.items()))
    result.imaginary = spectra[result.method].eigenvalues[:modes].imag
    weights = sample.weights * capacity_of(sample.base_case)
    values = _normalized(spectra[result.method], weights)[:, :modes]
    result.values = problem.surface.at_input(values)
    result.summary += _table(result.spectra, result.estimates)
    with writer:
        for number, value in enumerate(result.eigenvalues):
            title = f"mode {number}: {_rounded(value, result.eigenvalues):.5g}"
            label = f"mode_{number:0{len(str(modes - 1))}}"
            writer.add(number, {"mode": values[:, number]}, [label], title)
    return result


def eigenvalue_estimator(sample: Sample, modes: int, check: Method | None) -> Estimator[MethodRun]:
    """Make the estimator of the errors in the operator's lowest `modes` eigenvalues."""
    scale = partial(_scale, sample=sample, modes=modes)

    def run(method: Method, nodes: Sample, _: SolverLimits) -> MethodRun:
        return run_driver(method, nodes.method_input(method).case, EigenDriver(modes), nodes)

    def differ(ours: MethodRun, theirs: MethodRun, _: SecondResolution) -> np.ndarray:
        """Return the differences, each relatively no smaller than the mean of its neighbors'.

        A spurious zero mode may recur at every resolution, and its error is unknown.
        """
        gaps = _spectrum(ours).eigenvalues[:modes] - _spectrum(theirs).eigenvalues[:modes]
        shares = np.abs(gaps.real) / scale(ours)
        errors = np.maximum(shares, uniform_filter1d(shares, _SMOOTHED_MODES)) * scale(ours)
        return np.where(_spurious_zero_modes(ours, sample, modes), np.inf, errors)

    return Estimator(sample, run, differ, scale, check)


def _scale(run: MethodRun, sample: Sample, modes: int) -> np.ndarray:
    """Return each |eigenvalue|, with a floor so that one near 0 is judged against the rest."""
    sizes = np.abs(_spectrum(run).eigenvalues[:modes].real)
    return np.maximum(sizes, _SCALE_FLOOR * (sizes.max() + slowest_rate(sample.base_case)))


def _spurious_zero_modes(run: MethodRun, sample: Sample, modes: int) -> np.ndarray:
    """Return the mask (modes,) of the eigenvalues 0 of L beyond the number that it can have.

    L has one for each component without a Dirichlet or Robin point or a pin. A constant ratio
    a / capacity shifts them; with any other, or with a drift, which can make a mode very slow, none
    is reported.
    """
    case = sample.base_case
    growth = case.a / capacity_of(case)
    if np.ptp(growth) or velocity_of(case).any():
        return np.zeros(modes, dtype=bool)
    anchored = np.r_[case.boundary.nodes[case.boundary.alpha > 0], case.pin_nodes]
    allowed = len(np.setdiff1d(sample.components, sample.components[anchored]))
    kappa = np.linalg.eigvalsh(case.diffusion)[:, 0] / 2 if case.kappa is None else case.kappa
    least_rate = slowest_rate(case) * kappa.min() / kappa.mean()
    is_zero = np.abs(_spectrum(run).eigenvalues[:modes] + growth[0]) < _TINY * least_rate
    return is_zero & (np.cumsum(is_zero) > allowed)


def _spectrum(run: MethodRun) -> Spectrum:
    return run.details["spectrum"]


def _normalized(spectrum: Spectrum, weights: np.ndarray) -> np.ndarray:
    """Return modes with unit norms and positive peaks, orthogonal within each eigenspace."""
    modes, values, root = spectrum.modes.copy(), spectrum.eigenvalues, np.sqrt(weights)[:, None]
    if not spectrum.orthonormal:
        apart = np.diff(values.real) > _MULTIPLE * np.abs(values).max()
        for space in np.split(np.arange(len(values)), np.flatnonzero(apart) + 1):
            triangle = np.linalg.qr(root * modes[:, space]).R
            modes[:, space] = np.linalg.solve(triangle.T, modes[:, space].T).T
    return modes * np.sign(modes[np.abs(modes).argmax(axis=0), np.arange(len(values))])


def _warn_of_artifacts(name: str, spectrum: Spectrum, count: int) -> None:
    """Warn of eigenvalues that lie below the true spectrum, or that are clearly complex."""
    values = spectrum.eigenvalues[:count]
    if wrong := spectrum.wrong_signed(values):
        warnings.warn(
            f"{name}: {wrong} eigenvalues are below {spectrum.bound + 0:g}, where the true "
            "operator has none; they are artefacts of the method on these points",
            stacklevel=3,
        )
    sizes = np.maximum(np.abs(values), _TINY * np.abs(spectrum.eigenvalues).max())
    if (share := (np.abs(values.imag) / sizes).max()) > _COMPLEX:
        warnings.warn(
            f"{name}: some eigenvalues are complex, by up to {share:.0%} of their size, and their "
            "real parts are given; without a drift that is an error of the method",
            stacklevel=3,
        )


def _rounded(value: float, among: np.ndarray) -> float:
    """Return the value, or 0 if it is round-off beside the largest of `among`."""
    return value if abs(value) > ROUND_OFF * np.abs(among).max() else 0.0


def _table(spectra: dict[str, np.ndarray], estimates: dict[str, np.ndarray]) -> list[str]:
    """Format a row for each mode, with a column for each method's eigenvalues and estimates."""
    columns = [
        [name, *(f"{_rounded(value, values):.10g}" for value in values)]
        for name, values in spectra.items()
    ]
    for name, errors in estimates.items():
        title = "estimated error" if len(spectra) == 1 else f"{name} +-"
        columns.append([title, *(f"{_rounded(error, spectra[name]):.2g}" for error in errors)])
    numbers = ["mode", *range(len(columns[0]) - 1)]
    return [
        f"{number:>4}" + "".join(f"  {text:>17}" for text in row)
        for number, *row in zip(numbers, *columns, strict=True)
    ]
