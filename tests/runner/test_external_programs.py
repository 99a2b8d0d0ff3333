"""A [[method]] with a command, under the runner."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

import pdebench
from pdebench.cli import main
from report_helpers import save
from runner_helpers import running

SCRIPT = """
echo "$$ $PWD" >> "$1"
fault=$(cat fault.csv)
echo "first line"; echo "about to $fault" >&2
case $fault in
  exit) exit 3 ;;
  crash) kill -SEGV $$ ;;
  hang) sleep 600 ;;
  grow) (head -c 900000000 /dev/zero; sleep 600) | tail ;;
  forget) exit 0 ;;
  time) cp lambda.csv answer_seconds.csv ;;
esac
cp a.csv answer.csv
"""
STUDY = """
problems = ["interval"]
sizes = [50]
{more}
[[method]]
name = "mine"
command = ["sh", "{{here}}/my script.sh"]
format = "csv"
parameters = {{ fault = "none", lambda = 1 }}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, shared_worker, no_thumbnails, no_report):
    monkeypatch.chdir(tmp_path)
    Path("my code").mkdir()
    Path("my code/my script.sh").write_text(SCRIPT.replace('"$1"', f'"{tmp_path}/calls"'))


def run(more="", tail="", **options):
    Path("my code/study.toml").write_text(STUDY.format(more=more) + tail)
    return pdebench.run("my code/study.toml", "out", report=False, **options)


def calls():
    return [line.split(" ", 1) for line in Path("calls").read_text().splitlines()]


@pytest.mark.long
def test_each_fault_is_a_record_with_the_last_output_and_nothing_is_left(shared_worker):
    shared_worker._stop()  # memory kept from earlier tests would count against the limit
    faults = {
        "exit": ("failed", "exited with status 3"),
        "crash": ("failed", "killed by SIGSEGV"),
        "forget": ("failed", "there is no answer"),
        "hang": ("timeout", "after 1.5 s"),
        "grow": ("out-of-memory", "more than 100 MB"),
    }
    *failed, last = run(
        f"set.mine.fault = {json.dumps([*faults, 'none'])}", timeout=1.5, memory=100
    )
    for record, (fault, (status, cause)) in zip(failed, faults.items(), strict=True):
        assert (record["status"], cause in record["reason"]) == (status, True), record["reason"]
        assert record["reason"].endswith(f"its last output: first line | about to {fault}")
        assert "Traceback" not in Path("out", record["log"]).read_text()
    assert last["error_max"] == pytest.approx(3)
    assert not running([int(pid) for pid, _ in calls()])
    assert not any(Path(folder).exists() for _, folder in calls())


def test_time_is_what_the_program_says_or_else_the_wall_time():
    wall, *said = run("[[part]]\n[[part]]\nset.mine = { fault = 'time', lambda = [0.25, 70] }")
    assert [(r["seconds"], r["timing"]) for r in said] == [
        (0.25, "self-reported"),
        (70, "self-reported"),
    ]
    assert (wall["timing"], wall["seconds"] > wall["driver_seconds"]) == ("with start-up", True)


def test_only_an_edit_to_a_named_file_recomputes():
    helper, tail = Path("my code/helper.inc"), 'files = ["*.inc"]'
    helper.write_text("1")
    counts = []
    for edited in ("notes.txt", "notes.txt", "my script.sh", "helper.inc"):
        with Path("my code", edited).open("a") as file:
            file.write("# edited\n")
        run(tail=tail)
        counts.append(len(calls()))
    assert counts == [1, 1, 2, 3]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"csv"', '"cvs"', "did you mean 'csv'"),
        ("lambda", "points", "cannot be called 'points'"),
        ("lambda = 1", "lambda = [1, 2]", "set.mine.lambda"),
        ('"mine"', '"gmls"', "already taken"),
        ("command", "comand", "did you mean 'command'"),
        ("format", 'needs = ["tangent"]\nformat', "did you mean 'tangents'"),
        ("format", 'files = ["*.m"]\nformat', "matches nothing"),
    ],
)
def test_a_wrong_table_is_refused(old, new, cause):
    Path("study.toml").write_text(STUDY.format(more="").replace(old, new))
    with pytest.raises(pdebench.InputError, match=cause):
        pdebench.run("study.toml")


