"""`report`: everything that is derived from a run's records."""

from collections.abc import Sequence
from pathlib import Path

from pdebench.records.store import Record, load_records
from pdebench.report.canvas import Picture, house_style
from pdebench.report.export import export_csv
from pdebench.report.figures import contest_figure
from pdebench.report.page import page
from pdebench.report.series import Contest, contests
from pdebench.report.spectra import spectral_figures
from pdebench.report.summary import latex, markdown
from pdebench.report.sweeps import sweep_figures
from pdebench.support.atomic import replacing
from pdebench.support.errors import InputError

# Lists the figures that reports wrote, so that a later report removes those and no others.
_MANIFEST = ".report-figures"


def write_report(*folders: str | Path, out: str | Path | None = None) -> Path:
    """Report on each cell's newest record in `folders`, and return the path of `report.html`.

    `out`, by default the first folder, gets `report.html`, `records.csv`, `summary.md`,
    `summary.tex` and `figures/`.
    """
    if not folders:
        raise InputError("a report needs at least one folder of records")
    records = load_records(*folders)
    arranged = contests(records)
    first = Path(folders[0])
    target = Path(out) if out is not None else first.parent if first.is_file() else first
    try:
        (target / "figures").mkdir(parents=True, exist_ok=True)
        export_csv(sorted(records, key=_place), target / "records.csv")
        _write(target / "summary.md", markdown(arranged).encode())
        _write(target / "summary.tex", latex(arranged).encode())
        pictures = {contest: _pictures(contest) for contest in arranged}
        _replace_figures(target / "figures", [p for found in pictures.values() for p in found])
        _write(target / "report.html", page(arranged, pictures).encode())
    except OSError as error:
        raise InputError(f"cannot write the report to {target}: {error.strerror}") from None
    return target / "report.html"


def _place(record: Record) -> tuple:
    return record["problem"], record["sampling"], record["method"], record["size"] or 0


def _pictures(contest: Contest) -> list[Picture]:
    with house_style():
        main = contest_figure(contest)
        return [main, *spectral_figures(contest), *sweep_figures(contest)] if main else []


def _replace_figures(folder: Path, pictures: Sequence[Picture]) -> None:
    contents = {f"{picture.name}.png": picture.png for picture in pictures}
    contents |= {f"{picture.name}.pdf": picture.pdf for picture in pictures}
    manifest = folder / _MANIFEST
    earlier = manifest.read_text("utf-8", "replace").split() if manifest.is_file() else []
    for path in list(folder.iterdir()):
        if path.name in earlier and path.name not in contents:
            path.unlink()
    _write(manifest, "".join(f"{name}\n" for name in sorted(contents)).encode())
    for name, content in contents.items():
        _write(folder / name, content)


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
