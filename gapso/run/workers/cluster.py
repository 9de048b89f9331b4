"""A Dask cluster, whose workers may join and leave."""

import contextlib
import logging
import math
import operator
import pickle
import statistics
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

import attrs
import cloudpickle

from gapso.config.optional import import_optional
from gapso.errors import ConfigError
from gapso.run.workers.pool import A, Handle, Pool, PoolLost, R, WorkerLost, cannot_load

RECOUNT_SECONDS = 1.0
CONNECT_SECONDS = 10
# A cluster that has had no workers for this long draws a warning.
WARN_AFTER_SECONDS = 60
# From one call's end to the next one's start, Dask holds messages back for up to these seconds,
# and they make about this many trips to the workers and back.
HOLD_SECONDS = 0.1
TRIPS = 4
# Calls that may wait for each thread. More would keep it busier, but with staler points.
MOST_QUEUED = 2.0
# The task travels with each call, until its copies in one group of calls exceed this size.
# Then it is sent to each worker once.
MAX_INLINE_BYTES = 100_000


def connect(address: str) -> Any:
    """Return a Dask client for the command line, which must close it."""
    distributed = import_optional("distributed", "--scheduler")
    # Dask logs a traceback of its own beside each error that it raises.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # A client that fails on a malformed address hangs as it is collected.
        distributed.comm.addressing.resolve_address(address)
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConfigError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Start one with "
            "'dask scheduler', and give the address that it prints."
        ) from None


def is_client(thing: object) -> bool:
    return hasattr(thing, "nthreads") and hasattr(thing, "scheduler_info")


