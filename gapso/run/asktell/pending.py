"""Keeps track of which points are out, and passes their values on to the session."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from gapso.engine.batch import Source, source_columns
from gapso.errors import RunFileError
from gapso.run.runfile.schema import Ask
from gapso.run.session import Session
from gapso.state.arrays import Array, row_keys
from gapso.state.table import Table

if TYPE_CHECKING:
    from gapso.run.runfile.recorder import Recorder


class PendingPoints:
    """A point is out from the moment it is handed out, by whichever process, until it is told.

    It counts against the budget all that time, even if its search has since been replaced.
    """

    def __init__(self, session: Session, recorder: Recorder | None) -> None:
        self._session = session
        self._recorder = recorder
        self.out: dict[int, Ask] = {}
        self.inherited: dict[int, Ask] = {}
        """Those that only an earlier process has handed out."""
        self._ids_by_row: dict[bytes, list[int]] = {}
        self._keys: dict[int, bytes] = {}
        self._places: set[int | None] = set()
        self.last_id = recorder.last_ask if recorder else 0
        for ask in recorder.inherited if recorder else ():
            self._add(ask, ask.key)
            self.inherited[ask.id] = ask
        self._has_orphans = None in self._places
        """Whether some were asked for by a search that is gone."""

    @property
    def has_unlisted(self) -> bool:
        """Whether points may be out of which the run file has no list."""
        return self._recorder is not None and self._recorder.unlisted

    @property
    def room(self) -> int:
        """How many more points the budget allows."""
        return max(0, self._session.settings.budget - self._session.evaluations - len(self.out))

    def keys(self, asks: Iterable[Ask]) -> list[bytes]:
        """Return the keys of these points, which are at hand for those that are out."""
        return [self._keys.get(ask.id) or ask.key for ask in asks]

    def alone_at(self, keys: list[bytes]) -> list[Ask] | None:
        """Return the point that is out at each row, if all rows differ and each has just one."""
        numbers = [ids[0] for ids in map(self._ids_by_row.get, keys) if ids and len(ids) == 1]
        return [self.out[number] for number in numbers] if len(set(numbers)) == len(keys) else None

    def at(self, key: bytes) -> list[Ask]:
        """Return the points out at a row. Of equal ones, this process's come first."""
        asks = [self.out[number] for number in self._ids_by_row.get(key, ())]
        return sorted(asks, key=lambda ask: ask.id in self.inherited) if asks[1:] else asks

    def held_back(self) -> list[Ask]:
        """Return the rest of a synchronous search's batch. These points have no id."""
        session = self._session
        places = [] if session.problem.asynchronous else session.open_places().tolist()
        points = self._points([place for place in places if place not in self._places])
        return [Ask(0, place, row, source) for place, row, source, _ in points]

    def hand_out(self, most: int) -> list[Ask]:
        """Give first what an earlier process was never told, and then new points."""
        again = self._again(most)
        new = self.new(most - len(again))
        try:
            self.record(new)
        except RunFileError:
            self.inherited.update({ask.id: ask for ask in again + new})
            raise
        return again + new

    def _again(self, most: int) -> list[Ask]:
        if not self.inherited or self._session.stop_reason is not None:
            return []
        free = self._session.settings.budget - self._session.evaluations
        free -= len(self.out) - len(self.inherited)
        numbers = list(islice(self.inherited, max(0, min(most, free))))
        return [self.inherited.pop(number) for number in numbers]

    def new(self, most: int) -> list[Ask]:
        """Hand out points for the first time. `record` makes them last."""
        asks: list[Ask] = []
        while (wanted := min(most - len(asks), self.room)) > 0:
            places = self._session.take(wanted).tolist()
            if not places:
                break
            fresh = [place for place in places if place not in self._places]
            for place, row, source, key in self._points(fresh):
                ask = Ask(self.last_id + 1, place, row, source)
                if not (self._has_orphans and self._joins_its_twin(ask)):
                    self.last_id += 1
                    asks.append(ask)
                    self._add(ask, key)
        return asks

    def record(self, asks: list[Ask]) -> None:
        if asks and self._recorder is not None:
            self._recorder.handed(asks)

    def _points(self, places: list[int]) -> Iterable[tuple[int, Array, Source, bytes]]:
        session = self._session
        indices = np.array(places, dtype=np.intp)
        rows = session.rows_at(indices)
        return zip(places, rows, session.sources_at(indices), row_keys(rows), strict=True)

    def _joins_its_twin(self, ask: Ask) -> bool:
        """A new search may want the very point that is still out from the one before."""
        twin = next((one for one in self.at(ask.key) if one.place is None), None)
        if twin is None:
            return False
        self.out[twin.id] = twin = twin._replace(place=ask.place)
        self._places.add(ask.place)
        if twin.id in self.inherited:
            self.inherited[twin.id] = twin
        self.record([twin])
        return True

    def _add(self, ask: Ask, key: bytes) -> None:
        self.out[ask.id] = ask
        self._keys[ask.id] = key
        self._ids_by_row.setdefault(key, []).append(ask.id)
        self._places.add(ask.place)

    def _remove(self, asks: Iterable[Ask]) -> None:
        for ask in asks:
            if self.out.pop(ask.id, None) is not None:
                self.inherited.pop(ask.id, None)
                self._places.discard(ask.place)
                self._ids_by_row[key := self._keys.pop(ask.id)].remove(ask.id)
                if not self._ids_by_row[key]:
                    del self._ids_by_row[key]

    def settle(self, asks: Sequence[Ask], answers: Table, unasked: Table) -> None:
        """Take the answers to `asks`, and points that nobody asked for.

        All is taken even if the run file cannot be written; it is then written later.
        """
        session = self._session
        self._remove(asks)
        places = np.array([ask.place for ask in asks if ask.place is not None], dtype=np.intp)
        if asks and len(places) == len(asks) and not len(unasked):
            session.answer(places, answers)
            return
        awaited = np.array([ask.place is not None for ask in asks], dtype=bool)
        with contextlib.ExitStack() as last_first:
            if len(places):
                last_first.callback(session.answer, places, answers.take(awaited))
            if orphans := [ask for ask in asks if ask.place is None]:
                last_first.callback(session.enter, _paid_for(answers.take(~awaited), orphans))
            if len(unasked):
                session.enter(unasked)


def _paid_for(table: Table, asks: Sequence[Ask]) -> Table:
    """Mark rows as the answers to points that an earlier search asked for."""
    return table.with_columns(
        paid=np.ones(len(asks), dtype=bool),
        ask=np.array([ask.id for ask in asks]),
        **source_columns([ask.source for ask in asks]),
    )
