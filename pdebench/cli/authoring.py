"""`pdebench new-plugin` and `pdebench check`."""

from argparse import Namespace

from pdebench.authoring import scaffold
from pdebench.authoring.conformance import suite
from pdebench.cli.parser import settings
from pdebench.support.errors import InputError


def new_plugin(options: Namespace) -> int:
    folder = scaffold.new_plugin(options.name, language=options.language)
    print(scaffold.next_steps(folder, options.language))
    return 0


def check(options: Namespace) -> int:
    name, plugins = suite.resolve_method_file(options.method, options.plugin)
    values = {}
    for key, given in settings(options).items():
        method, _, parameter = key.rpartition(".")
        if method != name or len(given) != 1:
            raise InputError(f"--set takes one value here, as {name}.PARAM=VALUE")
        values[parameter] = given[0]
    conformance = suite.check(
        name, values, plugins=plugins, timeout=options.timeout, kinds=options.kind
    )
    print(conformance)
    return int(not conformance.passed)
