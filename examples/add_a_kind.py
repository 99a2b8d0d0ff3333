r"""Add a kind of problem, the wave equation, and a measure of its own.

The equation is $u_{tt} = (a + L) u$, from rest. The kind asks each method for its matrices, and
steps them in time by the trapezoidal rule, which conserves the energy of a symmetric operator. So
every method that has an operator takes the new kind unchanged. This file is also a plugin:
`pdebench run --plugin add_a_kind.py -p wave -m gmls -m fem`.
"""

from dataclasses import dataclass

from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

import pdebench


def integral_drift(result):
    """The relative change of the integral of u, which a wave from rest keeps if a = 0."""
    start = result.details["start"][: len(result.values)]
    return abs(result.weights @ (result.values - start)) / (result.weights @ abs(start))


@dataclass(frozen=True, kw_only=True)
class Wave(pdebench.BaseProblem):
    """The wave equation, from the displacement `initial` at rest, scored at the time `until`."""

    kind = "wave"
    measures = (*pdebench.BaseProblem.measures, pdebench.Measure("integral_drift", integral_drift))

    initial: str
    until: float
    steps: int = 1000  # the error in time falls as 1 / steps^2

    def faults(self):
        if not (self.until > 0 and self.steps >= 1):
            yield "until and steps must be positive"

    def equation(self, operator):
        return f"∂²u/∂t² = {operator}"

    def reference_values(self, trial):
        return trial.evaluate(self.exact, time=self.until)

    def drive(self, trial):
        if trial.case.boundary.data.any():
            raise pdebench.Unsupported("a wave has homogeneous boundary conditions")
        op, step = trial.discretize(), self.until / self.steps
        constraints = sparse.diags_array(op.constraints.astype(float)) @ op.matrix
        now = spsolve((op.mass + constraints).tocsc(), op.load @ trial.evaluate(self.initial))
        # mass (next - 2 now + last) = step^2 matrix (next + 2 now + last) / 4
        factors = splu((op.mass - step**2 / 4 * op.matrix).tocsc())
        start, last = op.to_nodes @ now, None
        for _ in range(self.steps):
            change = factors.solve(step**2 * (op.matrix @ now))
            last, now = now, now + change / 2 if last is None else 2 * now - last + change
        return {"values": op.to_nodes @ now, "start": start}


# x y is an eigenfunction of the sphere's Laplacian, with the eigenvalue -6. The steps in time err
# by up to `accuracy`, so the report ranks no smaller error.
STANDING = Wave(
    "standing-wave",
    pdebench.Sphere(),
    initial="x*y",
    exact="cos(sqrt(6)*t)*x*y",
    until=1,
    accuracy=1e-6,
)


@pdebench.hookimpl
def pdebench_kinds():
    return [Wave]


@pdebench.hookimpl
def pdebench_problems():
    return [STANDING]


if __name__ == "__main__":
    records = pdebench.run(
        methods=["fem", "gmls"],
        problems=[STANDING],
        sizes=[250, 500, 1000],
        out="pdebench-out/wave",
    )
    for record in records:
        print(f"{record['method']:5} N = {record['n']:4}  error {record['error_max']:.1e}")
    axes = pdebench.plot(records, "standing-wave", x="h", ax=Figure((4, 3)).add_subplot())
    axes.figure.savefig("wave.png", dpi=150, bbox_inches="tight")
