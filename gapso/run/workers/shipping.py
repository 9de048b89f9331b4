"""The objective as a worker's task, and how it is sent to another process."""

import contextlib
import functools
import os
import pickle
import sys
from time import perf_counter
from typing import Any, NamedTuple

import attrs

from gapso.engine.batch import Wants
from gapso.errors import ConfigError
from gapso.plugins.files import load_plugin_sources, plugin_sources
from gapso.run.evaluation.objective import Objective
from gapso.run.thread_pools import thread_pools
from gapso.run.workers import pickling, streams
from gapso.run.workers.failure import Failure
from gapso.run.workers.nested import Origin
from gapso.state.arrays import Array
from gapso.state.table import Table

ADVICE = (
    "Open files, locks, pools and connections inside the objective rather than outside it, "
    "or use threads: workers=concurrent.futures.ThreadPoolExecutor(n)."
)


@attrs.frozen(eq=False)
class Order:
    """The input of a worker. It is not a tuple, since some executors would unpack a tuple."""

    rows: Array
    wants: Wants | None = None


class Report(NamedTuple):
    """What a worker sends back. An exception is a value here, so that it ends no `map`."""

    outcome: Table | Failure | Exception
    seconds: float = 0.0


class Task:
    """The objective itself in a thread. If an executor pickles it, cloudpickle does the work."""

    def __init__(self, objective: Objective, threads: int | None = None) -> None:
        self._objective = objective
        self._threads = threads

    def __call__(self, order: Order) -> Report:
        started = perf_counter()
        try:
            return Report(
                self._objective.evaluate(order.rows, order.wants), perf_counter() - started
            )
        except Exception as error:
            return Report(error)

    @functools.cached_property
    def shipped(self) -> "Shipped":
        return ship(self._objective, self._threads)

    def __reduce__(self) -> tuple[Any, ...]:
        return Shipped, (self.shipped.payload, self._threads)


@attrs.frozen(eq=False)
class Shipped:
    """The objective as bytes, which a worker loads once. `threads` limits BLAS and OpenMP."""

    payload: bytes = attrs.field(repr=False)
    threads: int | None = None

    def __call__(self, order: Order) -> Report:
        if isinstance(loaded := _load(self.payload), Failure):
            return Report(loaded)
        limit = thread_pools().limit(limits=self.threads) if self.threads else None
        started = perf_counter()
        try:
            with limit or contextlib.nullcontext():
                table = loaded.objective.evaluate(order.rows, order.wants)
            if "raised" in table:
                table.raised = Table.raised.stack([Failure.of(table.raised[0])] * len(table))
            return Report(table, perf_counter() - started)
        except BaseException as error:
            return Report(Failure.of(error))
        finally:
            # A worker may be killed, and what the objective printed should not die with it.
            with contextlib.suppress(Exception):
                sys.stdout.flush()

    def prepare_worker(self) -> None:
        """Load the objective in a process that is gapso's own."""
        if isinstance(loaded := _load(self.payload), Failure):
            raise loaded.error()
        loaded.origin.apply(loaded.copies)


def ship(objective: Objective, threads: int | None = None) -> Shipped:
    sources = plugin_sources()
    try:
        pickled = pickling.dumps(objective, {source.path for source in sources})
    except Exception as error:
        raise ConfigError(
            "The objective, its args, its jac or a constraint cannot be sent to another process: "
            f"{error}. {ADVICE}"
        ) from error
    return Shipped(pickle.dumps((os.getpid(), Origin.here(), sources, pickled)), threads)


class _Loaded(NamedTuple):
    objective: Objective
    origin: Origin
    copies: list[object]


def _load(payload: bytes) -> _Loaded | Failure:
    try:
        return _unpack(payload)
    except (Exception, SystemExit) as error:
        return Failure.of(error, loading=True)


@functools.lru_cache(maxsize=2)
def _unpack(payload: bytes) -> _Loaded:
    sender, origin, sources, pickled = pickle.loads(payload)
    before = set(sys.modules)
    load_plugin_sources(sources)
    objective, copies, modules = pickling.loads(pickled)
    streams.reseed(copies)
    if sender != os.getpid():
        streams.reseed_globals(streams.users_modules(modules, before))
    return _Loaded(objective, origin, copies)
