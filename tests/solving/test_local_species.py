"""Species that do not diffuse, and reactions that switch at each point in turn."""

import logging
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import pdebench
from files_helpers import by_meshio, sphere
from pdebench import InputError
from pdebench.cli import main
from pdebench.kinds.evolution import stepping
from seam_helpers import patch

X = np.linspace(0, 1, 21)
ROD = {"source": X[:, None], "cells": [[i, i + 1] for i in range(20)], "estimate": False}
EXCHANGE = {"reaction": {"u": "v-u", "v": "u-v"}, "kappa": {"v": 0}, "until": 1, "frames": 1}


def steps(summary):
    return int(re.search(r"in (\d+) steps", summary)[1])


def amplitudes(eigenvalue):
    """Of u and v at time 1 under `EXCHANGE`, if u starts as a mode and v as 0."""
    return expm([[-1 - eigenvalue, 1], [1, -1]])[:, 0]


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "bound"), [("s.vtu", 1.5e-3), pytest.param("s.npy", 1e-4, marks=pytest.mark.long)]
)
def test_exchange_with_a_species_that_does_not_diffuse(file, bound, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points, cells = sphere(642)
    Path("s.vtu").write_bytes(by_meshio(points, cells, "vtu"))
    np.save("s.npy", points)
    flags = "--initial u=z --initial v=0 --reaction u=v-u --reaction v=u-v --kappa v=0 --until 1"
    assert main(shlex.split(f"evolve {file} {flags} --frames 1 --no-estimate --out o.csv")) == 0
    final = np.loadtxt("o.csv", delimiter=",", skiprows=1)[:, 3:]
    assert amplitudes(2) == pytest.approx([0.1096, 0.1852], abs=1e-4)
    assert np.abs(final - np.outer(points[:, 2], amplitudes(2))).max() < bound


@pytest.mark.long
@pytest.mark.parametrize("method", ["fem", pytest.param("gmls", marks=pytest.mark.long)])
@pytest.mark.parametrize("names", ["uv", "vu"])
def test_a_boundary_condition_holds_only_for_the_species_that_diffuse(names, method):
    """With u = 1 at an end, v' = 1 - v there."""
    initial = {name: {"u": "1+sin(pi*x)", "v": 0}[name] for name in names}
    result = pdebench.evolve(**ROD, initial=initial, dirichlet=1, method=method, **EXCHANGE)
    assert result.values["u"][[0, -1]] == pytest.approx(1)
    assert result.values["v"][[0, -1]] == pytest.approx(1 - np.exp(-1), abs=1e-6)
    assert "v does not diffuse, so it has no boundary condition" in result.summary


@pytest.mark.long
def test_a_cloud_with_a_marked_boundary():
    points = patch(lambda s, t: (s, t), 16, 16)[0]
    mode, edge = np.sin(np.pi * points).prod(axis=1), (points % 1 == 0).any(axis=1)
    given = EXCHANGE | {"kappa": {"u": 0.1, "v": 0}, "boundary": edge, "dirichlet": {"u": 0}}
    result = pdebench.evolve(points, {"v": 0, "u": mode}, **given)
    for name, amplitude in zip("uv", amplitudes(0.2 * np.pi**2), strict=True):
        assert np.abs(result.values[name] - amplitude * mode).max() < 2e-3


@pytest.mark.long
def test_a_pin_holds_for_such_a_species_only_if_it_gives_a_value():
    given = ROD | EXCHANGE | {"initial": {"u": 1, "v": 0}}
    both = pdebench.evolve(**given, fix=[(1, "x==0 or x==0.5")]).values
    assert both["v"][[0, 10]] == pytest.approx(1)
    one = pdebench.evolve(**given, fix=[({"u": 1}, "x==0 or x==0.5")]).values
    assert one["v"][[0, 10]] == pytest.approx(1 - np.exp(-1), abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*smears")
def test_without_diffusion_each_point_follows_its_own_equation():
    fields = {"source": np.repeat([1.0, 3.0], 10)}
    given = {"initial": 0, "until": 1, "kappa": 0, "a": "-1-x", "forcing": "source"}
    values = pdebench.evolve(**ROD, **given, fields=fields).values
    forcing = 2 + np.sign(X - 0.5)
    assert values == pytest.approx(forcing * (1 - np.exp(-1 - X)) / (1 + X), abs=1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dirichlet": {"v": 1}}, "v does not diffuse, so it takes no boundary condition"),
        ({"kappa": 0, "neumann": 1}, "u does not diffuse, so it takes no boundary condition"),
        ({"drift": {"v": "1"}}, "does not diffuse cannot have a drift"),
        ({"kappa": {"v": "x"}}, "not positive at 1 of 21"),
    ],
)
def test_what_such_a_species_cannot_have(given, message):
    with pytest.raises(InputError, match=message):
        pdebench.evolve(**ROD, initial={"u": 1, "v": 0}, **EXCHANGE | given)


def test_a_steady_problem_still_needs_diffusion():
    with pytest.raises(InputError, match="not positive"):
        pdebench.solve(**ROD, rhs=1, a=-1, kappa=0)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("gate", "opened"),
    [
        ("v>0", lambda v: v.clip(0)),
        ("(1+sign(v))/2", lambda v: v.clip(0)),
        ("0<=v<0.03", lambda v: v.clip(0, 0.03)),
        ("2*v*(v>0.1 or v>5)", lambda v: v.clip(0.1) ** 2 - 0.01),
    ],
)
def test_a_gate_is_integrated_across_its_threshold_in_long_steps(gate, opened):
    """Here v = t - x - 0.013, and the gate h is the integral of its rate over v."""
    given = {"initial": {"v": "-x-0.013", "h": 1}, "reaction": {"v": 1, "h": gate}, "kappa": 0}
    result = pdebench.evolve(**ROD, **given, until=0.9, frames=1)
    assert result.values["h"] == pytest.approx(1 + opened(0.9 - X - 0.013), abs=1e-7)
    assert steps(" ".join(result.summary)) == 16


