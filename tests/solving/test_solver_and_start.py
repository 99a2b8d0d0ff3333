"""The choice of the linear solver, and the start of Newton's method."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import pdebench
from files_helpers import by_meshio, sphere
from pdebench import InputError
from pdebench.cli import main
from seam_helpers import patch

X = np.linspace(0, 1, 21)
SEGMENTS = np.array([[i, i + 1] for i in range(20)])
ROD = {"source": X[:, None], "cells": SEGMENTS, "estimate": False}


@pytest.fixture
def solved(tmp_path, monkeypatch):
    """The function from a mesh and the flags of `solve` to u."""
    monkeypatch.chdir(tmp_path)

    def solve(mesh, flags):
        Path("m.vtu").write_bytes(by_meshio(*mesh, "vtu"))
        assert main(shlex.split(f"solve m.vtu {flags} --no-estimate --out u.csv")) == 0
        return np.loadtxt("u.csv", delimiter=",", skiprows=1)[:, 3]

    return solve


def test_the_direct_solver_resolves_the_far_field_of_a_heat_source(solved):
    plate = patch(lambda s, t: (s, t, 0), 50, 50)
    u = solved(plate, "--a=-2500 --point-source 0,0,0,-1 --solver direct")
    assert 0 < u.min() < 1e-25 * u.max()


def test_an_unknown_solver_is_refused():
    with pytest.raises(InputError, match="solver 'dirct'"):
        pdebench.solve(**ROD, rhs=0, solver="dirct")


def test_radiative_equilibrium_needs_no_guess(solved):
    u = solved(sphere(642), '--kappa 0.2 --reaction "-5.67e-8*u^4" --rhs "-1361*max(x,0)"')
    assert [u.min(), u.max()] == pytest.approx([126.8, 390.6], rel=0.01)


@pytest.mark.parametrize("method", ["fem", "gmls"])
def test_the_balance_includes_the_flux_through_the_boundary(method):
    """All that enters at the end x = 1 is radiated."""
    given = {"reaction": "-5.67e-8*u^4", "kappa": 20, "neumann": [(50, "x==1")], "method": method}
    u = pdebench.solve(**ROD, rhs=0, **given).values
    assert u.min() > 0 and np.trapezoid(5.67e-8 * u**4, X) == pytest.approx(1000, rel=2e-3)


@pytest.mark.parametrize(
    ("reaction", "rhs", "level"),
    [("-1e-20*u^4", -1e4, 1e6), ("u^4", 16, -2), ("u^3", 8, 2), ("-log(u)", -2, np.exp(2))],
)
def test_the_start_is_the_stable_root_if_there_is_one(reaction, rhs, level):
    assert pdebench.solve(**ROD, rhs=rhs, reaction=reaction).values == pytest.approx(level)


def test_each_component_has_its_own_balance():
    two = {"source": np.r_[X, X + 2][:, None], "cells": np.r_[SEGMENTS, SEGMENTS + 21]}
    result = pdebench.solve(**ROD | two, rhs="-1-(1e12-1)*(x>1.5)", reaction="-u^4")
    assert result.values == pytest.approx(np.repeat([1, 1e3], 21))
