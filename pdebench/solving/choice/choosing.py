"""The methods that may be the default on a user's geometry, and the choice among them."""

from collections.abc import Callable

import numpy as np

from pdebench.linalg.controls import SolverLimits
from pdebench.method.contract import Method
from pdebench.registry.catalog import Catalog
from pdebench.sampling.sample import Sample
from pdebench.solving.estimates.attempts import Attempt
from pdebench.solving.estimates.estimating import DOUBTFUL, Estimator, percent
from pdebench.solving.estimates.resolution import LEAST_THINNING
from pdebench.support.errors import InputError

Filter = Callable[[Method], bool]
#: The unknowns that a default method may have where it needs one linear solve, the lowest modes,
#: or many steps. Each takes about a second. With more points than this, it gets one for each point.
LINEAR_UNKNOWNS, EIGEN_UNKNOWNS, STEPPING_UNKNOWNS = 100_000, 40_000, 12_000
CHOICE_POINTS = 20_000  # a larger cloud is thinned to select candidates: faster, but less sure
#: Up to this many methods, rated this share of the best, are tried. Each costs two solves or more.
_CANDIDATE_SHARE, _MOST_CANDIDATES = 0.75, 3
#: A method replaces a higher rated one if its estimate is this many times smaller. Estimates that
#: are closer do not tell which error is the smaller.
_CLEAR_GAIN = 1.5
_TIE = 1e-9  # smaller relative estimates are round-off, and the higher rated method wins
#: The limits on a candidate's linear solves once another candidate has succeeded.
_TRIAL_LIMITS = SolverLimits(runs=3, steps=30, fallback=False)


def rated_methods(installed: Catalog, has_mesh: bool) -> list[Method]:
    """Return the available methods that offer themselves as a default, by falling `suitability`."""
    usable = [kind() for kind in installed.methods.values() if not kind.unavailable()]
    rated = [method for method in usable if method.suitability(has_mesh)]
    if not rated:
        raise InputError("no installed method offers itself as a default; name one with -m")
    return sorted(rated, key=lambda method: -method.suitability(has_mesh))


def candidates(
    installed: Catalog, sample: Sample, unknowns: int, eligible: Filter | None = None
) -> list[Method]:
    """Return the methods to try, best rated first, with settings for about that many `unknowns`.

    They are taken from those that `eligible` accepts, if it accepts any.
    """
    has_mesh = sample.surface.is_mesh
    methods = rated_methods(installed, has_mesh)
    if not has_mesh:
        facts = sample.base_case, sample.surface.is_smooth, max(unknowns / sample.n, 1)
        methods = [own for method in methods if (own := method.for_cloud(*facts))] or methods
    close: list[Method] = []
    for method in methods:
        least = _CANDIDATE_SHARE * close[0].suitability(has_mesh) if close else 0
        is_wanted = method.suitability(has_mesh) >= least and len(close) < _MOST_CANDIDATES
        if is_wanted and (eligible is None or eligible(method)):
            close.append(method)
    return close or candidates(installed, sample, unknowns)


def choice_sample(estimator: Estimator, method: Method) -> Sample:
    """Return the problem on which candidates are selected, thinned if it has many points."""
    sample = estimator.sample
    while sample.n > CHOICE_POINTS:
        before, sample = sample, estimator.second(method, sample).sample
        if sample.n > LEAST_THINNING * before.n:
            break
    return sample


def choose(estimator: Estimator, methods: list[Method]) -> tuple[Method, str]:
    """Return the method with the least estimated error, and the reason for the summary.

    The estimate is the one that the user is shown. Its part from the second resolution is a lower
    bound, so the rest is computed only for a method that can still win. Once a method has
    succeeded, the others are given up as soon as their iteration is slow.
    """
    methods, selection = _selected(estimator, methods)
    best, least, notes = None, np.inf, []
    for method in methods:
        if least < _TIE or (method.is_cross_check and least < DOUBTFUL):
            continue
        estimator.limits = _TRIAL_LIMITS if best else SolverLimits()
        with candidate_attempt(estimator, method) as attempt:
            share, bound = estimator.own_estimate(method, estimator.sample).share, "at least "
            if best is None or _CLEAR_GAIN * share < least:
                share, bound = estimator.estimate(method).share, ""
        if attempt.error:
            notes.append(f"{method.name} {'crashes' if attempt.has_crashed else 'fails'}")
            continue
        notes.append(f"{method.name} {bound}{percent(share)}")
        if best is None or _CLEAR_GAIN * share < least:
            best, least = method, share
            estimator.leader = estimator.leader or method
    estimator.limits = SolverLimits()
    return best or methods[0], f"chosen by the estimated error ({', '.join(notes)}){selection}"


def candidate_attempt(estimator: Estimator, method: Method) -> Attempt:
    """Return the context in which a candidate is tried."""
    return estimator.attempt(f"the method {method.name}", "it is left out of the choice")


def _selected(estimator: Estimator, methods: list[Method]) -> tuple[list[Method], str]:
    """On a large cloud, keep the method that is best on a thinned one, and the cross-check."""
    compared = [method for method in methods if not method.is_cross_check]
    if len(compared) < 2 or estimator.sample.n <= CHOICE_POINTS:
        return methods, ""
    shares: dict[str, float] = {}
    for method in compared:
        estimator.limits = _TRIAL_LIMITS if shares else SolverLimits()
        with candidate_attempt(estimator, method):
            sample = choice_sample(estimator, methods[0])
            shares[method.name] = estimator.own_estimate(method, sample).share
    if not shares:
        return methods, ""
    best = min(shares, key=lambda name: max(shares[name], _TIE))
    listed = ", ".join(f"{name} {percent(share)}" for name, share in shares.items())
    kept = [method for method in methods if method.name == best or method.is_cross_check]
    return kept, f", after a trial on {sample.n} of the points ({listed})"
