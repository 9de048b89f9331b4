"""Gives a solver its own version of the global state that solvers often change.

A solver is paused in the middle of its work while the user's code runs. So neither must see what
the other does to the global random generators, the warning filters or the standard streams.
"""

import contextvars
import random
import sys
import threading
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

import numpy as np

_Result = TypeVar("_Result")

# What `warnings.catch_warnings` and `contextlib.redirect_stdout` replace while they are active.
_ATTRIBUTES = [
    (warnings, "filters"),
    (warnings, "showwarning"),
    (warnings, "_showwarnmsg_impl"),
    (sys, "stdout"),
    (sys, "stderr"),
]

# The solvers of runs in different threads take turns, since the process has one global state.
_turn = threading.RLock()
_inside_solver = contextvars.ContextVar("inside_solver", default=False)


class _State(NamedTuple):
    python: Any
    numpy: Any
    attributes: dict[tuple[ModuleType, str], object]

    @classmethod
    def read(cls) -> "_State":
        attributes = {key: getattr(*key) for key in _ATTRIBUTES if hasattr(*key)}
        return cls(random.getstate(), np.random.get_state(legacy=False), attributes)  # noqa: NPY002

    def install(self) -> None:
        random.setstate(self.python)
        np.random.set_state(self.numpy)  # noqa: NPY002
        for (module, name), value in self.attributes.items():
            setattr(module, name, value)


def solver_context() -> contextvars.Context:
    """Return the context for a solver's thread. It has the search's floating-point settings."""
    context = contextvars.copy_context()
    context.run(_inside_solver.set, True)
    return context


class PrivateGlobals:
    """One solver's global state. Its generators begin with the solver's seed."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._own: _State | None = None

    def run(self, work: Callable[[], _Result], timeout: float = -1) -> _Result:
        """Do the work under the solver's state, and then put the caller's state back.

        It first waits for the solver of any other run, for at most `timeout` seconds if given.
        """
        # A solver may itself start a run with a solver. The outer run then holds the turn for both.
        has_turn = not _inside_solver.get() and _turn.acquire(timeout=timeout)
        try:
            return self._run_swapped(work)
        finally:
            if has_turn:
                _turn.release()

    def _run_swapped(self, work: Callable[[], _Result]) -> _Result:
        outer = _State.read()
        try:
            self._install_own()
            result = work()
            self._keep_own(outer)
            outer.install()
        except BaseException:
            # This also covers a Ctrl-C in the middle of the last line above.
            outer.install()
            raise
        return result

    def _install_own(self) -> None:
        if self._own is None:
            random.seed(self._seed)
            np.random.seed(self._seed)  # noqa: NPY002
        else:
            self._own.install()

    def _keep_own(self, outer: _State) -> None:
        """Keep the generators, and only those attributes that the solver has replaced."""
        now = _State.read()
        replaced = {
            key: value
            for key, value in now.attributes.items()
            if value is not outer.attributes[key]
        }
        self._own = now._replace(attributes=replaced)
