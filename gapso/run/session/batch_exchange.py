"""A synchronous run's open batch, which the engine gets back once all of it is answered."""

from collections.abc import Callable

import numpy as np

from gapso.engine.batch import Batch, Source, Tick, Wants, select_attribution
from gapso.engine.engine import Engine
from gapso.engine.merit import best_first
from gapso.engine.policies.synchronous import Synchronous
from gapso.run.blas import SearchSettings
from gapso.run.session.exchange import PartialBatch
from gapso.run.session.watcher import Watcher
from gapso.state.arrays import Array, Indices
from gapso.state.latest import latest_capacity
from gapso.state.schema import width_of
from gapso.state.table import LATEST, PENDING, Table


class BatchExchange:
    """Places count from 0 in each batch."""

    def __init__(
        self, engine: Engine, x0: Array, watcher: Watcher, stop_reason: Callable[[], str | None]
    ) -> None:
        self._context = engine.context
        self._watcher = watcher
        self._stop_reason = stop_reason
        policy = Synchronous(engine.evaluator, engine.stages, engine.filling, engine.assessment)
        self._running = engine.run(policy, x0)
        self._search_settings = SearchSettings()
        self.batch: Batch | None = None
        self._partial: Table | None = None
        """A row for each point of the open batch, once some of them are answered."""
        self._untaken = 0
        """The first place that `take` has not given."""
        self.batches = 0
        self.taken = 0
        self.held = 0
        self.over = False

    def open_points(self) -> Array | None:
        """Return the points at the open places, of a new batch if none is open."""
        if self.batch is None:
            self._resume(None)
        if self.batch is None:
            return None
        if self._partial is not None:
            return self.batch.x[self.open_places()]
        return self.batch.x[: self._context.budget - self._context.evaluations]

    def take(self, count: int) -> list[int]:
        if self.batch is None:
            self._resume(None)
        places = self.open_places()
        taken: list[int] = places[places.searchsorted(self._untaken) :][:count].tolist()
        if taken:
            self._untaken = taken[-1] + 1
            self.taken += len(taken)
        return taken

    def open_places(self) -> Indices:
        return self._unanswered()[: max(0, self._context.unspent - self.held)]

    def _unanswered(self) -> Indices:
        if self._partial is None:
            return np.arange(0 if self.batch is None else len(self.batch.x))
        places: Indices = (self._partial.status == PENDING).nonzero()[0]
        return places

    def points_at(self, places: Indices) -> Array:
        if self.batch is None:
            return np.empty((0, self._context.space.dimension))
        return self.batch.x.take(places, axis=0)

    def sources_at(self, places: Indices) -> list[Source]:
        if not len(places):
            return []
        assert self.batch is not None
        sources, counts = zip(*self.batch.attribution, strict=True)
        if len(sources) == 1:
            return [sources[0]] * len(places)
        return [sources[i] for i in np.cumsum(counts).searchsorted(places, "right").tolist()]

    def wants_at(self, places: Indices | None) -> Wants | None:
        attribution = [] if self.batch is None else self.batch.attribution
        if len(attribution) == 1:
            source, count = attribution[0]
            return (
                [source.wants] * (count if places is None else len(places))
                if source.wants
                else None
            )
        if not any(source.wants for source, _ in attribution):
            return None
        return [
            one.wants for one in self.sources_at(self.open_places() if places is None else places)
        ]

    def answer(self, places: Indices | None, table: Table) -> None:
        batch = self.batch
        assert batch is not None
        size = len(batch.x)
        count = len(table.status)
        if count < size or not (places is None or places.tolist() == list(range(size))):
            places = self._unanswered()[:count] if places is None else places
            if self._partial is None:
                self._partial = Table.pending(size, x=batch.x.copy())
            self._partial.put(places, table)
            self.held += count
            table = self._partial
        elif "x" not in vars(table):
            table.x = batch.x
        for name in LATEST.intersection(vars(table)) if size > 1 else ():
            self._drop_worst_vectors(table, name)
        if 0 < self.held < size or not count:
            return
        before = self._context.evaluations
        try:
            self.batch = self._partial = None
            self.held = self._untaken = 0
            self._resume(table)
        except BaseException:
            # Ctrl-C may come before the engine has stored the values, and they must not be lost.
            if self._context.evaluations == before:
                self.batch = batch
                self._partial = table
                self.held = size
            raise

    def _drop_worst_vectors(self, table: Table, name: str) -> None:
        """Keep the large vectors of only as many of the best points as the archive has room for."""
        room = latest_capacity(width_of(table, name), self._context.space.dimension) - 1
        if len(table) > room:
            rows = np.flatnonzero(table.answered)
            getattr(table, name)[rows[best_first(table.take(rows))[room:]]] = None

    def partial_batch(self) -> PartialBatch | None:
        if self.batch is None or self._partial is None or not self.held:
            return None
        rows = self._partial.answered
        attribution = select_attribution(self.batch.attribution, rows)
        return PartialBatch(self._partial.take(rows), attribution)

    def _resume(self, table: Table | None) -> None:
        """Run the engine to its next batch, or to a tick at which the run or its time is over."""
        while True:
            try:
                event = self._search_settings.run(self._search, table)
            except StopIteration:
                self.over = True
                return
            if isinstance(event, Batch):
                self.batch = event
                self.batches += 1
                return
            self._watcher.tick(event)
            if self._must_pause():
                return
            table = None

    def _must_pause(self) -> bool:
        return self._stop_reason() is not None or self._watcher.is_late()

    def _search(self, table: Table | None) -> Batch | Tick:
        watcher = self._watcher
        event = self._running.send(table)  # type: ignore[arg-type]
        # A tick that runs none of the user's code can stay under the search's settings.
        while isinstance(event, Tick) and not watcher.is_active and not self._must_pause():
            watcher.tick(event)
            event = next(self._running)
        return event
