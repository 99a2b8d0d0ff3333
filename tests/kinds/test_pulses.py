"""No time step passes over a switch or a pulse in the data."""

import re
import warnings

import numpy as np
import pytest
import sympy
from scipy import integrate
from sympy.utilities.lambdify import implemented_function

import pdebench
from numerics_helpers import found, method, sample_of
from pdebench.kinds.base import driver_of
from pdebench.kinds.evolution.stops import find_stops

pytestmark = pytest.mark.filterwarnings("error:.*far off")
X = np.linspace(0, 1, 9)
T = sympy.Symbol("t")
ROOT_PI = np.sqrt(np.pi)


def evolve(until, x=X, initial=0, **terms):
    """Evolve on a rod with insulated ends, on which u is the integral of a uniform forcing."""
    segments = np.c_[np.arange(len(x) - 1), np.arange(1, len(x))]
    options = {"cells": segments, "method": "fem", "estimate": False, "frames": 1, **terms}
    return pdebench.evolve(x[:, None], initial, until, **options)


def steps(result):
    return int(re.search(r"in ([\d,]+) steps", " ".join(result.summary))[1].replace(",", ""))


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("forcing", "integral"),
    [
        ("(t>110)*(t<111)", 1),
        ("110.3<=t<=110.3001", 1e-4),
        ("(t>=100)*(t<=100.5)", 0.5),
        ("(t>0)*(t<0.01) + (t>=400)", 0.01),
        ("sign(t-110)-sign(t-111)", 2),
        ("max(0, 1-abs(t-110.3))", 1),
        ("floor(t/20)==5", 20),
        ("(t/100-floor(t/100)<0.001)*(t>1)", 0.3),
        ("1+(t==110)", 400),
        ("(t>110)*(t-110)*exp(-(t-110)/0.01)", 1e-4),
        (sympy.Piecewise((1, (T > 110) & (T < 110.001)), (0, True)), 0.001),
        (sympy.Heaviside(0.01 - sympy.Mod(T - 7, 100)), 0.04),
    ],
)
def test_a_switched_pulse_is_integrated(forcing, integral):
    np.testing.assert_allclose(evolve(400, forcing=forcing).values, integral, rtol=2e-5)


def test_a_train_of_pulses_takes_a_step_for_each_switch():
    result = evolve(20, forcing="(sin(2*pi*(t-0.3))>0.95)", tolerance=1e-3)
    np.testing.assert_allclose(result.values, 20 * np.arccos(0.95) / np.pi, rtol=1e-9)
    assert steps(result) == 16 + 40


@pytest.mark.sweep(every=6)
@pytest.mark.parametrize(
    ("forcing", "integral"),
    [
        ("exp(-((t-110.3)/0.01)^2)", 0.01 * ROOT_PI),
        ("1e-3*t+exp(-((t-110.3)/0.1)^2)", 125 + 0.1 * ROOT_PI),
        ("(1+x)*(10+exp(-((t-110.3)/0.1)^2))/(1+x)", 5000 + 0.1 * ROOT_PI),
        ("tanh((t-110)/0.01)-tanh((t-111)/0.01)", 2),
        ("1/(1+exp(-(t-110)/0.01))/(1+exp((t-111)/0.01))", 1),
        ("1/cosh((t-110.3)/0.01)^2", 0.02),
        ("1/(1+exp(-(t-400)/0.5))", 100),
        (sympy.Piecewise((sympy.sech(100 * (T - 110)) ** 2, T > 9), (0, True)), 0.02),
        (sympy.erf(100 * (T - 110)) - sympy.erf(100 * (T - 111)), 2),
    ],
)
def test_a_smooth_pulse_is_integrated(forcing, integral):
    result = evolve(500, forcing=forcing, tolerance=1e-4)
    np.testing.assert_allclose(result.values, integral, rtol=1e-4)


def test_a_pulse_in_the_reaction():
    result = evolve(400, initial=1, reaction="-u*(t>110)*(t<111) + u*exp(-((t-7)/0.01)^2)")
    np.testing.assert_allclose(result.values, np.exp(0.01 * ROOT_PI - 1), rtol=1e-5)


def test_a_pulse_in_a_flux():
    result = evolve(400, neumann="(t>110)*(t<111)", tolerance=1e-4)
    np.testing.assert_allclose(result.values, 2, rtol=1e-4)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["dirichlet", "fix"])
def test_a_jump_in_fixed_values_is_the_limit_of_a_steep_front(kind):
    def final(pulse):
        terms = {"dirichlet": pulse} if kind == "dirichlet" else {"fix": [(pulse, "x==0.5")]}
        return evolve(1, kappa=0.1, tolerance=1e-4, **terms).values

    sharp = final("(t>0.903)*(t<0.904)")
    assert sharp.max() > 1e-4
    steep = final("(tanh((t-0.903)/1e-6)-tanh((t-0.904)/1e-6))/2")
    np.testing.assert_allclose(sharp, steep, atol=1e-3 * sharp.max())


@pytest.mark.parametrize("count", [9, pytest.param(301, marks=pytest.mark.long)])
def test_a_pulse_that_reaches_each_node_at_its_own_time(count):
    x = np.linspace(0, 1, count)  # the switches of 301 nodes are too many to end steps at
    result = evolve(400, x, forcing="abs(t-110-x)<0.0107", tolerance=1e-2)
    np.testing.assert_allclose(result.values, 0.0214, rtol=0.02)


def test_a_pulse_whose_time_comes_from_a_cell_field():
    fields = {"delay": np.repeat([0.0, 50.0], 4)}
    result = evolve(400, fields=fields, forcing="abs(t-110-delay)<0.5", tolerance=1e-3)
    np.testing.assert_allclose(result.values, 1, rtol=1e-3)


@pytest.mark.long
def test_a_python_function_is_sampled_and_the_spacing_is_named():
    def bump(time):
        return np.exp(-(((time - 110.3) / 0.1) ** 2)) if time > 100 else 0.0

    forcing = implemented_function("bump", bump)(T)
    with pytest.warns(UserWarning, match="bump, which is only sampled.* shorter than 0.024"):
        result = evolve(400, forcing=forcing, tolerance=1e-4)
    np.testing.assert_allclose(result.values, integrate.quad(bump, 109, 112)[0], rtol=1e-4)


@pytest.mark.parametrize(
    ("forcing", "message"),
    [
        ("(t>0.3)*(t<0.3+2e-12)", "switch twice at time 0.3"),
        ("1+1e-9*sin(1e7*t)", "changes too quickly"),
        pytest.param("1+1e-9*(sin(1e7*t)>0)", "switches too often", marks=pytest.mark.long),
    ],
)
def test_what_cannot_be_resolved_gets_a_warning(forcing, message):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        evolve(1, forcing=forcing)
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.long
@pytest.mark.parametrize(
    "name", [name for name, problem in found().problems.items() if problem.kind == "evolution"]
)
def test_the_smooth_problems_need_no_stops(name):
    sample = sample_of(name, 200)
    driver = driver_of(sample, sample.method_input(method("gmls")))
    assert not len(find_stops(driver.formulas, np.arange(17) / 16, driver.until).positions)
