"""f is derived only from a solution whose value, gradient and flux have no jump."""

import pytest

import pdebench
from numerics_helpers import found
from pdebench import Evolution, InputError, Parametric, Polygon, Problem, Sphere
from pdebench.sampling.sample import Sample
from pdebench.sampling.smoothness import check_smoothness

CIRCLE = Parametric(["cos(s)", "sin(s)"], {"s": (0, "2*pi")}, periodic=["s"])
SQUARE = Polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
KINK, JUMP = "solution's gradient jumps near", "exact solution jumps near"


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("manifold", "terms", "message"),
    [
        (Sphere(), {"exact": "abs(z)"}, KINK + r" \(.*, 0\).*give `rhs`"),
        (Sphere(), {"exact": "sqrt((z - 0.3)^2)"}, KINK),
        (Sphere(), {"exact": "sin(5*x) + 0.01*max(y, z)"}, KINK),
        (Sphere(), {"exact": "x*(z > 0.5)"}, JUMP),
        (Sphere(), {"exact": "atan2(y, x)*(1 - z^2)"}, JUMP),
        (Sphere(), {"exact": "sqrt(abs(z))"}, KINK),
        (Sphere(), {"exact": "z", "kappa": "1 + 9*(z > 0)"}, "the diffusion jumps"),
        (Sphere(3), {"exact": "abs(x4)"}, KINK),
        (CIRCLE, {"exact": "s"}, JUMP),
        (CIRCLE, {"exact": "sin(s/2)"}, KINK),
        (SQUARE, {"exact": "abs(x - y/3)"}, KINK),
    ],
)
def test_a_jump_is_refused(manifold, terms, message):
    with pytest.raises(InputError, match=f"problem 'mine': .*{message}"):
        Problem("mine", manifold, a=-1, **terms).case(400, "random")


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    ("manifold", "terms"),
    [
        (Sphere(), {"exact": "abs(z)^2.5"}),
        (Sphere(), {"exact": "abs(z)^1.5"}),
        (Sphere(), {"exact": "z*abs(z)"}),
        (Sphere(), {"exact": "z^2*(z > 0)"}),
        (Sphere(), {"exact": "abs(z + 2)"}),
        (Sphere(), {"exact": "tanh(1000*z)/sqrt(2 + x)"}),
        (Sphere(), {"exact": "z", "kappa": "1 + abs(z)"}),
        (Sphere(), {"exact": "abs(z)", "rhs": 0}),  # the user answers for a given f
        (Sphere(half=True), {"exact": "abs(z + 1e-9)"}),
        (CIRCLE, {"exact": "sin(s/2)^2"}),
    ],
)
def test_a_rough_solution_without_one_is_taken(manifold, terms):
    assert Problem("mine", manifold, a=-1, **terms).case(400, "random").rhs.size


def test_a_flux_must_pass_through_a_crease():
    can = found().problems["can"].manifold
    with pytest.raises(InputError, match="flux is not continuous across the crease"):
        Problem("mine", can, exact="z", a=-1).case(400)


def test_an_evolution_must_be_smooth_in_space_and_continuous_in_time():
    with pytest.raises(InputError, match=f"{KINK}.*give `forcing`"):
        Evolution("mine", Sphere(), exact="t*abs(z)", until=1).case(200)
    with pytest.raises(InputError, match=r"jumps at time 0\.3,"):
        Evolution("mine", Sphere(), exact="z*(t > 0.3)", until=1).case(200)
    assert Evolution("mine", Sphere(), exact="z*abs(t - 0.3)", until=1).case(200).rhs.size


def test_a_run_stops_before_any_method_is_blamed(tmp_path):
    with pytest.raises(InputError, match=KINK):
        pdebench.run(
            None, tmp_path, methods=["fem"], problems=[Problem("mine", Sphere(), exact="abs(z)")]
        )


@pytest.mark.sweep(every=24)
@pytest.mark.parametrize(
    "name", [k for k, p in found().problems.items() if p.exact and p.manifold.smooth]
)
def test_every_built_in_problem_is_taken(name):
    assert check_smoothness(Sample(found().problems[name], 400, "random", 0)) is None
