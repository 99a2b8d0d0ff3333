"""What `run` prints at its end, and its exit status."""

import pytest

import pdebench
from pdebench.cli import main
from report_helpers import converging, save, unfinished

PROBLEMS = [f"shape-{number}" for number in range(8)]


@pytest.fixture
def ending(tmp_path, monkeypatch, capsys):
    """A function from the problems and flags of a run to its status and its printed lines."""
    monkeypatch.setenv("COLUMNS", "80")

    def run(problems, *flags):
        records = [unfinished("frail", 9999, problem=problems[0], reason="no luck " * 20)]
        for problem in problems:
            records += converging("sound", 4, problem=problem)
            records += converging("frail", problem=problem, warnings=[f"doubts on {problem}"])
            records += converging("meshed", problem=problem, given=["points", "mesh"])
        monkeypatch.setattr(pdebench, "run", lambda *_, **__: records)
        status = main(["run", "--out", str(save(tmp_path, records)), *flags])
        return status, capsys.readouterr().out.splitlines()

    return run


def test_a_large_run_ends_with_one_screen(ending, tmp_path):
    _, lines = ending(PROBLEMS)
    first_words = [line.split()[0] for line in lines if line.startswith("  ")]
    assert [word for word in first_words if word.strip("()") in ("sound", "meshed", "frail")] == [
        *("sound", "frail", "meshed"),
        "frail",
    ]
    (notice,) = (line for line in lines if "warned" in line)
    assert notice.startswith("  frail  failed on shape-0; warned on 8 problems. no luck")
    assert len(notice) == 80 and len(lines) < 20
    assert "73 cells: 72 ok, 1 failed." in lines and str(tmp_path / "report.html") in lines[-1]


@pytest.mark.parametrize(("problems", "flags"), [(PROBLEMS[:2], []), (PROBLEMS, ["--verbose"])])
def test_a_small_or_verbose_run_has_every_size_and_warning(ending, problems, flags):
    text = "\n".join(ending(problems, *flags)[1])
    assert all(f"{name}, grid nodes" in text and f"doubts on {name}" in text for name in problems)
    assert text.count(" 1600 ") == 3 * len(problems)


def test_a_failure_sets_the_status_unless_it_is_allowed(ending):
    assert [ending(PROBLEMS, *flags)[0] for flags in ([], ["--allow-failures"])] == [1, 0]
