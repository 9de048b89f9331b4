"""gapso's own worker processes.

A dying worker breaks its whole executor, so each worker has an executor to itself.
"""

import gc
import multiprocessing
import os
import re
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, Future
from time import monotonic
from typing import Any

import loky

from gapso.errors import ConfigError
from gapso.run.workers.lifetime import (
    follow_parent,
    interrupts_held,
    kill_group,
    thread_environment,
)
from gapso.run.workers.limits import raise_if_at_limit, spare_files
from gapso.run.workers.pool import A, Handle, Pool, R, WorkerLost

# Idle workers get this long to flush their files and exit.
EXIT_SECONDS = 2.0

# These two live in a worker.
_task: Callable[[Any], Any]
_preparations: list[Callable[[], object]] = []


def _initialize(
    parent: int, task: Callable[[Any], Any], preparations: list[Callable[[], object]]
) -> None:
    global _task, _preparations
    follow_parent(parent)
    _task = task
    _preparations = preparations
    # Collecting among the imported modules, as loky and the exit do, takes a tenth of a second.
    gc.freeze()


def _prepare() -> int:
    """Return the id of this process, once it is ready for calls."""
    while _preparations:
        _preparations.pop()()
    return os.getpid()


def _call(argument: object) -> tuple[int, object]:
    # A worker that loky has put in another's place has not been prepared yet.
    pid = _prepare()
    return pid, _task(argument)


class _Worker:
    """loky replaces a process that leaks memory, so a worker may be several in turn."""

    def __init__(self, environment: dict[str, str], *setup: object) -> None:
        self.executor = loky.ProcessPoolExecutor(
            1, initializer=_initialize, initargs=(os.getpid(), *setup), env=environment
        )
        self.prepared_pid: int | None = None
        """The process that answered last. Any other may still be starting."""
        self._pids: list[int] = []
        self._created = monotonic()
        self._start_seconds = 0.0

    def submit(self, *call: object) -> Future[Any]:
        future: Future[Any] = self.executor.submit(*call)
        self._find_processes()
        return future

    def mark_started(self, pid: int) -> None:
        self.prepared_pid = pid
        self._start_seconds = monotonic() - self._created

    def delay(self) -> float:
        """A call that met a new process had to wait for it, perhaps longer than for the first."""
        return 0.0 if self.prepared_pid in self._find_processes() else 2 * self._start_seconds

    def _find_processes(self) -> list[int]:
        """Return the executor's process ids, and keep them, since a broken executor drops them."""
        pids = list(getattr(self.executor, "_processes", None) or ())
        self._pids = pids or self._pids
        return pids

    def kill_descendants(self) -> None:
        self._find_processes()
        for pid in self._pids:
            kill_group(pid)

    def kill(self) -> None:
        self.kill_descendants()
        self.executor.shutdown(kill_workers=True)


class Processes(Pool[A, R]):
    """Starts workers when first asked for room, and replaces any that dies.

    Each has a share of the cores, and `environment` among its variables. It runs `prepare` before
    it is given a call, so that a call's clock excludes that.
    """

    size: int

    def __init__(
        self,
        task: Callable[[A], R],
        size: int,
        environment: Mapping[str, str] | None = None,
        prepare: Callable[[], object] | None = None,
    ) -> None:
        super().__init__()
        self.size = size
        self._setup = (task, [] if prepare is None else [prepare])
        self._environment = {**thread_environment(size), **(environment or {})}
        self._workers: set[_Worker] = set()
        self._starting: dict[Handle, _Worker] = {}
        self._idle: list[_Worker] = []
        self._busy: dict[Handle, _Worker] = {}
        self._terminated_starts = 0
        self._was_daemon = False

    @property
    def ready(self) -> int:
        return len(self._idle) + len(self._busy)

    def has_room(self) -> bool:
        for future in [future for future in self._starting if future.done()]:
            self._admit(future)
        while len(self._workers) < self.size:
            self._start()
        return bool(self._idle)

    def _start(self) -> None:
        # Python denies a daemon children, lest they be orphaned. These follow their parent.
        if (current := multiprocessing.current_process()).daemon:
            current.daemon = False
            self._was_daemon = True
        started = len(self._workers)
        try:
            with spare_files():
                self._workers.add(worker := _Worker(self._environment, *self._setup))
                with interrupts_held():
                    future = worker.submit(_prepare)
        except Exception as error:
            raise_if_at_limit(error, f"Only {started} of {self.size} workers could start")
            raise
        self._starting[future] = worker
        future.add_done_callback(self._events.put)

    def _admit(self, future: Handle) -> None:
        worker = self._starting.pop(future)
        error = future.exception()
        if error is None:
            worker.mark_started(future.result())
            self._idle.append(worker)
            self._terminated_starts = 0
        elif not isinstance(error, BrokenExecutor):
            raise error
        elif "SIGTERM" in _exit_status(error) and self._terminated_starts < self.size:
            self._terminated_starts += 1
            self._dismiss(worker)
        else:
            raise ConfigError(
                f"A worker died{_exit_status(error)} while loading the objective. "
                "Check that its module imports cleanly, and that memory suffices."
            )

    def submit(self, argument: A) -> Handle:
        worker = self._idle.pop()
        try:
            future = worker.submit(_call, argument)
        except BrokenExecutor:
            future = Future()
            future.set_exception(WorkerLost("A worker died while idle.", external=True))
        self._busy[future] = worker
        return self._watch(future)

    def collect(self, handle: Handle) -> R:
        self._running.discard(handle)
        worker = self._busy.pop(handle)
        error = handle.exception()
        if not isinstance(error, BrokenExecutor | WorkerLost):
            self._idle.append(worker)
            result: R
            worker.prepared_pid, result = handle.result()
            return result
        self._dismiss(worker)
        if isinstance(error, WorkerLost):
            raise error
        if "SIGTERM" in (status := _exit_status(error)):
            raise WorkerLost("A worker was ended by SIGTERM.", external=True)
        raise WorkerLost(
            f"A worker died{status}, as from a crash in compiled code or a lack of memory."
        )

    def delay(self, handle: Handle) -> float:
        return self._busy[handle].delay()

    def abandon(self, handle: Handle) -> None:
        self._running.discard(handle)
        if handle in self._busy:
            self._dismiss(self._busy.pop(handle))

    def _dismiss(self, worker: _Worker) -> None:
        worker.kill()
        self._workers.discard(worker)

    def close(self) -> None:
        leaving = [threading.Thread(target=worker.executor.shutdown) for worker in self._idle]
        try:
            for thread in leaving:
                thread.start()
            for worker in self._workers.difference(self._idle):
                worker.kill()
            end = monotonic() + EXIT_SECONDS
            for thread in leaving:
                thread.join(max(0.0, end - monotonic()))
        finally:
            for worker in self._workers:
                worker.kill_descendants()
            if self._was_daemon:
                multiprocessing.current_process().daemon = True
        for thread in leaving:
            thread.join()


def _exit_status(error: BaseException) -> str:
    found = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
    return f" with {found[1]}" if found else ""
