r"""Compare two methods on a sphere that bends and pinches, with no exact solution.

The equation is $Du/Dt + u \operatorname{div} v = 0.05\,\Delta u$, where $v$ is the velocity of the
motion. The reference is `reconstructed-fem` on the same nodes. Linear elements keep the mass up to
round-off, and `gmls` is far more accurate.
"""

import shutil
from pathlib import Path

import pdebench
from pdebench_moving import MovingProblem

waist = "(1 - 0.5*t*exp(-3*z^2))"
problem = MovingProblem(
    "bending",
    pdebench.Sphere(),
    motion=[f"{waist}*x + 0.5*t*z^2", f"{waist}*y", "(1 + 0.5*t)*z"],
    initial="1 + sin(3*x + 2*z)",
    kappa=0.05,
    until=1,
    steps=12,
    order=4,
    reference="reconstructed-fem",
)
out = Path("pdebench-out/bending")
records = pdebench.run(methods=["fem", "gmls"], problems=[problem], sizes=[800], out=out)
for record in records:
    print(
        "{method:5} error {error_max:.1e}, of which the time steps {stepping_error:.0e}; "
        "mass drift {mass_drift:.0e}".format(**record)
    )

# The report shows the surface at four times.
shutil.copy(next(out.glob("portraits/*.png")), "bending.png")
