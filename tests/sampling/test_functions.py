"""The need "functions": a case at a method's own points."""

from dataclasses import replace

import numpy as np
import pytest

import pdebench
from numerics_helpers import case_for, found, sample_of
from pdebench import Dirichlet, Disc, InputError, Parametric, Polygon, Problem, Robin, Unsupported
from pdebench.method.case import select_nodes
from pdebench.method.variables import check_needs, variables_of
from pdebench.sampling.sample import Sample


class Asking(pdebench.Method):
    name = "asking"
    needs = ("functions",)


TUBE = Parametric(["cos(t)", "sin(t)", "h"], {"t": (0, "2*pi"), "h": (0, 1)}, periodic=["t"])
CONE = Parametric(["r*cos(t)", "r*sin(t)", "r"], {"r": (1, 3), "t": (0, "2*pi")}, periodic=["t"])
CUP = pdebench.Piecewise([Disc((0, 0, 0)), TUBE])
SHAPES = {
    "cone": CONE,
    "cup": CUP,
    "hemisphere": pdebench.Sphere(half=True),
    "ell": Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]),
    "disc": Disc((0.2, 0.1), 1.5),
    "arc": Parametric(["2*cos(t)", "sin(t)"], {"t": (0, 3)}),
    "ellipsoid": pdebench.LevelSet("x^2/4 + y^2 + z^2 = 1", [(-2, 2), (-1, 1), (-1, 1)]),
    "moebius": found().problems["moebius"].manifold,
}


def case_on(shape, size=100, **terms):
    return case_for(Asking(), Problem("own", shape, **(terms or {"rhs": "x"})), size, "random")


@pytest.mark.parametrize("shape", SHAPES)
def test_the_case_at_its_own_nodes_is_the_case(shape):
    conditions = [Dirichlet(where="x > 0.31"), Robin("2 + y")]
    terms = {"exact": "sin(x)*y", "kappa": "4 + x", "a": "-1 - y^2", "boundary": conditions}
    case = case_on(SHAPES[shape], **terms)
    again = variables_of(case.at(case.points))
    for name, values in variables_of(case).items():
        if name.startswith("boundary") or name in ("points", "a", "drift", "diffusion"):
            np.testing.assert_allclose(again[name], values, atol=1e-11, err_msg=name)
    creases = case.crease_conormals
    smooth = slice(None) if creases is None else ~creases.any(axis=(1, 2))
    np.testing.assert_allclose(again["rhs"][smooth], case.rhs[smooth], atol=1e-10)


def test_random_points_have_the_terms_and_conditions_of_their_places():
    """On the hemisphere L(x z) = -6 x z, and on the equator d(x z)/dnu = -x."""
    case = case_on(SHAPES["hemisphere"], exact="x*z + 1", a=-1, boundary=Robin(2))
    drawn = case.sample(50, 3, boundary_count=7)
    (x, _, z), edge = drawn.points.T, drawn.boundary
    np.testing.assert_allclose(drawn.rhs, -7 * x * z - 1, atol=1e-13)
    assert edge.nodes.tolist() == list(range(50, 57))
    np.testing.assert_allclose(edge.data, 2 - x[50:], atol=1e-13)
    np.testing.assert_allclose(np.einsum("na,nad->nd", drawn.points, drawn.tangents), 0, atol=1e-14)
    assert np.array_equal(drawn.points, case.sample(50, 3, boundary_count=7).points)
    assert not np.array_equal(drawn.points, case.sample(50, 4, boundary_count=7).points)


def test_random_points_are_uniform_by_volume_whatever_the_nodes_are():
    """The cone has 3/8 of its area below r = 2, and a quarter of its boundary at r = 1."""
    drawn = case_on(replace(CONE, uniform="chart")).sample(4000, 0, boundary_count=400)
    assert np.mean(drawn.points[:4000, 2] < 2) == pytest.approx(3 / 8, abs=0.025)
    assert np.mean(drawn.boundary.points[:, 2] == 1) == pytest.approx(1 / 4, abs=0.01)
    uneven = case_on(pdebench.Sphere(density="exp(3*z)")).sample(4000, 0)
    assert uneven.points[:, 2].mean() == pytest.approx(0, abs=0.03)


