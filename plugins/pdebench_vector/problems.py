"""The built-in vector problems, and the suite vector-1."""

from functools import partial
from pathlib import Path
from typing import Any

from pdebench import LevelSet, Parametric, Sphere, Study
from pdebench_vector.kinds import VectorEigen, VectorSteady
from pdebench_vector.rings import ACCURACY, Ring

TORUS = Ring()
#: No rotation or reflection takes this tube to itself.
WOBBLY_RING = Ring(
    "2 + cos(2*t)/5 + sin(t)/8", "3*sin(2*t + 1)/10", "4/5 + cos(s + t)/12 + sin(2*s - t + 1)/25"
)
#: Two unequal tori, blended into one surface.
_TWO_HANDLES = LevelSet(
    "log(exp(-5*((sqrt((x - 1.2)^2 + y^2) - 1.1)^2 + (z - y/8 - x/20)^2)/2)"
    " + exp(-5*((sqrt((x + 1.1)^2 + y^2) - 1)^2 + z^2)/2)) + 5/8",
    [(-2.8, 3), (-1.8, 1.8), (-0.9, 0.9)],
)
#: A field that is a polynomial of no low degree, and has no symmetry.
_FIELD = ("sin(2*y + z) + x*z", "cos(3*x - z) - y", "sin(x + 2*y*z + 1)")
_SLOW_FIELD = ("sin(y + z) + x*z/2", "cos(3*x/2 - z)", "sin(x + y*z/2 + 1)")
_FIELD_IN_4 = ("sin(2*x2 + x4)", "cos(2*x1 - x3) - x2", "x1*x4 + sin(x3 + 1)", "cos(x1 + 2*x2*x3)")
#: They are in no study that does not name them.
_SHARED: dict[str, Any] = {"tags": ["vector", "opt-in"], "sizes": (1000, 2000, 4000)}

#: The gradients of the harmonic polynomials of degree 1 and 2.
_GRADIENTS: list[tuple] = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
_GRADIENTS += [("y", "x", 0), ("z", 0, "x"), (0, "z", "y"), ("x", "-y", 0), ("x", "y", "-2*z")]


def _sphere_fields() -> list[tuple]:
    """Each gradient and its rotation by a right angle, and one field of degree 3."""
    fields: list[tuple] = []
    for p, q, r in _GRADIENTS:
        fields += [(p, q, r), (f"y*({r}) - z*({q})", f"z*({p}) - x*({r})", f"x*({q}) - y*({p})")]
    return [*fields, ("y*z", "x*z", "x*y")]


def _ring_spectrum(name: str, ring: Ring, laplacian: str, modes: int, text: str) -> VectorEigen:
    """Two more eigenvalues than `modes` show that the last scored eigenspace is complete."""
    return VectorEigen(
        name,
        ring.manifold,
        laplacian=laplacian,
        modes=modes,
        eigenvalues=partial(ring.eigenvalues, laplacian, modes + 2),
        eigenfunctions=partial(ring.eigenfields, laplacian, modes + 2),
        accuracy=ACCURACY,
        description=text,
        **_SHARED,
    )


def _sphere_spectrum(laplacian: str, curvature: int) -> VectorEigen:
    return VectorEigen(
        f"sphere-{laplacian}",
        Sphere(),
        laplacian=laplacian,
        modes=16,
        eigenvalues=[value + curvature for value in [1] * 6 + [5] * 10 + [11]],
        eigenfunctions=_sphere_fields(),
        sampling="random",
        description=f"the sphere's first 16 eigenfields of the {laplacian.capitalize()} Laplacian",
        **_SHARED,
    )


PROBLEMS = [
    _sphere_spectrum("bochner", 0),
    _sphere_spectrum("hodge", 1),
    _ring_spectrum(
        "torus-bochner", TORUS, "bochner", 10, "the first 10 of the torus with radii 2 and 1"
    ),
    _ring_spectrum(
        "torus-hodge", TORUS, "hodge", 10, "the same torus's first 10, of which two are harmonic"
    ),
    _ring_spectrum(
        "ring-bochner", WOBBLY_RING, "bochner", 10, "the first 10 of a tube with no symmetry"
    ),
    _ring_spectrum("ring-hodge", WOBBLY_RING, "hodge", 10, "the same tube's first 10"),
    VectorSteady(
        "torus-vector",
        TORUS.manifold,
        exact=_SLOW_FIELD,
        a=-1,
        description="a Bochner problem on the torus with radii 2 and 1",
        **_SHARED,
    ),
    VectorSteady(
        "pebble-vector",
        LevelSet("x^2 + 3*y^2/2 + 2*z^2 + x*y*z + sin(3*x + y)/4 + y*z^2/2 - 1", [(-1.4, 1.4)] * 3),
        laplacian="hodge",
        exact=_FIELD,
        description="a Hodge problem with a = 0, on a level set with no symmetry",
        **_SHARED,
    ),
    VectorSteady(
        "twisted-vector",
        Parametric(
            ["(1 + cos(s)/3)*cos(t)", "(1 + cos(s)/3)*sin(t)", "cos(s + t)/4 + sin(s)", "cos(s)"],
            {"s": (0, "2*pi"), "t": (0, "2*pi")},
            periodic=["s", "t"],
        ),
        laplacian="hodge",
        exact=_FIELD_IN_4,
        a="-1 - x1^2/2",
        description="a Hodge problem with a variable a, on a curved torus in R^4",
        **_SHARED,
    ),
    VectorSteady(
        "two-handles-vector",
        _TWO_HANDLES,
        exact=_SLOW_FIELD,
        a=-1,
        description="a Bochner problem on a surface of genus 2, with no symmetry",
        **_SHARED,
    ),
    VectorSteady(
        "solid-vector",
        LevelSet("x1^2 + 5*x2^2/4 + 3*x3^2/2 + 3*x4^2/4 + x1*x2*x4/3 - 1", [(-1.3, 1.3)] * 4),
        laplacian="hodge",
        exact=_FIELD_IN_4,
        a=-1,
        sampling="random",
        description="a Hodge problem on a three-dimensional ellipsoid, slightly bent",
        **_SHARED,
    ),
]

_SIZES = (1000, 2000, 4000, 8000, 16_000)
#: Nodes that no formula gives are stored with the suite, so they have fewer sizes.
_STORED_SIZES = _SIZES[::2]
#: Eigenvalues are found with LU factors, which for quartic elements take gigabytes beyond these.
_EIGEN_SIZES = _SIZES[:-1]

#: The name of each part is its group.
VECTOR_1 = Study(
    "vector-1",
    sampling="grid",
    sizes=_SIZES,
    seeds=[0],
    parts=[
        Study("smooth", problems=["torus-vector"]),
        Study("smooth", problems=["torus-hodge"], sizes=_EIGEN_SIZES),
        Study("smooth", problems=["sphere-bochner"], sampling="random", sizes=_EIGEN_SIZES),
        Study("smooth", problems=["pebble-vector"], sampling="random", sizes=_STORED_SIZES),
        Study("hard", problems=["twisted-vector"]),
        Study("hard", problems=["ring-bochner", "ring-hodge"], sizes=_EIGEN_SIZES),
        Study("hard", problems=["two-handles-vector"], sizes=_STORED_SIZES),
    ],
    frozen=Path(__file__).with_name("vector-1"),
    description="the frozen suite of Bochner and Hodge problems for tangent vector fields",
)