def test_a_species_that_switches_itself_keeps_its_accuracy_and_is_told_of_the_cost(
    caplog, monkeypatch
):
    monkeypatch.setattr(stepping, "_MANY_STEPS", 50)
    given = {"initial": "-x-0.013", "reaction": "1+(u>0)", "kappa": 0, "tolerance": 1e-5}
    with caplog.at_level(logging.INFO, "pdebench"):
        values = pdebench.evolve(**ROD, **given, until=0.2, frames=1).values
    plain = 0.2 - X - 0.013
    assert values == pytest.approx(plain + plain.clip(0), abs=5e-5)
    assert "--tolerance 0.001 would save" in caplog.text


@pytest.mark.long
def test_a_wave_paces_a_strip_of_tissue_in_few_steps(tmp_path, monkeypatch, capsys):
    """Mitchell and Schaeffer's model. Steps that are shortened at each switch number 1,900."""
    monkeypatch.chdir(tmp_path)
    points, cells = patch(lambda s, t: (20 * s, 2 * t, 0), 60, 6)
    Path("tissue.vtu").write_bytes(by_meshio(points, cells, "vtu"))
    command = (
        "evolve tissue.vtu --initial v=0 --initial h=1 --kappa v=0.3 --kappa h=0 "
        "--reaction v=h*v^2*(1-v)/0.3-v/6 --reaction h=(v<0.13)*(1-h)/120-(v>=0.13)*h/150 "
        "--forcing v=0.4*(x<2)*(t<1) --until 25 --frames 101 --no-estimate --out o.csv"
    )
    assert main(command.split()) == 0
    assert steps(capsys.readouterr().out) < 500
    row = np.abs(points - [10, 1, 0]).sum(axis=1).argmin()
    v = np.loadtxt("o.csv", delimiter=",", skiprows=1)[row, 3::2]
    rising = slice(v.argmax())
    assert np.interp(0.5, v[rising], np.linspace(0, 25, 101)[rising]) == pytest.approx(
        15.9, abs=0.1
    )


def test_such_a_species_has_its_capacity():
    given = {"initial": {"u": 0, "v": 1}, "reaction": {"v": "-v"}, "capacity": {"v": "1+x"}}
    result = pdebench.evolve(**ROD, **EXCHANGE | given, dirichlet=0)
    assert result.values["v"] == pytest.approx(np.exp(-1 / (1 + X)), abs=1e-6)


@pytest.mark.long
def test_fibers_are_for_the_species_that_diffuse():
    points, cells = patch(lambda s, t: (s, t), 16, 4)
    given = EXCHANGE | {"fiber": "1,0", "kappa_along": 0.2, "cells": cells, "estimate": False}
    values = pdebench.evolve(points, {"u": "cos(pi*x)", "v": 0}, **given).values
    mode = amplitudes(0.2 * np.pi**2)[1] * np.cos(np.pi * points[:, 0])
    assert values["v"] == pytest.approx(mode, abs=3e-3)
