"""`pdebench run` and `pdebench reproduce`."""

import logging
from argparse import Namespace
from pathlib import Path
from typing import Any

import pdebench
from pdebench.cli import listening
from pdebench.cli.parser import cases, settings, variants
from pdebench.cli.progress import conclude, progress_bar, show_results
from pdebench.report.analysis.notices import status_summary


def _execution(options: Namespace) -> dict[str, Any]:
    """Return the flags that say where and how cells run, as keyword arguments."""
    names = ("out", "jobs", "timeout", "memory", "scheduler", "force")
    renamed = {"plugins": options.plugin, "report": not options.no_report}
    return {name: getattr(options, name) for name in names} | renamed


class _PlanPrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"Plan: {record.getMessage()}", flush=True)


def run(options: Namespace) -> int:
    with listening("pdebench.plan", _PlanPrinter()), progress_bar() as bar:
        records = pdebench.run(
            options.study,
            methods=options.method,
            keep_fields=options.keep_fields,
            measures=options.measure,
            settings=settings(options),
            variants=variants(options),
            progress=bar,
            **cases(options),
            **_execution(options),
        )
    return show_results(records, bar.computed, options)


def reproduce(options: Namespace) -> int:
    with progress_bar() as bar:
        records = pdebench.reproduce(
            options.names, quick=options.quick, progress=bar, **_execution(options)
        )
    unfinished = (r for r in records if r["status"] != "ok")
    for line in dict.fromkeys(f"{r['status']}: {r['problem']}: {r['reason']}" for r in unfinished):
        print(line)
    print(status_summary(records))
    return conclude(records, bar.computed, Path(options.out), options)
