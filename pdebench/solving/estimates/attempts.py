"""Steps that may fail without ending the solve: a candidate method, or a part of an estimate."""

import logging
import warnings
from types import TracebackType

from pdebench.support.errors import InputError, SolverError, Unsupported, one_line

_log = logging.getLogger("pdebench")


class Attempt:
    """A context that an error ends. Any but an expected error is a crash, and gets a warning.

    Parameters
    ----------
    step, consequence : str
        For the warning: what is attempted, and what follows if it crashes.
    reported : list of BaseException
        The crashes that have had their warning, since a cached one is raised many times.

    Attributes
    ----------
    error : BaseException or None
    """

    def __init__(self, step: str, consequence: str, reported: list[BaseException]) -> None:
        self._step, self._consequence, self._reported = step, consequence, reported
        self.error: BaseException | None = None

    @property
    def has_crashed(self) -> bool:
        """Whether the step ended in an unexpected error.

        A method may refuse a problem or fail on it, and a term may have no meaning on other nodes.
        """
        return not isinstance(self.error, InputError | SolverError | Unsupported | None)

    @property
    def reason(self) -> str:
        """The error on one line, or nothing."""
        return "" if self.error is None else one_line(self.error)

    def __enter__(self) -> "Attempt":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        if not isinstance(error, Exception | SystemExit):
            return False
        self.error = error
        if not self.has_crashed:
            _log.info("%s failed: %s", self._step, self.reason)
        elif error not in self._reported:
            self._reported.append(error)
            message = f"{self._step} crashed, so {self._consequence}: {self.reason}"
            warnings.warn(message, stacklevel=2)
        return True
