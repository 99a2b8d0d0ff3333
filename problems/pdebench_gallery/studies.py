"""The studies behind the published results."""

from functools import partial

from pdebench import Study
from pdebench_gallery.smooth import HEMISPHERES

_SEEDS = (0, 1, 2)
_on_random_sphere = partial(Study, problems=["sphere"], sampling="random", seeds=_SEEDS)

_PAPER_SWEEPS = Study(
    methods=["local-kernel", "kansa"],
    problems=["ellipse"],
    sizes=[1000],
    settings={
        "local-kernel.epsilon": [5e-5, 1e-4, 1.5e-4, 2e-4, 3e-4, 1e-3, 3e-3],
        "kansa.shape": [1, 3, 10, 30, 60, 100, 150],
    },
)
SHOOTOUT = Study(
    "shootout",
    parts=[Study(), _on_random_sphere(), _PAPER_SWEEPS],
    description="every method on every problem, with three seeds on the sphere and two sweeps",
)
#: A curve with a drift, a closed surface, a boundary with random nodes, creases, and eigenvalues.
QUICK_SHOOTOUT = Study(
    "quick-shootout",
    parts=[
        Study(problems=["ellipse"]),
        Study(
            problems=["sphere", "hemisphere-dirichlet", "can", "torus-eigen"],
            sizes=[400, 800, 1600],
        ),
        _PAPER_SWEEPS,
    ],
    description="every method on five problems that differ, with two sweeps",
)

_STENCILS, _KERNELS = ["gmls", "rbf-fd"], ["local-kernel", "variable-bandwidth"]
_DEGREE_6 = {f"{name}.degree": 6 for name in _STENCILS}
_ELEMENTS = ["reconstructed-fem", "curved-fem"]
_ELEMENT_PROBLEMS = ["sphere", "wavy", "torus-eigen", "jiang-torus", "cube-eigen", "can", "corner"]
_ELEMENT_PROBLEMS += ["thin-sheets", "scan", "noisy-peanut"]
ACCURACY = Study(
    "accuracy",
    parts=[
        _on_random_sphere(
            methods=["local-kernel", "calibrated-kernel", *_STENCILS], sizes=[4000, 16_000, 64_000]
        ),
        _on_random_sphere(
            methods=["tangent-rbf-fd"],
            sizes=[4000, 16_000],
            settings={"tangent-rbf-fd.power": [5, 9]},
        ),
        Study(methods=["closest-point"], problems=["sphere", "torus"], sizes=[3600, 14_400]),
        Study(
            methods=["local-kernel"],
            problems=["hemisphere-dirichlet"],
            sampling="grid",
            sizes=[1000, 4000, 16_000],
        ),
        Study(
            methods=_KERNELS, problems=["uneven-sphere"], sizes=[1000, 4000, 16_000], seeds=_SEEDS
        ),
        Study(
            methods=_KERNELS,
            problems=["uneven-sphere"],
            sizes=[4000],
            seeds=_SEEDS,
            settings={
                "local-kernel.epsilon": [0.012, 0.024, 0.048],
                "variable-bandwidth.epsilon": [0.002, 0.004, 0.012],
            },
        ),
        Study(
            methods=["gmls"],
            problems=["dziuk-elliott", "slit-ring", "thin-sheets"],
            sizes=[3000, 12_000],
        ),
        Study(
            methods=["gmls"], problems=["noisy-peanut"], sizes=[1000, 4000, 16_000], seeds=_SEEDS
        ),
        _on_random_sphere(methods=_STENCILS, sizes=[16_000], settings=_DEGREE_6),
        Study(methods=_STENCILS, problems=["torus"], sizes=[6400], settings=_DEGREE_6),
        Study(methods=["calibrated-kernel"], problems=["half-torus"], sizes=[800, 3200, 12_800]),
        Study(
            methods=["calibrated-kernel", *_STENCILS],
            problems=[problem.name for problem in HEMISPHERES],
            sizes=[1000, 4000, 16_000],
            seeds=_SEEDS,
        ),
        Study(methods=[*_ELEMENTS, "gmls", "local-mesh"], problems=_ELEMENT_PROBLEMS, sizes=[4000]),
        Study(
            methods=_ELEMENTS,
            problems=["wavy"],
            sizes=[1000, 2000, 4000, 8000],
            settings={f"{name}.order": [1, 2, 3, 4] for name in _ELEMENTS},
        ),
    ],
    description="orders on random clouds, stretched grids, boundaries and hard geometry",
)

_FAST_METHODS = ["local-kernel", "calibrated-kernel", "gmls", "fem", "local-mesh"]
_MATRIX_PEERS = ["peer-pydiffmap", "peer-robust-laplacian", "peer-libigl", "peer-pycompadre"]
SPEED = Study(
    "speed",
    problems=["sphere"],
    sampling="grid",
    parts=[
        Study(
            methods=[*_FAST_METHODS, *_MATRIX_PEERS],
            sizes=[64_000],
            settings={f"{name}.solver": "shared" for name in _MATRIX_PEERS}
            | {"peer-robust-laplacian.neighbors": 45, "fem.mass": "voronoi"},
        ),
        Study(
            methods=[f"ngsolve-{p}" for p in (6, 8, 10)],
            sizes=[4000, 8000, 16_000],
            variants={f"ngsolve-{p}": ("peer-ngsolve", {"order": p}) for p in (6, 8, 10)},
        ),
        Study(methods=["global-rbf"], sizes=[125, 250, 500]),
        Study(methods=["calibrated-kernel", "gmls"], sampling="random", sizes=[1_000_000]),
    ],
    description="the sphere up to a million points, beside the peers that are installed",
)

STUDIES = [SHOOTOUT, QUICK_SHOOTOUT, ACCURACY, SPEED]
