"""The reproduction's files survive a failed write."""

import errno

import pytest
from matplotlib.figure import Figure

from pdebench_paper.figures import write_figure
from pdebench_paper.results import FigureContext, NoResult


def no_result(_):
    raise NoResult("nothing was run")


def test_a_failed_write_keeps_the_old_figure(tmp_path, monkeypatch):
    context = FigureContext(tmp_path, True, no_result)
    write_figure("figure-03", context)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert sorted(before) == ["figure-03.pdf", "figure-03.png"]

    def fill_the_disk(_, path, **__):
        path.write_bytes(b"partial")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Figure, "savefig", fill_the_disk)
    with pytest.raises(OSError, match="No space") as failure:
        write_figure("figure-03", context)
    assert failure.value.filename == str(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
