"""Workers that call one task on argument after argument: a run's points, or a campaign's runs."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeAlias, TypeVar

from gapso.errors import ConfigError, EvaluationError

A = TypeVar("A")
R = TypeVar("R")
Handle: TypeAlias = Any
"""A call under way: a future of whatever library runs it, with `done()` at the least."""


class WorkerLost(EvaluationError):
    """A worker died with a call. If `external`, the cause lay outside, as with SIGTERM."""

    def __init__(self, message: str, external: bool = False) -> None:
        super().__init__(message)
        self.external = external


class PoolLost(EvaluationError):
    """The workers as a whole are gone, so that no call can follow."""


def cannot_load(where: str, error: BaseException) -> ConfigError:
    """Return the error for a call that never began, because `where` could not unpickle it."""
    reason = f"{type(error).__name__}: {error}".strip()
    return ConfigError(
        f"{where} could not load the work that gapso sent. Install the same version of gapso "
        f"there, and every module that the objective needs. The error was {reason}"
    )


class Pool(Generic[A, R]):
    """Submit while there is room, wait for a call to be `finished`, and `collect` it."""

    size: int | None = None
    """How many calls run at once, where that is known. A cluster's changes."""
    backlog = 0
    """How many more it takes, to wait at the workers."""

    def __init__(self) -> None:
        self._running: set[Handle] = set()
        self._events: SimpleQueue[Handle] = SimpleQueue()
        """Gets each handle as it finishes. Any other item only ends a wait."""

    @property
    def ready(self) -> int | None:
        """How many workers have started up."""
        return self.size

    def has_room(self) -> bool:
        return self.size is None or len(self._running) < self.size + self.backlog

    def look_ahead(self, seconds: float) -> None:
        """Allow a backlog, if calls of this mean length leave workers waiting for the next."""

    def submit(self, argument: A) -> Handle:
        raise NotImplementedError

    def _watch(self, future: Handle) -> Handle:
        self._running.add(future)
        future.add_done_callback(self._events.put)
        return future

    def finished(self, timeout: float) -> Handle | None:
        """Return the next call to finish; None after `timeout`, or when a new worker has room."""
        try:
            handle = self._events.get(timeout=timeout)
        except Empty:
            return None
        return handle if handle in self._running else None

    def collect(self, handle: Handle) -> R:
        """Return what a finished call gave. Raise what it raised, `WorkerLost` or `PoolLost`."""
        self._running.discard(handle)
        result: R = handle.result()
        return result

    def delay(self, handle: Handle) -> float:
        """Return the seconds that a call may have had to wait for its worker."""
        return 0.0

    def withdraw(self, handle: Handle) -> bool:
        """Take back a call if it has not begun."""
        return False

    def abandon(self, handle: Handle) -> None:
        """Give up a call, and stop it if that is possible."""
        self._running.discard(handle)
        handle.cancel()

    def close(self) -> None:
        """Stop what the pool itself started."""


class InProcess(Pool[A, R]):
    """Makes each call at once in the caller's thread, where a debugger can reach it."""

    size = 1

    def __init__(self, task: Callable[[A], R]) -> None:
        super().__init__()
        self._task = task

    def submit(self, argument: A) -> Handle:
        future = Future[R]()
        future.set_result(self._task(argument))
        return self._watch(future)
