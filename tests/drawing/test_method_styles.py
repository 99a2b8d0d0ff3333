"""Each method's colour, marker and dashes."""

import subprocess
import sys
from collections import Counter

import pytest

from pdebench import method_style

MAIN = ["local-kernel", "point-integral", "kansa", "fem", "calibrated-kernel", "gmls", "rbf-fd"]
MAIN += ["reconstructed-fem", "curved-fem"]
BASELINES = ["global-rbf", "tangent-rbf-fd", "closest-point", "variable-bandwidth", "local-mesh"]
PEERS = [f"peer-{n}" for n in ("pydiffmap", "robust-laplacian", "libigl", "ngsolve", "pycompadre")]


@pytest.mark.parametrize(
    ("attribute", "others"),
    [
        ("color", BASELINES),
        ("color", PEERS),
        ("marker", BASELINES),
        ("marker", PEERS),
        ("linestyle", []),
    ],
)
def test_built_in_methods_that_are_compared_look_distinct(attribute, others):
    names = MAIN + others
    assert len({method_style(name)[attribute] for name in names}) == len(names)


def test_other_names_rarely_share_a_style():
    counts = Counter(tuple(method_style(f"method-{i}").values()) for i in range(1000))
    assert sum(count * (count - 1) for count in counts.values()) / (1000 * 999) < 1e-3


def test_styles_agree_between_processes_and_text_output_needs_no_matplotlib():
    code = (
        "import sys; from pdebench import compare, method_style;"
        "from pdebench.report.tables import leaderboard, records_csv, summary, terminal;"
        "print(method_style('mine'), 'matplotlib' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == f"{method_style('mine')} False"


def test_no_other_name_looks_like_a_built_in_method():
    def look(name):
        return method_style(name)["color"], method_style(name)["marker"]

    built_in = set(map(look, [*MAIN, *BASELINES, *PEERS]))
    assert not built_in & {look(f"method-{i}") for i in range(1000)}
