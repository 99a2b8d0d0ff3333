"""`pdebench export` and `pdebench score`."""

from argparse import Namespace
from pathlib import Path

from pdebench.cli import warn
from pdebench.cli.parser import cases
from pdebench.cli.progress import progress_bar, show_results
from pdebench.exchange import exporting, scoring
from pdebench.problem.study import Study
from pdebench.support.words import counted, shell_word


def export(options: Namespace) -> int:
    out = Path(options.out)
    folders, left_out = exporting.export(
        options.study, out, Study(**cases(options)), options.format, options.needs, options.plugin
    )
    for line in left_out:
        warn(line)
    print(f"Wrote {counted(len(folders), 'case')} to {out}; {out / 'README.md'} explains them.")
    folder = shell_word(f"./{out}" if str(out).startswith("-") else out)
    print(f"When each has its answer: pdebench score {folder} --name NAME")
    return 0


def score(options: Namespace) -> int:
    flags = Study(
        timeout=options.timeout,
        memory=options.memory,
        keep_fields=options.keep_fields,
        measures=options.measure,
    )
    folder, out = Path(options.folder), Path(options.out)
    source, report = (options.study, options.plugin), not options.no_report
    with progress_bar() as bar:
        records = scoring.score(
            folder,
            options.name,
            out,
            flags,
            *source,
            options.jobs,
            bar,
            report,
            options.calls_methods,
        )
    return show_results(records, bar.computed, options)
