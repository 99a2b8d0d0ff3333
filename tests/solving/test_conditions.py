"""Several conditions, pins, sources, gradients, and the clouds on which an edge is hard to see."""

import shlex
from functools import partial

import meshio
import numpy as np
import pytest

import pdebench
from numerics_helpers import sample_of, sphere_points
from pdebench import InputError
from pdebench.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*estimated error:UserWarning")
METHODS = ["fem", "calibrated-kernel", "gmls", "rbf-fd"]
solve_once = partial(pdebench.solve, estimate=False)


def grid(first, second, closed=False):
    """The coordinates of a lattice, and its quads."""
    s, t = (values.ravel() for values in np.meshgrid(first, second, indexing="ij"))
    index = np.arange(len(s)).reshape(len(first), -1)
    index = np.c_[index, index[:, 0]] if closed else index
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    return s, t, quads.reshape(-1, 4)


def tube(rings, around, length):
    z, angle, quads = grid(
        np.linspace(0, length, rings), np.arange(around) * 2 * np.pi / around, True
    )
    return np.c_[np.cos(angle), np.sin(angle), z], quads


def square(count):
    x, y, quads = grid(*[np.linspace(0, 1, count)] * 2)
    return np.c_[x, y], quads


@pytest.fixture
def on_tube(tmp_path, capsys):
    points, quads = tube(5, 8, 2)
    meshio.write(
        tmp_path / "in.vtu",
        meshio.Mesh(points, [("quad", quads)], {"u": points[:, 0], "heat": points[:, 1]}),
    )

    def run(flags):
        status = main(
            [
                "solve",
                str(tmp_path / "in.vtu"),
                "--out",
                str(tmp_path / "u.csv"),
                *shlex.split(flags),
            ]
        )
        printed = "".join(capsys.readouterr())
        return (
            np.genfromtxt(tmp_path / "u.csv", delimiter=",", names=True) if status == 0 else None
        ), printed

    return run


@pytest.mark.parametrize(
    "flags",
    [
        "--dirichlet 0 --where 'z<1' --dirichlet 1 --where 'z>1'",
        "--where 'z<1' --dirichlet 0 --where 'z>1' --dirichlet 1",
        "--dirichlet 1 --where 'loop==2' --dirichlet 0",
        "--dirichlet 0 --neumann 0.5 --where 'z<1'",
        "--neumann -0.5 --where 'not z>1' --robin 2,2.5 --where 'z!=0'",
        "--dirichlet '(z>1)'",
        "--fix -0 'index<8' --fix 1 'z==2'",
    ],
)
def test_each_part_of_the_boundary_takes_its_own_condition(on_tube, flags):
    table, printed = on_tube(f"--rhs 0 {flags}")
    np.testing.assert_allclose(table["u"], table["z"] / 2, atol=1e-12)
    assert "loop 2: 8 points about (0, 0, 2)" in printed and "warning" not in printed


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--dirichlet 0 --where 'z<1' --dirichlet 1 --where 'z>9'", "holds at no boundary point"),
        ("--dirichlet 0 --where 'z<9' --dirichlet 1 --where 'z>1'", "an earlier condition"),
        ("--dirichlet 0 --where 'z<1' --where 'z>1'", "no condition of its own"),
        ("--dirichlet 0 --dirichlet 1", "only the last counts"),
        ("--dim 1 --dim 2", "only the last counts"),
        ("--fix 1 'z>9'", "holds at no point"),
        ("--dirichlet 0 --where 'z=0'", "compare with =="),
        ("--dirichlet 1 --where 'heat>0'", "use --fix"),
        ("--point-source 9,9,9", "off the geometry"),
        ("--fix 1 'index==20' -m closest-point", "closest-point"),
    ],
)
def test_nothing_is_dropped_in_silence(on_tube, flags, words):
    assert words in on_tube(f"--rhs 0 --a -1 {flags}")[1]


def test_the_output_has_the_gradient_and_the_inputs_fields_after_u(on_tube):
    table, _ = on_tube("--rhs 0 --dirichlet z --gradient")
    assert table.dtype.names == (
        "x",
        "y",
        "z",
        "u",
        "gradient_0",
        "gradient_1",
        "gradient_2",
        "u_",
        "heat",
    )
    np.testing.assert_allclose([table["gradient_2"] - 1, table["heat"] - table["y"]], 0, atol=1e-12)


