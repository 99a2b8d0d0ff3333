"""The gallery: a page for each script in examples/, with what it printed and drew."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory


def _run(script: Path) -> tuple[str, list[str]]:
    """Run a script. Returns its output, and the names of its pictures, now copied beside it."""
    with TemporaryDirectory() as folder:
        # Sparse LU gains nothing from BLAS threads, which slow it greatly on a busy machine.
        environment = {**os.environ, "MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"}
        result = subprocess.run(
            [sys.executable, script], cwd=folder, env=environment, capture_output=True, text=True
        )
        if result.returncode:
            raise RuntimeError(f"{script.name} failed:\n{result.stderr}")
        pictures = {f"{script.stem}--{path.name}": path for path in Path(folder).glob("*.png")}
        for name, path in pictures.items():
            shutil.copy(path, script.with_name(name))
    return result.stdout, sorted(pictures)


def gallery(folder: Path) -> tuple[str, list[Path]]:
    """Write each example's page into `folder`. Returns the overview's text, and the pages."""
    overview, pages = [], []
    for script in sorted(folder.glob("*.py")):
        text = script.read_text("utf-8")
        module = ast.parse(text)
        title = script.stem.replace("_", " ").capitalize().replace("turing", "Turing")
        code = "\n".join(text.splitlines()[module.body[0].end_lineno :]).strip()
        output, pictures = _run(script)
        images = [f"![The picture that the script draws]({name})" for name in pictures]
        parts = [f"# {title}", ast.get_docstring(module) or "", *images, f"```python\n{code}\n```"]
        if output:
            parts.append(f"It prints:\n\n```text\n{output}```")
        pages.append(script.with_suffix(".md"))
        pages[-1].write_text(
            "\n\n".join([*parts, f"[Download the script]({script.name})"]), "utf-8"
        )
        summary = (ast.get_docstring(module) or "").splitlines()[0]
        overview += [f"## [{title}]({pages[-1].name})", summary, *images[:1]]
    return "\n\n".join(overview) + "\n", pages
