"""`pdebench.run`: a study into a folder of records, and their report."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pdebench.problem.study import Study
from pdebench.problem.suite import Suite
from pdebench.records.store import Record
from pdebench.registry.catalog import Catalog, catalog
from pdebench.runner import require_unix
from pdebench.runner.workers.tasks import Progress


def run(
    study: Study | str | Path | None = None,
    out: str | Path = "pdebench-out",
    *,
    plugins: Sequence[str | Path] = (),
    jobs: int = 1,
    timeout: float | None = None,
    memory: float | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: Progress | None = None,
    force: bool = False,
    **overrides: Any,
) -> list[Record]:
    """Run every cell of a study, store a record for each, and write the report.

    A cell is one method, with fixed parameters, on one problem and one set of nodes. Each runs in
    a worker process, so that an exception, a crash or a hang becomes a record and the run goes on.
    A cell is not run again if `out` has its record from the same inputs and code. Neither are the
    methods whose records come with a standard suite, unless ``methods`` names them.

    Parameters
    ----------
    study : Study, str or Path, optional
        A study, the name of a registered one, or a TOML file. The default is every method on every
        problem, to be narrowed by `overrides`.
    out : str or Path, default "pdebench-out"
        The folder for ``records.jsonl``, the logs and the report.
    plugins : sequence of str or Path, default ()
        Plugin files to load beside the installed plugins.
    jobs : int, default 1
        How many cells run at once. They share the cores equally.
    timeout : float, optional
        Seconds allowed for each cell's solve. The default is the study's, or else 600.
    memory : float, optional
        MB allowed for each cell. The default is the study's, or else 75% of the machine's memory
        divided by `jobs`.
    scheduler : str, optional
        The address of a Dask scheduler, on whose workers the cells run instead.
    report : bool, default True
        Whether to write the tables, the figures and ``report.html`` at the end.
    progress : callable, optional
        Called as ``progress(done, total, record)`` after each cell, and once at the start with
        ``record=None``. `total` counts only the cells that this call computes.
    force : bool, default False
        Run every cell, even if it has a current record.
    **overrides
        Fields of `Study` that override the study's, such as ``methods``, ``problems``, ``sizes``,
        ``sampling``, ``seeds``, ``settings``, ``variants`` and ``keep_fields``. Any ``measures``
        are added to the study's.

    Returns
    -------
    list of dict
        One record for each cell, whether computed or reused. Its ``"status"`` is ``"ok"``,
        ``"skipped"``, ``"failed"``, ``"timeout"`` or ``"out-of-memory"``. An ``"ok"`` record has
        the errors ``"error_max"`` and ``"error_l2"`` if the problem has a reference solution.

    Raises
    ------
    InputError
        If a name or a value is invalid, another run is using `out`, or the system is not Linux or
        macOS.

    Examples
    --------
    Linear finite elements on an ellipse: twice the nodes give a quarter of the error.

    >>> import pdebench
    >>> coarse, fine = pdebench.run(
    ...     methods=["fem"], problems=["ellipse"], sizes=[100, 200], report=False
    ... )
    >>> round(coarse["error_max"] / fine["error_max"])
    4
    """
    require_unix()
    from pdebench.runner.execution import cell_limits, run_cells
    from pdebench.runner.planning.cells import plan
    from pdebench.runner.provenance.run_metadata import without_shipped_methods

    study, registry = load_study_and_plugins(study, plugins)
    flags = Study(timeout=timeout, memory=memory, **overrides)
    cell_limits(jobs, timeout, memory)
    cells, suite = plan(study, flags, registry), suite_of(study)
    return run_cells(
        without_shipped_methods(cells, suite) if suite and not (flags.methods or force) else cells,
        registry,
        Path(out),
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        keep_fields=study.keep_fields or flags.keep_fields,
        suite=suite,
        progress=progress,
        finish=partial(finish_run, Path(out), report),
    )


def suite_of(study: Study) -> Suite | None:
    """The study's frozen suite, if it has one."""
    return Suite.load(study.frozen) if study.frozen else None


def finish_run(folder: Path, report: bool) -> None:
    """Write the folder's report if one is wanted. Only then is Matplotlib imported."""
    if report:
        from pdebench.report.build import write_report

        write_report(folder)


def load_study_and_plugins(
    study: Study | str | Path | None, plugins: Sequence[str | Path]
) -> tuple[Study, Catalog]:
    """The study that a name or a file stands for, and the catalog with its plugins loaded."""
    if isinstance(study, str | Path):
        path = Path(study)
        if path.is_file() or path.suffix.lower() == ".toml" or isinstance(study, Path):
            from pdebench.api.study_file import load_study

            study = load_study(path, plugins)
        else:
            study = catalog(plugins).find("study", study)
    study = study or Study()
    assert isinstance(study, Study)
    return study, catalog([*study.plugins, *plugins])