def test_the_gradient_on_a_cloud():
    points = sphere_points(1000, "random")
    found = solve_once(points, "-2*z", methods=["gmls"], gradient=True).gradient
    np.testing.assert_allclose(found, [0, 0, 1] - points * points[:, 2:], atol=5e-3)


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", [*METHODS, "local-kernel", "local-mesh"])
def test_fixed_caps_on_a_closed_surface(name):
    sample = sample_of("sphere", 2000, "grid")
    z = sample.base_case.points[:, 2]
    fix = [("atanh(z)", "abs(z) > 0.8 and abs(z) < 0.95"), (0, "abs(z) >= 0.95")]
    values = solve_once(
        sample.base_case.points, 0, cells=sample.cells, fix=fix, methods=[name]
    ).values
    assert np.abs(values - np.arctanh(z))[np.abs(z) < 0.95].max() < 0.01
    assert not values[np.abs(z) >= 0.95].any()


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("name", ["fem", "gmls", "local-kernel"])
def test_an_inner_pin_beside_a_boundary_condition(name):
    points, quads = square(11)
    options = {"cells": quads, "dirichlet": 0, "fix": [(1, "index == 60")], "methods": [name]}
    values = pdebench.solve(points, 0, **options).values
    assert values[60] == pytest.approx(1) and values[5] == 0 and 0.2 < values[59] < 0.8
    assert pdebench.evolve(points, 0, 1, frames=1, tolerance=1e-2, **options).values[
        60
    ] == pytest.approx(1)


def test_a_method_never_sees_a_pin():
    boundaries = []

    class Watched(pdebench.catalog().methods["gmls"]):
        def discretize(self, case):
            boundaries.append((type(case), len(case.boundary)))
            return super().discretize(case)

    points, quads = square(11)
    result = solve_once(points, 0, cells=quads, fix=[(1, "index == 60")], method=Watched)
    assert boundaries == [(pdebench.Case, 40)]
    assert {"boundary: 40 points (40 Neumann)", "fixed: 1 inner point"} <= set(result.summary)
    np.testing.assert_allclose(result.values, 1)


def test_pins_follow_the_time_on_each_component_of_a_cloud():
    ball = sphere_points(100)
    points = np.stack([ball, ball + 5], axis=1).reshape(-1, 3)
    fix = [("-t", "index == 7"), ("2*t", "index == 50 or index == 7")]
    result = pdebench.evolve(points, 0, 1, fix=fix, frames=3, tolerance=1e-2, method="gmls")
    np.testing.assert_allclose(result.frames[:, [7, 50]], [[0, 0], [-0.5, 1], [-1, 2]], atol=1e-12)
    assert result.values[1::2].mean() < 0 < result.values[::2].mean()


@pytest.mark.parametrize("name", ["fem", "gmls"])
def test_a_source_and_a_sink_give_greens_function(name):
    sample = sample_of("sphere", 4000, "grid")
    points = sample.base_case.points
    sources = [[*points[0], 2], [*points[-1], -2]]
    values = solve_once(points, 0, cells=sample.cells, point_sources=sources, methods=[name]).values
    far = np.abs(points @ points[0]) < 0.8
    green = np.log((1 - points[far] @ points[0]) / (1 - points[far] @ points[-1])) / (2 * np.pi)
    assert np.ptp(values[far] - green) < 0.02


def test_a_jump_in_the_diffusion_keeps_the_flux():
    points, quads = square(40)
    options = {"diffusion": "1 + (x > 0.5)", "dirichlet": [(0, "x == 0"), (1, "x == 1")]}
    result = solve_once(
        points, 0, cells=quads, exact="min(4*x/3, (1 + 2*x)/3)", methods=METHODS[:2], **options
    )
    assert max(errors["error_max"] for errors in result.errors.values()) < 0.03


@pytest.mark.parametrize("as_cloud", [False, True])
def test_a_split_ring(as_cloud):
    r, angle, quads = grid(np.linspace(1, 2, 5), np.linspace(0.08 - np.pi, np.pi - 0.08, 40))
    edge = (np.abs(r - 1.5) > 0.49) | (np.abs(angle) > 3)
    given = (
        {"boundary": edge, "methods": METHODS[1:]}
        if as_cloud
        else {"cells": quads, "methods": METHODS}
    )
    exact = np.sin(angle / 2)
    result = solve_once(
        np.c_[r * np.cos(angle), r * np.sin(angle)],
        -(1 + 0.25 / r**2) * exact,
        a=-1,
        exact=exact,
        **given,
    )
    assert max(errors["error_max"] for errors in result.errors.values()) < 0.05


