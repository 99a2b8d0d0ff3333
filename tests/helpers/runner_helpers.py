"""Starting the command, and watching the processes that it starts."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

TESTS = Path(__file__).parents[1]
FAULTS = TESTS / "fixtures" / "faults.py"
FIXTURES = TESTS / "fixtures"

#: The head of a plugin file with one method; `{body}` is the body of its `solve`.
METHOD = """
from dataclasses import dataclass
from pdebench import Method, hookimpl
{imports}
@dataclass(frozen=True)
class Mine(Method):
    name = "{name}"
    shift: float = 0.0
    def solve(self, case):
        {body}
    {more}
@hookimpl
def pdebench_methods():
    return [Mine]
"""


def write_method(path, name, body="return case.rhs / case.a", imports="", more=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(METHOD.format(name=name, body=body, imports=imports, more=more))
    return path


def start(*arguments, module="pdebench", env=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
    return subprocess.Popen(command, text=True, env=os.environ | (env or {}), **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def wait_until(condition, seconds=120):
    """The limit is only there to end a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def lines(folder):
    """Every record in the folder, older attempts included."""
    return [json.loads(line) for line in (folder / "records.jsonl").read_text().splitlines()]


def noted(folder):
    """The process ids that the methods in `fixtures/faults.py` have left in the folder."""
    return [int(path.stem) for path in folder.glob("*.pid")]


def running(pids):
    def runs(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [pid for pid in pids if runs(pid)]
