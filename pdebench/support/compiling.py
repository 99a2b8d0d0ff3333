"""Compiling with Numba, whether or not its cache can be written."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """Another user's files, a full disk or a quota only mean compiling again."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit(nogil=True, **options)`, cached on disk wherever that is possible.

    Numba's own `cache=True` raises if it finds no folder to write to, as in a shared install.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        compiled: Any = njit(**{"nogil": True, **options})(function)
        try:
            compiled._cache = _OptionalCache(function)
        except RuntimeError:
            logging.getLogger("pdebench").info(
                "compiling without a cache; set NUMBA_CACHE_DIR to a folder that can be written"
            )
        return compiled

    return decorate