@pytest.mark.parametrize(("name", "bound"), [("gmls", 0.02), ("local-mesh", 0.15)])
def test_the_unmarked_part_of_an_edge_is_insulated(name, bound):
    points, u = square(11)[0], "cosh(pi*x)*cos(pi*y)"
    marks = np.isin(points[:, 0], (0, 1))
    result = solve_once(points, 0, boundary=marks, dirichlet=u, exact=u, methods=[name])
    assert result.errors[name]["error_max"] < bound


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the cloud looks open")
@pytest.mark.parametrize("ratio", [4, 8, 15, 20])
def test_scan_lines_are_one_surface(ratio):
    length = 7 * ratio * 2 * np.pi / 150
    points, quads = tube(8, 150, length)
    exact = np.cos(np.pi * points[:, 2] / length)
    terms = {"rhs": -(1 + (np.pi / length) ** 2) * exact, "a": -1, "exact": exact}
    for result in (
        solve_once(points, method="gmls", **terms),
        solve_once(points, cells=quads, methods=["gmls"], **terms),
    ):
        assert {"intrinsic dimension: 2", "components: 1"} <= set(result.summary)
        assert result.errors[result.method]["error_max"] < 0.04


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the cloud looks open")
def test_the_method_chosen_for_scan_lines_is_accurate():
    length = 7 * 8 * 2 * np.pi / 60
    points = tube(8, 60, length)[0]
    exact = np.cos(np.pi * points[:, 2] / length)
    result = pdebench.solve(points, -(1 + (np.pi / length) ** 2) * exact, a=-1, exact=exact)
    assert result.errors[result.method]["error_max"] < 0.004


@pytest.mark.filterwarnings("ignore:the cloud looks open")
def test_an_end_face_that_is_scanned_in_one_spiral_is_kept():
    """A cup of radius 1 and height 2. All the triangles of its bottom have one scan line."""
    side = tube(8, 150, 2.0)[0]
    side[:, 2] += 0.25
    angles = np.sqrt(np.linspace(0.5, (8 * np.pi) ** 2, 300))
    bottom = np.c_[np.cos(angles), np.sin(angles), 0 * angles] * (angles / angles[-1])[:, None]
    areas = pdebench.discretize(np.r_[side, bottom], estimate=False).weights
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(2 * np.pi * 2.25 + np.pi, rel=0.05)  # the rim is cut


def test_a_knot_and_two_rings_are_still_curves():
    for points in (sample_of("trefoil", 250).base_case.points, tube(2, 300, 0.45)[0]):
        assert "intrinsic dimension: 1" in solve_once(points, "x", a=-1).summary


def test_points_that_are_nan_are_left_out():
    points = np.insert(sphere_points(400), [3, 50], np.nan, axis=0)
    result = solve_once(points, "-2*z", method="gmls")
    np.testing.assert_allclose(result.values, points[:, 2], atol=0.01)
    assert any("2 points with NaN" in line for line in result.summary)


def test_every_failure_is_shown():
    with pytest.raises(pdebench.Unsupported, match=r"fem: no mesh.*local-mesh: it is for"):
        pdebench.solve(sphere_points(100), "x", drift="y,-x,0", methods=["fem", "local-mesh"])


def test_a_field_may_be_named_in_lower_case_unless_that_is_ambiguous():
    points = sphere_points(100)
    assert np.allclose(
        pdebench.solve(points, "-f", a=-1, fields={"F": np.ones(100)}, estimate=False).values, 1
    )
    with pytest.raises(InputError, match="unknown name"):
        pdebench.solve(points, "ab", fields={"Ab": np.ones(100), "AB": np.ones(100)})


def test_a_flux_through_one_side_does_not_reach_around_its_corners():
    x, y = np.mgrid[0:1:9j, 0:1:9j].reshape(2, -1)
    first = np.flatnonzero((x < 1) & (y < 1))
    cells = np.c_[first, first + 9, first + 10, first + 1]
    conditions = {"dirichlet": [(0, "x==0")], "neumann": [(1, "x==1")]}
    result = pdebench.solve(np.c_[x, y], 0, cells=cells, estimate=False, **conditions)
    assert np.abs(result.values - x).max() < 1e-12