class Cluster(Pool[A, R]):
    """Keeps to one call a thread, since Dask counts a death against the calls that wait there too.

    Only short calls have a backlog, and a death among them is `external`. No call depends on data
    in the cluster, or Dask would queue them all on the worker that holds it. While there are no
    workers there is room, since an adaptive cluster grows only once work waits; after a death,
    for one call only. Calls go out and come back in groups, which costs Dask far less. `options`
    go to `client.map`.

    Dask sees only bytes and `pickle.loads`, so the scheduler does not need gapso. A worker that
    cannot unpickle a message from Dask drops its connection without saying why, whereas an error
    inside a call comes back.
    """

    def __init__(
        self, task: Callable[[A], R], client: Any, options: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__()
        if client.asynchronous or client.status != "running":
            raise ConfigError("workers needs a Dask client that is open and not asynchronous.")
        self._client = client
        self._options = {**(options or {}), "pure": False}
        self._task = task
        self._task_bytes = len(cloudpickle.dumps(task))
        self._name = f"gapso-{uuid.uuid4().hex}"
        self._is_installed = False
        self._calls = 0
        self._counted = -math.inf
        self._unsent: dict[Handle, A] = {}
        self._sent: dict[Handle, Any] = {}
        """Dask's future for each handle."""
        self._ended: SimpleQueue[Handle] = SimpleQueue()
        self._queued: set[Handle] = set()
        """The calls that may have had to wait behind another."""
        self._may_queue = True
        self._last_had_workers = monotonic()
        self._trips: deque[float] = deque(maxlen=9)
        """How long the latest results took to fetch."""
        self.has_room()

    @property
    def ready(self) -> int:
        return self.size or 0

    def look_ahead(self, seconds: float) -> None:
        if self._may_queue and seconds > 0:
            gap = HOLD_SECONDS + TRIPS * statistics.median(self._trips or [0.0])
            self.backlog = int(self.ready * min(MOST_QUEUED, gap / seconds))

    def has_room(self) -> bool:
        if monotonic() > self._counted + RECOUNT_SECONDS:
            with self._connected():
                self.size = sum(self._client.nthreads().values()) or None
            self._counted = monotonic()
            if self.size is not None:
                self._last_had_workers = self._counted
            elif self._counted > self._last_had_workers + WARN_AFTER_SECONDS:
                self._last_had_workers = math.inf
                warnings.warn("The Dask cluster has no workers. Waiting for one.", stacklevel=1)
        if self.size is None and not self._may_queue:
            # Otherwise the calls that are tried again would all wait at the first worker to return.
            return not self._running
        return super().has_room()

    def submit(self, argument: A) -> Handle:
        handle = self._watch(Future[R]())
        self._unsent[handle] = argument
        if self.backlog or (self.size is None and self._may_queue):
            self._queued.add(handle)
        return handle

    def finished(self, timeout: float) -> Handle | None:
        if self._events.empty():
            with self._connected():
                self._send()
                self._receive(timeout)
        return super().finished(0)

    def _send(self) -> None:
        if not self._unsent:
            return
        calls = self._unsent
        self._unsent = {}
        keys = [(self._name, self._calls + number) for number in range(len(calls))]
        self._calls += len(calls)
        task = self._task_to_send(len(calls))
        pickled = [cloudpickle.dumps(_Deferred(operator.call, (task, x))) for x in calls.values()]
        futures = self._client.map(pickle.loads, pickled, key=keys, **self._options)
        for handle, future in zip(calls, futures, strict=True):
            self._sent[handle] = future
            future.add_done_callback(lambda _, handle=handle: self._ended.put(handle))

    def _task_to_send(self, copies: int) -> object:
        """Return something that a worker unpickles as the task."""
        if not self._is_installed:
            if copies * self._task_bytes <= MAX_INLINE_BYTES:
                return self._task
            # Dask hands a plugin to every worker, those that join later too.
            plugin = import_optional("distributed", "A cluster").WorkerPlugin()
            plugin.task = cloudpickle.dumps(self._task)
            self._is_installed = True
            self._client.register_plugin(plugin, name=self._name)
        return _Deferred(_installed_task, (self._name,))

    def _receive(self, timeout: float) -> None:
        handles = []
        with contextlib.suppress(Empty):
            handles.append(self._ended.get(timeout=timeout))
            while True:
                handles.append(self._ended.get_nowait())
        ended = {handle: self._sent.pop(handle) for handle in handles if handle in self._sent}
        if not ended:
            return
        try:
            started = monotonic()
            for handle, result in self._client.gather(ended).items():
                handle.set_result(result)
            self._trips.append(monotonic() - started)
        except (Exception, CancelledError):
            self._receive_each(ended)

    def _receive_each(self, ended: Mapping[Handle, Any]) -> None:
        """Fetch the results one by one, to learn which calls have failed."""
        from distributed import KilledWorker

        load_error = None
        for handle, future in ended.items():
            try:
                handle.set_result(future.result())
            except (Exception, CancelledError) as error:
                # A task returns its exceptions as values, so a call that raises has not begun.
                if future.status == "error" and not isinstance(error, KilledWorker):
                    load_error = error
                else:
                    handle.set_exception(error)
        if load_error is not None:
            raise cannot_load("A Dask worker", load_error) from load_error

    def collect(self, handle: Handle) -> R:
        from distributed import KilledWorker

        was_queued = handle in self._queued
        self._queued.discard(handle)
        try:
            if handle.exception() is None:
                return super().collect(handle)
            with self._connected():
                return super().collect(handle)
        except KilledWorker:
            self._may_queue = False
            self.backlog = 0
            raise WorkerLost(
                "Every Dask worker that took it died, as from a crash or a lack of memory.",
                external=was_queued,
            ) from None

    def withdraw(self, handle: Handle) -> bool:
        return handle in self._unsent

    def abandon(self, handle: Handle) -> None:
        self._running.discard(handle)
        self._unsent.pop(handle, None)
        if handle in self._sent:
            self._sent.pop(handle).cancel()

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError("the client is closed")
            yield
        except (OSError, CancelledError) as error:
            raise PoolLost(
                f"Lost the Dask scheduler, or it cancelled the work: {error}".rstrip(": .") + "."
            ) from error

    def close(self) -> None:
        if self._is_installed:
            self._is_installed = False
            with contextlib.suppress(PoolLost), self._connected():
                self._client.unregister_worker_plugin(self._name)


@attrs.frozen
class _Deferred:
    """Unpickling this object calls `function(*arguments)`, and gives the result."""

    function: Callable[..., object]
    arguments: tuple[object, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _installed_task(name: str) -> object:
    from distributed import get_worker

    plugin: Any = get_worker().plugins[name]
    if isinstance(task := plugin.task, bytes):
        plugin.task = pickle.loads(task)
    return plugin.task
