"""Each tutorial works when it is followed word for word, and prints what it shows.

A tutorial is followed in one empty folder. A fenced block whose first line is `# file: NAME`, or
`% file: NAME` in LaTeX, is saved under that name, and every `sh` block is run. A `text` block shows
output of the `sh` block before it: each of its lines must be printed, in that order, and `...`
stands for omitted text.
Words are compared exactly, and errors such as 1.2e-03 within a factor. Other numbers are ignored.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TUTORIALS = sorted((Path(__file__).parents[2] / "docs" / "tutorials").glob("*.md"))
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")
#: A number in scientific notation, or else a word.
TOKEN = re.compile(r"(\d[\d.]*e[-+]?\d+)|([^\W\d]\w*)")
TIME = re.compile(r"\d[\d.]* ?(?:ms|s|min)\b")
ERROR_FACTOR = 2  # covers an error that is printed to one digit, and is rounded the other way
ROUND_OFF = 1e-8  # smaller errors differ from machine to machine
BLOCK_SECONDS = 900  # a hung command ends, yet a busy machine can compile and solve


def tokens(text):
    """The words of a text, and its errors as floats."""
    found = TOKEN.findall(TIME.sub("", text))
    return [word or max(float(number), ROUND_OFF) for number, word in found]


def agree(shown, printed):
    if isinstance(shown, float) and isinstance(printed, float):
        return max(shown, printed) <= ERROR_FACTOR * min(shown, printed)
    return shown == printed


def first_missing_line(shown, output):
    """The first shown line that is not in the output after the lines before it, or None.

    Line breaks in the output are ignored, because they depend on the terminal's width.
    """
    printed, position = tokens(output), 0
    for line in re.split(r"\n|\.\.\.", shown):
        wanted = tokens(line)
        for start in range(position, len(printed) - len(wanted) + 1):
            if all(map(agree, wanted, printed[start:])):
                position = start + len(wanted)
                break
        else:
            return line
    return None


def run_shell(commands, folder):
    """Run a block with this interpreter's `pdebench` and `python`, and return all it printed."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = {"PATH": path, "MPLBACKEND": "agg", "PYTHONUNBUFFERED": "1", "COLUMNS": "100"}
    environment = os.environ | settings
    environment.pop("PDEBENCH_DATA", None)  # a newcomer has no data sets
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", commands],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=BLOCK_SECONDS,
    )
    assert done.returncode == 0, f"exit status {done.returncode} from\n{commands}\n{done.stdout}"
    return done.stdout


def follow(page, folder):
    """Follow a tutorial's text in `folder`, and return how many blocks of output were compared."""
    output, compared = None, 0
    for language, body in BLOCK.findall(page):
        if name := re.match(r"[#%] file: (\S+)\n", body):
            (folder / name[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / name[1]).write_text(body, "utf-8")
        elif language == "sh":
            output = run_shell(body, folder)
        elif language == "text" and output is not None:
            missing = first_missing_line(body, output)
            assert missing is None, f"this line was not printed:\n{missing}\nin\n{output}"
            compared += 1
    return compared


@pytest.mark.long
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial(page, tmp_path):
    text = page.read_text("utf-8")
    if "\npdflatex " in text and not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    assert follow(text, tmp_path) > 0
    assert not list(tmp_path.glob("*--2.tex")), "the document leaves out a table's second page"
    for log in tmp_path.glob("*.log"):
        assert "Overfull" not in log.read_text("latin-1")


def test_there_are_tutorials():
    assert TUTORIALS


def small_tutorial(commands, shown):
    file = "```toml\n# file: a/log\nfem passed in 0.5 s\nerror 1.2e-03\nresidual 3e-15\nend\n```"
    return f"{file}\n\n```sh\n{commands}\n```\n\nIt prints:\n\n```text\n{shown}\n```\n"


@pytest.mark.parametrize(
    "shown", ["fem passed in 80 ms\n...\nend", "error 1.3e-03\nresidual 0e+00", "fem ... end"]
)
def test_times_last_digits_and_omitted_lines_may_differ(shown, tmp_path):
    assert follow(small_tutorial("cat a/log", shown), tmp_path) == 1


@pytest.mark.parametrize(
    ("commands", "shown", "message"),
    [
        ("false\ncat a/log", "end", "exit status 1"),
        ("false | cat a/log", "end", "exit status 1"),
        ("cat a/log", "fem failed", "not printed"),
        ("cat a/log", "fem error", "not printed"),
        ("cat a/log", "error 1.2e-04", "not printed"),
        ("cat a/log", "end\nfem passed", "not printed"),
        ("true", "end", "not printed"),
    ],
)
def test_a_failed_command_or_another_output_is_noticed(commands, shown, message, tmp_path):
    with pytest.raises(AssertionError, match=message):
        follow(small_tutorial(commands, shown), tmp_path)
