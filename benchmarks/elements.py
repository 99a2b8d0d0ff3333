"""The cost of `reconstructed-fem`, as ratios in one run.

python benchmarks/elements.py scaling        its time against that of `gmls`, and against N
python benchmarks/elements.py memory         the peak memory of each order
python benchmarks/elements.py beside PYTHON  time, memory and error against another installation
python benchmarks/elements.py race FIGURE    error against time beside `gmls` and NGSolve

The last needs the extra `peers`.
"""

import json
import subprocess
import sys
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

import pdebench

ELEMENTS = "reconstructed-fem"
#: For each method in the race, its settings and sizes. NGSolve's size is its number of unknowns.
ENTRANTS = {
    ELEMENTS: ({"order": [2, 4]}, [1000, 4000, 16_000]),
    "gmls": ({"degree": [4, 6]}, [1000, 4000, 16_000, 64_000]),
    "peer-ngsolve": ({"order": [4, 6, 10], "adapt": [False, True]}, [4000, 16_000, 64_000]),
}
#: The problems of `beside`, and their numbers of random points. The last two are solved by LU.
COMPARED = {"sphere": 100_000, "sphere-eigen": 5000, "sphere-heat": 2000}


def run(**options):
    """The records of a study that ran without failure, with no report."""
    with TemporaryDirectory() as folder:
        records = pdebench.run(out=folder, report=False, **options)
    for record in records:
        if record["status"] != "ok":
            print(f"{record['method']}, size {record['size']}: {record['reason']}")
    return [record for record in records if record["status"] == "ok"]


def scaling():
    """Print the least of two times on random points of a sphere, and their ratios."""
    options = {"problems": ["sphere"], "sampling": "random", "seeds": [0, 1]}
    seconds = {}
    for record in run(methods=[ELEMENTS, "gmls"], sizes=[10_000, 100_000], **options):
        key = record["method"], record["size"]
        seconds[key] = min(record["seconds"], seconds.get(key, float("inf")))
    for (name, size), time in seconds.items():
        print(f"{name}, {size:,} points: {time:.2f} s")
    largest = seconds[ELEMENTS, 100_000]
    print(f"at 100,000 points it takes {largest / seconds['gmls', 100_000]:.1f} times gmls's time")
    print(f"ten times the points take {largest / seconds[ELEMENTS, 10_000]:.1f} times as long")


def memory():
    """Print the method's own peak memory, which excludes the interpreter and the nodes."""
    for order, size in [(1, 100_000), (3, 50_000), (4, 50_000), (2, 1_000_000)]:
        options = {"problems": ["sphere"], "sampling": "random", "sizes": [size]}
        for record in run(methods=[ELEMENTS], settings={f"{ELEMENTS}.order": order}, **options):
            megabytes = record["peak_mb"]
            print(
                f"order {order}, {size:,} points: {megabytes:.0f} MB, "
                f"{1e3 * megabytes / size:.1f} kB a point, "
                f"{record['seconds']:.1f} s, error {record['error_max']:.1e}"
            )


def cost(method, problem, size):
    """Print the seconds, the kB for each point and the error of one cell, as a line of JSON."""
    (record,) = run(
        methods=[method], problems=[problem], sizes=[int(size)], sampling="random", seeds=[0]
    )
    print(json.dumps([record["seconds"], 1e3 * record["peak_mb"] / int(size), record["error_max"]]))


def beside(python, scale=1):
    """Print this installation's costs over those of another. `scale` multiplies every size."""

    def measured(interpreter, *cell):
        command = [interpreter, __file__, "cost", *map(str, cell)]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        return json.loads(printed.splitlines()[-1])

    for problem, size in COMPARED.items():
        cell = problem, round(size * float(scale))
        here, there = (measured(each, ELEMENTS, *cell) for each in (sys.executable, python))
        print(f"{problem}, {cell[1]:,} points: here / there")
        for name, new, old in zip(["seconds", "kB a point", "error"], here, there, strict=True):
            print(f"  {name}: {new:.4g} / {old:.4g} = {new / old:.3f}", flush=True)
        if problem == "sphere":
            stencils = measured(sys.executable, "gmls", *cell)[0]
            print(
                f"  seconds over gmls's: {here[0]:.4g} / {stencils:.4g} = {here[0] / stencils:.1f}"
            )


def fastest(records):
    """(seconds, error) of the records that no faster one matches in error."""
    front = []
    for seconds, error in sorted((r["seconds"], r["error_max"] / r["scale"]) for r in records):
        if not front or error < front[-1][1]:
            front.append((seconds, error))
    return front


def race(path):
    """Draw each method's least error against time, over all of its settings and sizes."""
    problems = ["wavy", "dziuk", "bretzel"]
    parts = [
        pdebench.Study(
            methods=[name], sizes=sizes, settings={f"{name}.{k}": v for k, v in settings.items()}
        )
        for name, (settings, sizes) in ENTRANTS.items()
    ]
    records = run(study=pdebench.Study(problems=problems, parts=parts))
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.4), layout="constrained")
    for problem, axes in zip(problems, panels, strict=True):
        for name in ENTRANTS:
            front = fastest(r for r in records if (r["method"], r["problem"]) == (name, problem))
            axes.loglog(*zip(*front, strict=True), label=name, **pdebench.method_style(name))
            print(problem, name, "; ".join(f"{t:.2f} s, {error:.1e}" for t, error in front))
        axes.set(title=problem, xlabel="seconds")
    panels[0].set_ylabel("relative maximum error")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    modes = {mode.__name__: mode for mode in (scaling, memory, cost, beside, race)}
    modes[sys.argv[1]](*sys.argv[2:])
