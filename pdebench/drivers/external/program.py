"""A method that is a program, which is started once for each case, in a folder of its own."""

import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

from pdebench.drivers.driver import Driver
from pdebench.drivers.external.answer import ExternalAnswer
from pdebench.drivers.external.method import ExternalMethod, hash_variables
from pdebench.files.cases import write_case
from pdebench.method.parameters import parameters
from pdebench.problem.command import Command
from pdebench.support.atomic import SCRATCH_VARIABLE
from pdebench.support.errors import SolverError
from pdebench.support.words import describe_exit


@dataclass(frozen=True, init=False)
class ExternalProgram(ExternalMethod):
    """The base of the classes that `program_class` makes."""

    _command: ClassVar[Command]

    def __init__(self, /, **values: bool | int | float | str) -> None:
        """Set the parameters. A generated `__init__` could not take one called `lambda`."""
        vars(self).update(values)

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(self._command.needs)

    @classmethod
    def _code(cls, anywhere: bool) -> list[bytes | str]:
        command = cls._command
        files = command.named_files()
        files += [command.program] if command.program and not anywhere else []
        contents = (file.read_bytes() for file in files if os.access(file, os.R_OK))
        return [*command.command, command.format, *command.needs, *command.calls_methods, *contents]

    def _answer(self, variables: dict[str, Any], driver: Driver) -> ExternalAnswer:
        variables = variables | parameters(self)
        name = hash_variables(variables)
        with TemporaryDirectory(
            dir=os.environ.get(SCRATCH_VARIABLE), ignore_cleanup_errors=True
        ) as folder:
            write_case(Path(folder), variables | {"id": name}, self._command.format)
            started = time.perf_counter()
            self._run(folder)
            return ExternalAnswer.read(Path(folder), driver, name, time.perf_counter() - started)

    def _run(self, folder: str) -> None:
        arguments = self._command.arguments
        try:
            environment = os.environ | {"PWD": folder}
            done = subprocess.run(arguments, cwd=folder, stdin=subprocess.DEVNULL, env=environment)
        except OSError as error:
            unsplit = " " in self._command.command[0]
            hint = "; no shell splits it, so give each word apart" if unsplit else ""
            raise SolverError(f"cannot start {arguments[0]!r}: {error.strerror}{hint}") from None
        if done.returncode:
            raise SolverError(f"the program {describe_exit(done.returncode)}")


def program_class(command: Command) -> type[ExternalProgram]:
    """Return a method class whose fields are the command's parameters.

    A parameter whose default is an integer also accepts a float.
    """
    hints = {k: int | float if type(v) is int else type(v) for k, v in command.parameters.items()}
    members = {
        **command.parameters,
        "__annotations__": hints,
        "__doc__": command.description or f"Runs {' '.join(command.command)}",
        "__module__": __name__,
        "name": command.name,
        "citation": command.citation,
        "calls_methods": tuple(command.calls_methods),
        "_command": command,
    }
    kind = type("Program", (ExternalProgram,), members)
    return dataclass(frozen=True, init=False, repr=False, eq=False)(kind)
