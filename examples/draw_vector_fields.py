r"""Solve for a tangent vector field on a lumpy surface, and draw it with its error.

The equation is $(-1 + \Delta) u = f$ for the Hodge Laplacian $\Delta$. The tangent part of the
given field is the solution, from which $f$ is derived. Both methods know only the scalar Laplacian.
"""

import numpy as np
from matplotlib.figure import Figure

import pdebench
from pdebench_vector import VectorSteady

surface = pdebench.LevelSet("x^2 + y^2 + 2*z^2 + sin(3*x + y)/4 - 1", [(-1.4, 1.4)] * 3)
problem = VectorSteady(
    "eddies", surface, laplacian="hodge", a=-1, exact=["sin(3*y)", "-sin(3*x)", "x*y"]
)
records = pdebench.run(
    methods=["fem", "gmls"],
    problems=[problem],
    sizes=[750, 3000],
    out="pdebench-out/eddies",
    keep_fields=True,
    report=False,
)
for record in records:
    print(f"{record['method']:5} N = {record['n']:4}  error {record['error_max']:.1e}")

best = min(records, key=lambda record: record["error_max"])
fields = np.load(f"pdebench-out/eddies/{best['fields']}")
points, cells, u = fields["points"], fields["cells"], fields["values"]
figure = Figure((9, 3.6), layout="constrained")
for place, (title, field) in enumerate({"u": u, "its error": u - fields["reference"]}.items(), 1):
    lengths = np.linalg.norm(field, axis=1)
    pdebench.draw_field(figure, (1, 2, place), points, cells, lengths, arrows=field, title=title)
figure.savefig("eddies.png", dpi=150)
