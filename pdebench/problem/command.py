"""A method that is a program, as a study file describes it."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pdebench.method.contract import Method
from pdebench.method.variables import FORMATS, check_needs, is_variable
from pdebench.support.errors import InputError, unknown

HERE = "{here}"
#: A path within an argument, as in --input={here}/table or include('{here}/main').
_PATH_IN_ARGUMENT = re.compile(re.escape(HERE) + r"""[^'"\s;,()]*""")


@dataclass(frozen=True)
class Command:
    """A [[method]] table of the study file `study`.

    `command` is the program and its arguments, in which {here} stands for the study file's folder.
    `format` is that of the case's file, and `needs` and `calls_methods` are as for `Method`.
    `files` are patterns, relative to the same folder, for files that the program reads but no
    argument names.
    """

    name: str
    command: Sequence[str]
    study: Path
    format: str = "mat"
    parameters: Mapping[str, bool | int | float | str] = field(default_factory=dict)
    needs: Sequence[str] = ()
    files: Sequence[str] = ()
    description: str = ""
    citation: str = ""
    calls_methods: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise unknown("format", self.format, FORMATS)
        check_needs(self.needs)
        if not self.command[0] or any("\0" in word for word in self.command):
            raise InputError("command must start with a program's name, and hold only text")
        for name, value in self.parameters.items():
            if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name):
                raise InputError(f"a parameter's name is letters, digits and _, not {name!r}")
            taken = name.lower() == "name" or name.lower().startswith("answer")
            if taken or is_variable(name.lower(), self.needs) or hasattr(Method, name):
                raise InputError(f"a parameter cannot be called {name!r}, which pdebench uses")
            if not isinstance(value, bool | int | float | str):
                raise InputError(
                    f"parameter {name!r} takes one number or text; to sweep it, write "
                    f"set.{self.name}.{name} = [...] above the [[method]]"
                )

    @property
    def folder(self) -> Path:
        return self.study.parent

    @property
    def arguments(self) -> list[str]:
        """The command line, with {here} expanded and a relative program path joined to `folder`."""
        program, *rest = (word.replace(HERE, str(self.folder)) for word in self.command)
        return [str(self.folder / program) if "/" in program else program, *rest]

    @property
    def program(self) -> Path | None:
        """The executable, or None if it is not found."""
        found = shutil.which(self.arguments[0])
        return Path(found) if found else None

    def named_files(self) -> list[Path]:
        """Return the files named by the arguments and by `files`, but no program on the PATH."""
        parts = [part for word in self.command for part in _PATH_IN_ARGUMENT.findall(word)]
        words = [*self.arguments, *(part.replace(HERE, str(self.folder)) for part in parts)]
        words += [word.partition("=")[2] for word in self.arguments]
        paths = [Path(word) for word in words if Path(word).is_absolute()]
        for pattern in self.files:
            try:
                matches = sorted(self.folder.glob(pattern.removeprefix(f"{HERE}/")))
            except (ValueError, NotImplementedError):
                matches = []
            if not matches:
                raise InputError(f"{self.name}: `files` has {pattern!r}, which matches nothing")
            paths += [file for path in matches for file in (path, *sorted(path.rglob("*")))]
        return [path for path in dict.fromkeys(paths) if os.path.isfile(path)]
