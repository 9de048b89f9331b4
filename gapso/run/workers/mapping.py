"""A user's function like `map`, as scipy takes for `workers`, which lets MPI pools in."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from gapso.errors import ConfigError
from gapso.run.workers.executors import broken_executor, size_of
from gapso.run.workers.pool import A, Handle, Pool, R, cannot_load


def _numbered(task: Callable[[A], R], item: tuple[int, A]) -> tuple[int, R]:
    """Results carry their numbers, so that a map may give them in any order."""
    return item[0], task(item[1])


class Mapped(Pool[A, R]):
    """Gathers calls until it is waited for, and then maps them all in the caller's thread."""

    def __init__(self, task: Callable[[A], R], mapper: Callable[..., Iterable[Any]]) -> None:
        super().__init__()
        self._task = functools.partial(_numbered, task)
        self._mapper = mapper
        self.size = size_of(getattr(mapper, "__self__", None))
        self._gathered: list[tuple[Future[R], A]] = []
        self._mapped: dict[int, Future[R]] = {}
        self._results: Iterator[Any] = iter(())

    def has_room(self) -> bool:
        return len(self._running) == len(self._gathered)

    def submit(self, argument: A) -> Handle:
        future = Future[R]()
        self._gathered.append((future, argument))
        return self._watch(future)

    def finished(self, timeout: float) -> Handle | None:
        try:
            if self._gathered:
                self._map()
            if self._events.empty() and self._mapped:
                self._receive()
        except BrokenExecutor as error:
            raise broken_executor() from error
        except ImportError as error:
            raise cannot_load("A worker of the given map", error) from error
        return super().finished(timeout)

    def _map(self) -> None:
        futures, arguments = zip(*self._gathered, strict=True)
        self._gathered = []
        self._mapped = dict(enumerate(futures))
        results = self._mapper(self._task, list(enumerate(arguments)))
        if not isinstance(results, Iterable):
            raise _not_a_map()
        self._results = iter(results)
        # A lazy map is read one result at a time, so that each reaches the run file at once.
        while isinstance(results, Sized) and self._mapped:
            self._receive()

    def _receive(self) -> None:
        match next(self._results, None):
            case (int(number), result) if number in self._mapped:
                self._mapped.pop(number).set_result(result)
            case _:
                raise _not_a_map()

    def withdraw(self, handle: Handle) -> bool:
        return True

    def close(self) -> None:
        # Dropping an executor's iterator cancels the calls that have not begun.
        self._results = iter(())


def _not_a_map() -> ConfigError:
    return ConfigError(
        "A function given as workers must work like map: workers(function, items) returns "
        "function(item) for each item, such as pool.map does."
    )
