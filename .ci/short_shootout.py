"""Run a small part of the shootout, and check that no error is much above the stored one.

The part has every method, each kind of manifold, and sizes for both the direct and the iterative
solver.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import pdebench

#: Below this an ill-conditioned method's error depends on the BLAS.
NEGLIGIBLE = 1e-4
PROBLEMS = ["sphere", "hemisphere-mixed", "blob", "ellipse"]


def cell(record):
    """What identifies a record in both runs."""
    return tuple(record[key] for key in ("method", "problem", "sampling", "size"))


shootout = pdebench.load_records(Path(__file__).parents[1] / "results" / "shootout")
stored = {cell(record): record for record in shootout if not record["overrides"]}
problems = [pdebench.catalog().problems[name] for name in PROBLEMS]
parts = [pdebench.Study(problems=[problem], sizes=problem.sizes[:1]) for problem in problems]
parts.append(pdebench.Study(problems=problems[:1], sizes=problems[0].sizes[-1:]))
with TemporaryDirectory() as folder:
    records = pdebench.run(pdebench.Study(parts=parts), folder, jobs=2)

for new in records:
    old = stored.get(cell(new))
    if old is None:  # a method that is newer than the stored shootout
        assert new["status"] in ("ok", "skipped"), (cell(new), new["reason"])
        continue
    assert new["status"] == old["status"], (cell(new), new["reason"])
    assert (new["error_max"] or 0) <= max(1.5 * (old["error_max"] or 0), NEGLIGIBLE), cell(new)
print(f"{len(records)} cells agree with the stored shootout")
