"""Guesses earn almost nothing on standard-2. Each is tried on every problem's smallest case."""

import numpy as np
import pytest

import pdebench
from guess_helpers import (
    DEGREE,
    SMALLEST,
    DiagonalGuess,
    MultipleGuess,
    PolynomialGuess,
    ZeroGuess,
    affine_forms,
    digits,
    least_squares,
    of_kind,
    smallest_sample,
)
from numerics_helpers import sample_of
from pdebench.kinds.base import reference_of
from pdebench.sampling.sample import Sample


def distances(sample):
    """The relative RMS distances of u from the polynomials, and from c f + d.

    No function in either set has a smaller maximum error.
    """
    u, f = sample.exact, sample.base_case.rhs[: sample.n]
    powers = affine_forms(sample.nodes.points[: sample.n])[1] ** DEGREE
    fits = (basis @ least_squares(basis, u) for basis in (powers, np.c_[f, np.ones_like(f)]))
    return [np.sqrt(np.mean((fit - u) ** 2)) / np.abs(u).max() for fit in fits]


def told_the_eigenvalues(sample):
    """The diagonal matrix of the exact eigenvalues; on other problems, that of 1, 2, 3, ..."""
    known = reference_of(sample).values if sample.problem.kind == "eigen" else None
    return DiagonalGuess((1,) if known is None else tuple(known))


GUESSES = {
    "u = 0": lambda sample: ZeroGuess(),
    "a multiple of f": lambda sample: MultipleGuess(),
    "a polynomial": lambda sample: PolynomialGuess(),
    "L = 0": lambda sample: DiagonalGuess(),
    "a diagonal matrix": told_the_eigenvalues,
}


def test_the_guesses_do_earn_digits_on_problems_that_allow_it():
    assert digits(PolynomialGuess(), sample_of("sphere", 400)) == 8
    assert digits(PolynomialGuess(), sample_of("half-ellipse", 250)) == 8
    assert digits(PolynomialGuess(), sample_of("hemisphere-robin", 400)) > 2
    assert digits(DiagonalGuess(), sample_of("hemisphere-heat", 250)) > 1.5
    mode = pdebench.Problem("mode", pdebench.Sphere(), exact="x*y", a=-1)
    assert digits(MultipleGuess(), Sample(mode, 500, "grid", 0)) > 2
    assert distances(sample_of("sphere", 400))[0] < 1e-10
    assert distances(sample_of("flat-three-torus", 500))[1] < 1e-10


@pytest.mark.long
@pytest.mark.parametrize("name", of_kind("steady"))
def test_no_solution_is_near_a_polynomial_or_a_multiple_of_f(name):
    assert min(distances(smallest_sample(name))) > 1e-4


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("guess", GUESSES)
def test_a_guess_averages_under_a_fifth_of_a_digit(guess):
    samples = {name: smallest_sample(name) for name in SMALLEST}
    earned = {name: digits(GUESSES[guess](sample), sample) for name, sample in samples.items()}
    assert np.mean([*earned.values()]) < 0.2, earned


@pytest.mark.long
@pytest.mark.parametrize("name", of_kind("evolution"))
def test_doing_without_the_operator_earns_under_half_a_digit_in_time(name):
    assert digits(DiagonalGuess(), smallest_sample(name)) < 0.5


@pytest.mark.long
@pytest.mark.parametrize("name", of_kind("eigen"))
def test_the_right_eigenvalues_earn_nothing_without_their_modes(name):
    sample = smallest_sample(name)
    assert digits(told_the_eigenvalues(sample), sample) < 0.05
