"""Digits on two creased shapes, with and without nodes on the creases, counted as in standard-2.

python benchmarks/creases.py    # about a minute

A ! marks a result with a warning.
"""

from math import log10
from tempfile import TemporaryDirectory

import pdebench
from pdebench.runner.evaluation.guesses import guess_error
from pdebench.sampling.sample import Sample

SIZE = 2000
METHODS = ["reconstructed-fem", "local-mesh", "gmls"]
CASES = [
    ("tetrahedron-eigen", "grid"),
    ("tetrahedron-off-creases", "grid"),
    ("tetrahedron-off-creases", "random"),
    ("creased-ring", "grid"),
    ("ring-off-creases", "grid"),
    ("ring-off-creases", "random"),
]


def digits(record):
    """The record's digits as text, with no upper limit."""
    problem = pdebench.catalog().problems[record["problem"]]
    scale = guess_error(Sample(problem, SIZE, record["sampling"], 0))
    count = max(0, -log10(problem._scored_error(record) / scale))
    return f"{count:.1f}" + "!" * bool(record["warnings"])


if __name__ == "__main__":
    print(f"| problem | nodes | {' | '.join(METHODS)} |\n|---|---|{'--:|' * len(METHODS)}")
    parts = [pdebench.Study(problems=[name], sampling=sampling) for name, sampling in CASES]
    study = pdebench.Study(methods=METHODS, sizes=[SIZE], parts=parts)
    with TemporaryDirectory() as folder:
        records = pdebench.run(study, folder, report=False)
    found = {(r["problem"], r["sampling"], r["method"]): digits(r) for r in records}
    for case in CASES:
        print("|", " | ".join([f"`{case[0]}`", case[1], *(found[*case, m] for m in METHODS)]), "|")
