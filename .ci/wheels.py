"""Check with a resolver that installing needs no compiler on the supported platforms.

pip takes the newest version of a package even if that has no wheel. So the dependencies are first
resolved freely, as pip would, and then exactly those versions must resolve from wheels alone.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# A platform as uv names it, the oldest macOS if it is one, and the versions of Python.
TARGETS = [
    ("x86_64-manylinux_2_28", "", PYTHONS),
    ("aarch64-manylinux_2_28", "", PYTHONS),
    ("x86_64-pc-windows-msvc", "", PYTHONS),
    ("aarch64-apple-darwin", "12.0", PYTHONS[:-1]),
    ("aarch64-apple-darwin", "14.0", PYTHONS),
    ("x86_64-apple-darwin", "13.0", PYTHONS[:-1]),
]
#: The packages that the README says are compiled.
COMPILED = {"aarch64-manylinux_2_28": ("pyamg==",)}


def resolve(platform: str, macos: str, python: str, arguments: list[str], given: str = "") -> str:
    """Return the versions that uv chooses. `given` is its standard input."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-annotate"]
    command += ["--no-header", "--python-platform", platform, "--python-version", python]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    return subprocess.run(
        command + arguments,
        input=given,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout


def check(target: tuple[str, str, str], options: list[str]) -> bool:
    """Print and return whether every dependency has a wheel for the target."""
    compiled, name = COMPILED.get(target[0], ()), " ".join(filter(None, target))
    try:
        chosen = resolve(*target, [str(PYPROJECT), *options]).splitlines()
        wheels = "\n".join(line for line in chosen if not line.startswith(compiled))
        resolve(*target, ["-", "--no-deps", "--only-binary", ":all:"], wheels)
    except subprocess.CalledProcessError as error:
        print(f"{name}: {' '.join(error.stderr.split())}", flush=True)
        return False
    print(f"{name}: ok", flush=True)
    return True


def main(options: list[str]) -> int:
    """Check each target. `options` go to the resolver, as in `--extra formats`."""
    targets = [(name, macos, python) for name, macos, pythons in TARGETS for python in pythons]
    with ThreadPoolExecutor(3) as pool:  # the time goes into waiting for the package index
        passed = list(pool.map(partial(check, options=options), targets))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
