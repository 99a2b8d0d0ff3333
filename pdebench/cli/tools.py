"""The short commands."""

from argparse import Namespace

import pdebench


def report(options: Namespace) -> int:
    print(f"Wrote {pdebench.write_report(*options.folders, out=options.out)}")
    return 0


def compare(options: Namespace) -> int:
    comparison = pdebench.compare(
        options.old,
        options.new,
        error_tolerance=options.error_tolerance,
        time_tolerance=options.time_tolerance,
    )
    print("\n".join(comparison.lines()))
    return int(comparison.lost_accuracy)


def fetch(options: Namespace) -> int:
    path = pdebench.fetch(options.name, url=options.url, plugins=options.plugin)
    print(f"{options.name} is at {path}")
    return 0