def test_an_export_takes_the_format_needs_and_parameters_of_the_studys_program():
    Path("study.toml").write_text(STUDY.format(more="") + 'needs = ["tangents"]')
    assert main(["export", "study.toml", "--out", "cases"]) == 0
    case = Path("cases/interval--grid--50")
    assert [(case / f"{name}.csv").read_text() for name in ("fault", "lambda")] == ["none\n", "1\n"]
    shutil.copy(case / "tangents.csv", case / "answer.csv")
    Path("study.toml").write_text(
        Path("study.toml").read_text().replace("lambda = 1", "lambda = 2")
    )
    assert main(["export", "study.toml", "--out", "cases"]) == 0
    assert main(["score", "cases", "--name", "mine", "--out", "out"]) == 1
    (record,) = pdebench.load_records("out")
    assert ("stale" in record["reason"], record["given"]) == (True, ["points", "tangents"])


def test_no_shell_reads_the_command():
    Path("study.toml").write_text('[[method]]\nname = "x"\ncommand = "true; touch sprung"')
    (record,) = pdebench.run("study.toml", problems=["interval"], sizes=[50], report=False)
    assert "cannot start 'true; touch sprung'" in record["reason"]
    assert "no shell" in record["reason"]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def errors(records, name):
    return {r["problem"]: r["error_max"] for r in records if r["method"] == name}


@pytest.mark.long
@needs("octave")
def test_the_octave_template_gives_the_same_errors_by_command_and_by_files(monkeypatch):
    assert main(["new-plugin", "my-m", "--language", "matlab"]) == 0
    assert len(Path("my-m/my_m.m").read_text().splitlines()) <= 26
    monkeypatch.chdir("my-m")
    started = pdebench.run("study.toml", "out", sizes=[400], report=False)
    assert main(["export", "study.toml", "-n400", "--out", "cases"]) == 0
    loop = Path("README.md").read_text().split("```matlab")[1].split("```")[0]
    subprocess.run(["octave", "--no-gui", "--norc", "--no-history", "--eval", loop], check=True)
    assert main(["score", "cases", "--name", "by-files", "--out", "out"]) == 0
    records = pdebench.load_records("out")
    assert errors(records, "by-files") == pytest.approx(errors(started, "my-m"), rel=1e-9)
    assert errors(started, "my-m")["sphere"] < 0.04
    assert {r["kind"] for r in records if r["method"] == "by-files"} == {
        "steady",
        "eigen",
        "evolution",
    }
    pdebench.write_report(save(Path("sphere"), [r for r in records if r["problem"] == "sphere"]))
    summary = Path("sphere/summary.md").read_text()
    assert all(name in summary for name in ("my-m", "by-files", "gmls", "self-reported"))


@pytest.mark.long
@needs("g++")
def test_the_cpp_template_conforms_and_recompiling_recomputes(capsys):
    def build(level):
        subprocess.run(["g++", "-std=c++17", level, "-o", "c/c", "c/c.cpp"], check=True)

    assert main(["new-plugin", "c", "--language", "cpp"]) == 0
    options = {
        "methods": ["c"],
        "problems": ["corner", "hemisphere-robin"],
        "sizes": [400],
        "report": False,
    }
    assert "cannot start" in pdebench.run("c/study.toml", **options)[0]["reason"]
    build("-O1")
    assert main(["check", "c/study.toml"]) == 0, capsys.readouterr().out
    dirichlet, robin = pdebench.run("c/study.toml", **options)
    assert (dirichlet["error_max"] < 0.05, robin["status"]) == (True, "skipped")
    assert pdebench.run("c/study.toml", **options)[0]["finished"] == dirichlet["finished"]
    build("-O0")
    assert pdebench.run("c/study.toml", **options)[0]["finished"] > dirichlet["finished"]


def test_the_julia_template_is_a_method_with_parameters():
    assert main(["new-plugin", "j", "--language", "julia"]) == 0
    assert pdebench.catalog(["j/study.toml"]).methods["j"]().neighbors == 0


@pytest.mark.long
@needs("julia")
def test_the_julia_template_converges_and_declines_a_robin_condition():
    assert main(["new-plugin", "j", "--language", "julia"]) == 0
    options = {"methods": ["j"], "report": False}
    coarse, fine = pdebench.run("j/study.toml", problems=["sphere"], sizes=[400, 1600], **options)
    assert fine["error_max"] < coarse["error_max"] / 3 < 0.02
    problems = ["corner", "hemisphere-robin"]
    dirichlet, robin = pdebench.run("j/study.toml", problems=problems, sizes=[400], **options)
    assert (dirichlet["error_max"] < 0.05, robin["status"]) == (True, "skipped")
