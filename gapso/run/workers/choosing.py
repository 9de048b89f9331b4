"""Reads the `workers` argument."""

import reprlib
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.pool import Pool as MultiprocessingPool
from multiprocessing.pool import ThreadPool
from typing import Any

import loky

from gapso.config import checks
from gapso.errors import ConfigError
from gapso.run.evaluation.constraints import takes
from gapso.run.evaluation.objective import Objective
from gapso.run.workers.cluster import Cluster, is_client
from gapso.run.workers.executors import Borrowed, size_of
from gapso.run.workers.lifetime import threads_each
from gapso.run.workers.mapping import Mapped
from gapso.run.workers.pool import Pool
from gapso.run.workers.processes import Processes
from gapso.run.workers.shipping import Order, Report, Task, ship
from gapso.state.variables import is_number

MAX_PROCESSES = 1024


def choose_pool(
    workers: Any, objective: Objective, timeout: float | None, asynchronous: bool
) -> Pool[Order, Report]:
    if is_number(workers):
        if workers == -1:
            workers = loky.cpu_count()
        size = checks.count("workers", workers, most=MAX_PROCESSES)
        shipped = ship(objective)
        return Processes(shipped, size, prepare=shipped.prepare_worker)
    owner = getattr(workers, "__self__", None)
    if _dask_client(owner) is not None or (asynchronous and _is_executor(owner)):
        workers = owner
    if not _is_executor(workers):
        workers = getattr(workers, "map", workers)
        if (isinstance(workers, type) and workers is not map) or not (
            callable(workers) and takes(workers, 2)
        ):
            raise ConfigError(
                "workers must be a number of processes (-1 for all cores), a concurrent.futures "
                f"executor, a Dask client or a function like map, not {reprlib.repr(workers)}."
            )
    if timeout is not None:
        raise ConfigError(
            "evaluation_timeout cannot kill the workers of an executor or a cluster. "
            "Give workers a number, or time the evaluation inside the objective."
        )
    if (client := _dask_client(workers)) is not None:
        return Cluster(ship(objective), client, getattr(workers, "_kwargs", None))
    if _is_executor(workers):
        return Borrowed(_task(objective, workers), workers)
    if asynchronous:
        raise ConfigError(
            "A function like map waits for whole batches, so it cannot be asynchronous. Give "
            "workers an executor, such as mpi4py.futures.MPIPoolExecutor."
        )
    return Mapped(_task(objective, getattr(workers, "__self__", None)), workers)


def _is_executor(thing: object) -> bool:
    can_submit = callable(getattr(thing, "submit", None)) and not isinstance(thing, type)
    return can_submit or isinstance(thing, MultiprocessingPool)


def _dask_client(thing: object) -> object | None:
    """Dask's own executor would take calls for pure, and merge the repeats of a noisy run."""
    return next(filter(is_client, [thing, getattr(thing, "_client", None)]), None)


def _task(objective: Objective, executor: object) -> Task:
    is_local = isinstance(executor, ProcessPoolExecutor | MultiprocessingPool)
    if isinstance(executor, ThreadPool) or not (is_local or "loky" in type(executor).__module__):
        return Task(objective)
    task = Task(objective, threads_each(size_of(executor) or 1))
    # Now, so that an objective that cannot travel is refused before the run.
    _ = task.shipped
    return task
