"""A user's executor, which the run borrows and leaves open."""

import pickle
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from multiprocessing.pool import Pool as MultiprocessingPool
from time import monotonic
from typing import Any

from gapso.errors import ConfigError
from gapso.run.workers.limits import raise_if_at_limit
from gapso.run.workers.pool import A, Handle, Pool, PoolLost, R, cannot_load

# How often jobs that cannot call back, as submitit's, are asked whether they are done.
POLL_SECONDS = 0.05
# Pools have no public word for their size. These are the names in concurrent.futures and loky,
# multiprocessing, mpi4py, and schwimmbad.
_SIZES = ("_max_workers", "_processes", "num_workers", "size")
# What unpickling raises where a module is missing, or has another version.
_LOAD_ERRORS = (ImportError, AttributeError, TypeError, pickle.UnpicklingError)


def size_of(workers: object) -> int | None:
    sizes = (getattr(workers, name, None) for name in _SIZES)
    return next((size for size in sizes if isinstance(size, int) and size > 0), None)


class Borrowed(Pool[A, R]):
    """Takes anything with `submit`, and a `multiprocessing.Pool`."""

    def __init__(self, task: Callable[[A], R], executor: Any) -> None:
        super().__init__()
        self._task = task
        self._executor = executor
        self.size = size_of(executor)
        self._polled: list[Handle] = []
        self._next_poll = 0.0

    def submit(self, argument: A) -> Handle:
        try:
            job = self._start(argument)
        except BrokenExecutor as error:
            raise broken_executor() from error
        except (RuntimeError, ValueError) as error:
            raise ConfigError(f"The executor in workers= takes no work: {error}") from error
        except Exception as error:
            raise_if_at_limit(error, "The executor in workers= could not start a worker")
            raise
        if hasattr(job, "add_done_callback"):
            return self._watch(job)
        self._running.add(job)
        self._polled.append(job)
        return job

    def _start(self, argument: A) -> Handle:
        if not isinstance(self._executor, MultiprocessingPool):
            return self._executor.submit(self._task, argument)
        future = Future[R]()
        future.set_running_or_notify_cancel()
        self._executor.apply_async(
            self._task, (argument,), {}, future.set_result, future.set_exception
        )
        return future

    def finished(self, timeout: float) -> Handle | None:
        if not self._polled:
            return super().finished(timeout)
        if monotonic() >= self._next_poll:
            jobs = self._polled
            self._polled = []
            for job in filter(self._running.__contains__, jobs):
                (self._events.put if job.done() else self._polled.append)(job)
            self._next_poll = monotonic() + POLL_SECONDS
        return super().finished(min(timeout, POLL_SECONDS))

    def collect(self, handle: Handle) -> R:
        try:
            return super().collect(handle)
        except CancelledError:
            raise PoolLost("The executor cancelled an evaluation.") from None
        except Exception as error:
            if _is_load_error(error):
                raise cannot_load("A worker of the given executor", error) from error
            if isinstance(error, BrokenExecutor):
                raise broken_executor() from error
            raise

    def withdraw(self, handle: Handle) -> bool:
        # To a queue's job, `cancel` means to kill it.
        return isinstance(handle, Future) and handle.cancel()


def _is_load_error(error: Exception) -> bool:
    """Say whether the worker failed to unpickle the task.

    The objective's own exceptions never arrive here, because the task returns them as values.
    """
    # submitit and loky raise errors of their own, which quote the worker's traceback.
    text = "".join(traceback.format_exception(error))
    return isinstance(error, _LOAD_ERRORS) or "No module named 'gapso" in text


def broken_executor() -> PoolLost:
    return PoolLost(
        "A worker of the given executor died, which ends that executor. With workers=N, gapso "
        "starts processes of its own and replaces any that dies."
    )
