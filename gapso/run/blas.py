"""Holds numpy's and scipy's linear algebra to one thread while the search computes, and only then.

The search's matrices are small, so more threads slow it down several times over. They also round
differently, which would make a run depend on the number of cores.
"""

import contextlib
import contextvars
import functools
import importlib.util
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gapso.run.thread_pools import thread_pools

_Argument = TypeVar("_Argument")
_Result = TypeVar("_Result")

# Asking the libraries for their threads costs 4% of a cheap run. So in a process that has only one
# thread anyway, they are asked again only after this many batches.
UNCHECKED_CALLS = 15


@functools.cache
def _load_scipys_library() -> None:
    """Load the copy that scipy's wheels bring along, in a fraction of the time of an import.

    A behavior may import scipy.linalg in the middle of a step, too late to be held.
    """
    import ctypes

    spec = importlib.util.find_spec("scipy")
    if spec is None or spec.origin is None:
        return
    package = Path(spec.origin).parent
    for folder in (package.with_name("scipy.libs"), package / ".dylibs"):
        for file in folder.glob("*openblas*"):
            with contextlib.suppress(OSError):
                ctypes.CDLL(str(file))


@functools.lru_cache(maxsize=1)
def _libraries(modules: int) -> list[Any]:
    """Return the libraries, whose list only an import can change."""
    _load_scipys_library()
    # threadpoolctl's own `limit` costs more than a whole iteration, so they are set directly.
    return [library for library in thread_pools().lib_controllers if library.user_api == "blas"]


class _SharedLimit:
    """The thread limit applies to the whole process, so runs in several threads share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._restore: list[tuple[Any, int]] = []

    def acquire(self) -> bool:
        """Limit every library to one thread, and return whether any had more."""
        with self._lock:
            self._holders += 1
            if self._holders == 1:
                for library in _libraries(len(sys.modules)):
                    if (count := library.get_num_threads() or 1) > 1:
                        self._restore.append((library, count))
                        library.set_num_threads(1)
            return bool(self._restore)

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            while self._restore and not self._holders:
                library, count = self._restore.pop()
                library.set_num_threads(count)


_limit = _SharedLimit()


class SearchSettings:
    """Runs one search's code on one BLAS thread, and without numpy's floating-point warnings.

    Overflow and the like are routine in a search, and are dealt with there.
    """

    def __init__(self) -> None:
        # numpy keeps its error settings in a context, which is cheaper to enter than `errstate`.
        self._context = contextvars.copy_context()
        self._context.run(np.seterr, all="ignore")
        self._unchecked_calls = 0

    def run(self, function: Callable[[_Argument], _Result], argument: _Argument) -> _Result:
        if self._unchecked_calls:
            self._unchecked_calls -= 1
            return self._context.run(function, argument)
        if not _limit.acquire():
            self._unchecked_calls = UNCHECKED_CALLS
        try:
            return self._context.run(function, argument)
        finally:
            _limit.release()
