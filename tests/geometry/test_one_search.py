"""Every k-d tree of the core and the plugins is built in `geometry/search.py`.

The problems' references may build their own, to be independent of the code that they judge.
"""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
SEARCH = "pdebench/geometry/search.py"
#: The layers do not let `files` import `geometry`.
EXEMPT = {"pdebench/files/formats/tables/headerless.py"}


def test_no_other_module_builds_a_tree():
    sources = [*ROOT.glob("pdebench/**/*.py"), *ROOT.glob("plugins/**/*.py")]
    with_tree = {
        path.relative_to(ROOT).as_posix()
        for path in sources
        if re.search(r"\bc?KDTree\b", path.read_text(encoding="utf-8"))
    }
    assert with_tree - EXEMPT == {SEARCH}
