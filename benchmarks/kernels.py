"""`local-kernel` against pydiffmap, with one bandwidth, neighbour count, node order and solver.

Needs the extra `peers`.
"""

from statistics import median
from tempfile import TemporaryDirectory

import pdebench

SIZE, NEIGHBORS, EPSILON = 64_000, 64, 1e-4
SETTINGS = {
    "local-kernel.epsilon": EPSILON,
    "local-kernel.density_epsilon": 2 * EPSILON,  # the same Gaussian, as in a diffusion map
    "local-kernel.neighbors": NEIGHBORS,
    "peer-pydiffmap.epsilon": EPSILON,
    "peer-pydiffmap.neighbors": NEIGHBORS,
    "peer-pydiffmap.solver": "shared",
}

if __name__ == "__main__":
    runs = {"local-kernel": [], "peer-pydiffmap": []}
    for _ in range(3):
        with TemporaryDirectory() as folder:
            options = {"sizes": [SIZE], "settings": SETTINGS, "report": False}
            for record in pdebench.run(out=folder, methods=[*runs], problems=["sphere"], **options):
                runs[record["method"]].append(record)
    seconds = [median(record["seconds"] for record in same) for same in runs.values()]
    for (name, same), time in zip(runs.items(), seconds, strict=True):
        print(f"{name}: {time:.2f} s, error {same[0]['error_max']:.1e}")
    print(f"  local-kernel is {seconds[1] / seconds[0]:.2f} times as fast")
