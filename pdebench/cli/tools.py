"""The short commands."""

from argparse import Namespace


def report(options: Namespace) -> int:
    from pdebench.report.build import write_report

    print(f"Wrote {write_report(*options.folders, out=options.out)}")
    return 0


def compare(options: Namespace) -> int:
    from pdebench.report.comparison import compare as compare_runs

    comparison = compare_runs(
        options.old,
        options.new,
        error_tolerance=options.error_tolerance,
        time_tolerance=options.time_tolerance,
    )
    print("\n".join(comparison.lines()))
    return int(comparison.lost_accuracy)


def fetch(options: Namespace) -> int:
    from pdebench.api import downloads

    path = downloads.fetch(options.name, url=options.url, plugins=options.plugin)
    print(f"{options.name} is at {path}")
    return 0
