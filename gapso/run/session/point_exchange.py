"""An asynchronous run's points, which go out and come back one by one."""

from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

import numpy as np

from gapso.engine.batch import Source, Tick, Wants
from gapso.engine.engine import Engine
from gapso.engine.policies.asynchronous import Asynchronous, NextPoint
from gapso.run.blas import SearchSettings
from gapso.run.session.exchange import PartialBatch
from gapso.run.session.watcher import Watcher
from gapso.state.arrays import Array, Indices
from gapso.state.table import Table

_Result = TypeVar("_Result")


class PointExchange:
    """Places count up through the whole run.

    Many points are taken or answered just as one at a time would be, so the engine's state depends
    only on the order of the answers and on how many points were taken before each.
    """

    batches = 0
    held = 0

    def __init__(
        self,
        engine: Engine,
        x0: Array,
        watcher: Watcher,
        stop_reason: Callable[[], str | None],
        after_each: Callable[[], object],
    ) -> None:
        self._context = engine.context
        self._watcher = watcher
        self._stop_reason = stop_reason
        self._after_each = after_each
        self._search_settings = SearchSettings()
        policy = Asynchronous(engine.evaluator, engine.stages, engine.filling, engine.assessment)
        policy.begin(engine.run(policy, x0), lambda: engine.lane(policy))
        self._policy = policy
        self._out = policy.dispatch.out

    @property
    def taken(self) -> int:
        return self._policy.dispatch.sent

    @property
    def over(self) -> bool:
        return self._policy.over

    def take(self, count: int) -> list[int]:
        return self._drive(self._taking(count))

    def _taking(self, count: int) -> Generator[Tick, None, list[int]]:
        places: list[int] = []
        while len(places) < count and self._context.unspent > 0 and not self._stop_reason():
            if (place := (yield from self._next_point())) is None:
                break
            places.append(place)
            self._after_each()
        return places

    def _next_point(self) -> NextPoint:
        """Return the next point's place, or None if the time limit passes before one is sent."""
        taken = self.taken
        search = self._policy.next_point()
        try:
            while True:
                yield next(search)
                if self._watcher.is_late() and self.taken == taken:
                    return None
        except StopIteration as end:
            place: int | None = end.value
            return place

    def open_places(self) -> Indices:
        return np.fromiter(self._out, np.intp, len(self._out))

    def points_at(self, places: Indices) -> Array:
        points = [self._out[place].x for place in places.tolist()]
        return np.concatenate(points) if points else np.empty((0, self._context.space.dimension))

    def sources_at(self, places: Indices) -> list[Source]:
        return [self._out[place].source for place in places.tolist()]

    def wants_at(self, places: Indices | None) -> Wants | None:
        sources = self.sources_at(self.open_places() if places is None else places)
        return [source.wants for source in sources] if any(one.wants for one in sources) else None

    def answer(self, places: Indices | None, table: Table) -> None:
        places = self.open_places()[: len(table)] if places is None else places
        evaluations = {
            place: table if len(places) == 1 else table.take(slice(row, row + 1))
            for row, place in enumerate(places.tolist())
        }
        before = self._context.evaluations
        try:
            self._drive(self._receiving(evaluations))
        except BaseException:
            # An exception has ended the search. Store the values that have not been counted yet.
            counted = self._context.evaluations - before
            with np.errstate(all="ignore"):
                for place in list(evaluations)[counted:]:
                    self._policy.dispatch.receive(place, evaluations[place])
            raise

    def _receiving(self, evaluations: dict[int, Table]) -> Generator[Tick, None, None]:
        for place, evaluation in evaluations.items():
            yield from self._policy.receive(place, evaluation)
            self._after_each()

    def partial_batch(self) -> PartialBatch | None:
        return None

    def _drive(self, work: Generator[Tick, None, _Result]) -> _Result:
        """Run the engine, which a stop does not break off: a replay would not stop there."""
        while True:
            try:
                tick = self._search_settings.run(self._next_watched_tick, work)
            except StopIteration as end:
                result: _Result = end.value
                return result
            self._watcher.tick(tick)

    def _next_watched_tick(self, work: Iterator[Tick]) -> Tick:
        tick = next(work)
        while not self._watcher.is_active:
            self._watcher.tick(tick)
            tick = next(work)
        return tick