def test_a_crease_has_points_with_the_conormals_of_both_pieces():
    drawn = case_on(CUP).sample(300, 0)
    on_crease = drawn.crease_conormals.any(axis=(1, 2))
    assert on_crease[300:].sum() > 20 and not on_crease[:300].any()
    outward_and_down = drawn.points[on_crease] - [0, 0, 1]
    np.testing.assert_allclose(drawn.crease_conormals[on_crease].sum(axis=1), outward_and_down)
    np.testing.assert_allclose(drawn.boundary.points[:, 2], 1)
    assert np.mean(drawn.points[:300, 2] == 0) == pytest.approx(1 / 3, abs=0.08)


@pytest.mark.parametrize("shape", [TUBE, CUP], ids=["chart", "pieces"])
def test_a_point_nearby_is_moved_onto_the_manifold_and_a_far_one_is_refused(shape):
    case = case_on(shape, exact="x + z", boundary=Dirichlet())
    moved = case.at([[0, 1.05, 0.5], [-1.02, 0, 1.1]])
    np.testing.assert_allclose(moved.points, [[0, 1, 0.5], [-1, 0, 1]], atol=1e-9)
    assert (moved.boundary.nodes.tolist(), moved.boundary.data) == (
        [1],
        pytest.approx([0], abs=1e-9),
    )
    with pytest.raises(InputError, match="far from 1 of 1"):
        case.at([[0, 2, 0.5]])
    with pytest.raises(InputError, match=r"not \(M, 3\)"):
        case.at([0, 1, 0.5])


def test_points_in_single_precision_keep_their_boundary():
    drawn = case_on(SHAPES["disc"]).sample(100, 0)
    again = drawn.at(drawn.points.astype(np.float32))
    assert np.array_equal(again.boundary.nodes, drawn.boundary.nodes)


def test_a_point_is_found_on_its_own_sheet():
    """The turns of this spiral are nearer to each other than the nodes of the search."""
    spiral = Parametric(["(1 + t/1e4)*cos(t)", "(1 + t/1e4)*sin(t)"], {"t": (0, 12)})
    drawn = case_on(spiral, rhs="t").sample(200, 0)
    np.testing.assert_allclose(drawn.at(drawn.points).rhs, drawn.rhs, atol=1e-9)


def test_no_public_attribute_holds_the_solution():
    drawn = case_on(pdebench.Sphere(), exact="x*y + z", a=-1).sample(20, 0)
    x, y, z = drawn.points.T
    public = [value for name, value in vars(drawn).items() if not name.startswith("_")]
    assert not any(isinstance(v, np.ndarray) and np.array_equal(v, x * y + z) for v in public)
    allowed = np.ndarray | int | pdebench.Boundary | pdebench.Jet | type(drawn.solver_limits) | None
    assert all(isinstance(value, allowed) for value in public)


def test_a_case_with_other_terms_does_not_give_the_old_ones_elsewhere():
    case = case_on(pdebench.Sphere())
    assert len(select_nodes(case, np.arange(len(case))[::-1]).sample(5, 0)) == 5
    other = replace(case, rhs=2 * case.rhs)
    for stale in (other, select_nodes(other, np.arange(len(case))[::-1])):
        with pytest.raises(Unsupported, match="terms were replaced"):
            stale.sample(5, 0)


def test_it_says_why_there_are_no_functions():
    with pytest.raises(Unsupported, match="needs"):
        sample_of("sphere", 100).base_case.at([[0, 0, 1]])
    with pytest.raises(Unsupported, match="noisy"):
        case_for(Asking(), "noisy-sphere", 100)
    with pytest.raises(Unsupported, match="diffusion jumps"):
        case_on(pdebench.Sphere(), rhs="x", kappa="1 + (z > 0)")
    cloud = pdebench.Sampled(np.array(sample_of("sphere", 100).base_case.points))
    with pytest.raises(Unsupported, match="mesh or a cloud"):
        Sample(Problem("cloud", cloud, rhs="x"), None, "grid", 0).method_input(Asking())
    with pytest.raises(InputError, match="only a plugin"):
        check_needs(["functions"])


def test_the_seed_is_no_variable_and_does_not_repeat_the_nodes():
    case = case_on(pdebench.Sphere())
    assert not {"seed", "_functions"} & variables_of(case).keys()
    assert not np.isin(case.sample(100, case.seed).points, case.points).any()
    assert case.sample(5, 0).seed == case.seed != sample_of("sphere", 100, seed=1).base_case.seed
