"""Runs a solver in a thread, which is paused inside each call that it makes to the objective.

The engine waits while the solver computes, and the solver waits while the engine does. Since only
one of them runs at a time, a run stays deterministic.
"""

import contextlib
import functools
import os
import queue
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, Self

from gapso.engine.solvers.private_globals import PrivateGlobals, solver_context
from gapso.errors import GapsoError

# A stopped solver has this long to end by itself, and as long again while it is interrupted.
GRACE_SECONDS = 1.0
# A solver that calls this often after it was stopped is catching every exception.
MAX_LATE_CALLS = 1000
# Waiting in short spells lets Ctrl-C and a campaign's time limit through on every system.
POLL_SECONDS = 0.02

ONE_PROCESS = (
    "fun cannot be sent to another process, where its calls would not be counted. "
    "Let the solver use one process, and give gapso the workers."
)


class SolverStopped(BaseException):
    """Unwinds a solver that is no longer needed. A solver's `except Exception` lets it pass."""


class Call(NamedTuple):
    function: str
    """Which function the solver has called: "fun", "constraints" or "residuals"."""
    x: Any


class _End(NamedTuple):
    error: BaseException | None


class SolverThread:
    """Is used from the engine's thread: `start`, then `answer` for each call, and last `stop`."""

    def __init__(self, name: str, seed: int) -> None:
        self._name = name
        self._globals = PrivateGlobals(seed)
        self._thread: threading.Thread | None = None
        self._to_engine = queue.SimpleQueue[Call | _End]()
        self._to_solver = queue.SimpleQueue[object]()
        # If the solver has threads of its own, they make their calls one at a time.
        self._calling = threading.Lock()
        self._process = os.getpid()
        self._solving = False
        self._stopped = False
        self._abandoned = False
        self._late_calls = 0

    def __deepcopy__(self, memo: object) -> Self:
        """Some libraries copy their objective, whose calls must still arrive here."""
        return self

    def __reduce__(self) -> NoReturn:
        raise GapsoError(ONE_PROCESS)

    def start(self, solve: Callable[[], None]) -> Call | None:
        """Return the solver's first call, or None if it has returned. Raise what it raises."""
        self._thread = threading.Thread(
            target=solver_context().run,
            args=(self._solve, solve),
            name=f"gapso solver {self._name}",
            daemon=True,
        )
        return self._advance(self._thread.start)

    def answer(self, reply: object) -> Call | None:
        """Answer the solver's call. Return its next call, or None if it has returned."""
        return self._advance(functools.partial(self._to_solver.put, reply))

    def stop(self) -> None:
        """Unwind the solver, and wait for its thread to end."""
        try:
            self._stop_if_running()
        except KeyboardInterrupt:
            # Nothing else would end the thread, since a behavior is closed only once.
            self._stop_if_running()
            raise

    def _stop_if_running(self) -> None:
        if self._thread is not None and self._thread.is_alive() and not self._abandoned:
            # The garbage collector may call this from a thread that another solver is waiting for.
            self._globals.run(self._end_thread, timeout=5 * GRACE_SECONDS)

    def _advance(self, wake: Callable[[], None]) -> Call | None:
        event = self._globals.run(functools.partial(self._next_event, wake))
        if isinstance(event, Call):
            return event
        if isinstance(event.error, SystemExit):
            raise GapsoError("The solver called sys.exit. Let it return instead.") from event.error
        if event.error is not None:
            raise event.error
        return None

    def _next_event(self, wake: Callable[[], None]) -> Call | _End:
        event = None
        try:
            wake()
            while event is None:
                with contextlib.suppress(queue.Empty):
                    event = self._to_engine.get(timeout=POLL_SECONDS)
            return event
        finally:
            # The solver has ended, or Ctrl-C has come while it computes.
            if not isinstance(event, Call):
                self._end_thread()

    def _end_thread(self) -> None:
        self._stopped = True
        self._to_solver.put(None)
        thread = self._thread
        if thread is None or thread is threading.current_thread():
            return
        deadline = time.monotonic() + GRACE_SECONDS
        while thread.is_alive() and time.monotonic() < deadline:
            thread.join(POLL_SECONDS)
            if self._late_calls > MAX_LATE_CALLS:
                break
        # An interrupt ends even a loop with a bare `except`, once it lands outside of the `try`.
        deadline = time.monotonic() + GRACE_SECONDS
        while thread.is_alive() and time.monotonic() < deadline:
            self._interrupt(thread)
            thread.join(0.001)
        self._abandoned = thread.is_alive()
        if self._abandoned:
            warnings.warn(
                f"The solver {self._name!r} could not be stopped, so its thread is left behind. "
                "Let it catch only Exception around its calls of fun.",
                stacklevel=1,
            )

    def _interrupt(self, thread: threading.Thread) -> None:
        import ctypes

        ident = ctypes.c_ulong(thread.ident or 0)
        if self._solving:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(SolverStopped))

    # The methods below run in the solver's thread.

    def fun(self, x: object) -> Any:
        return self._call("fun", x)

    def constraints(self, x: object) -> Any:
        return self._call("constraints", x)

    def residuals(self, x: object) -> Any:
        return self._call("residuals", x)

    def _call(self, function: str, x: object) -> Any:
        """Pass a call to the engine, and wait for the reply."""
        if os.getpid() != self._process:
            raise GapsoError(ONE_PROCESS)
        if self._abandoned and threading.current_thread() is self._thread:
            # It has caught every exception so far, and would keep a core busy for ever.
            threading.Event().wait()
        if not self._stopped:
            with self._calling:
                self._to_engine.put(Call(function, x))
                reply = None if self._stopped else self._to_solver.get()
            if not self._stopped:
                return reply
        self._late_calls += 1
        raise SolverStopped

    def _solve(self, solve: Callable[[], None]) -> None:
        # An interrupt may still arrive just after the solver has ended.
        with contextlib.suppress(SolverStopped):
            try:
                self._solving = True
                # Ctrl-C may have come while the thread was starting.
                if not self._stopped:
                    solve()
                self._solving = False
                self._to_engine.put(_End(None))
            except BaseException as error:
                self._solving = False
                self._to_engine.put(_End(error))
