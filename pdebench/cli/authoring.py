"""`pdebench new-plugin` and `pdebench check`."""

from argparse import Namespace

from pdebench.authoring import scaffold
from pdebench.authoring.conformance import suite
from pdebench.cli.parser import settings
from pdebench.support.errors import InputError


def new_plugin(options: Namespace) -> int:
    folder, name = scaffold.new_plugin(options.name), options.name
    print(f"Wrote {folder}/; the method is in {next(folder.glob('src/*/__init__.py'))}. Next:\n")
    print(f"  python -m pip install -e ./{folder}")
    print(f"  pdebench check {name}")
    print(f"  pdebench run -m {name} -m OTHER -p PROBLEM    (see pdebench list)")
    return 0


def check(options: Namespace) -> int:
    values = {}
    for key, given in settings(options).items():
        method, _, parameter = key.rpartition(".")
        if method != options.method or len(given) != 1:
            raise InputError(f"--set takes one value here, as {options.method}.PARAM=VALUE")
        values[parameter] = given[0]
    conformance = suite.check(
        options.method, values, plugins=options.plugin, timeout=options.timeout
    )
    print(conformance)
    return int(not conformance.passed)
