"""Keeps a run's evaluations in bounded memory, for its result."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from gapso.engine.batch import Attribution, Source, source_columns
from gapso.engine.merit import best_first
from gapso.errors import GapsoError
from gapso.run.results.evaluations import RunTable
from gapso.run.results.front import RunFront
from gapso.run.results.totals import Totals
from gapso.state.arrays import Mask, row_keys
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import ARCHIVED, DONE, LATEST, LOGGED, TOLD, Table

MAX_ROWS = 100_000
MAX_CELLS = 2_000_000
"""The most coordinates, constraint values and outputs that are kept, in all rows together."""
# With a longer queue, Python's garbage collector would run more often.
_QUEUED_ROWS = 2048
_COLUMNS = ("status", "x", "value", "objective", "joined_front", *ARCHIVED, *LOGGED)
_TOLD = Source(TOLD)
# The multiples of the golden ratio fall evenly, and in step with no population size.
_GOLDEN = (5**0.5 - 1) / 2

_Queued: TypeAlias = tuple[Table, Attribution, int]
"""A batch, its sources, and its iteration."""


class _Backlog(NamedTuple):
    """The totals of the first `joined` evaluations, and the first `length` batches of a queue."""

    totals: Totals
    joined: int
    queue: list[_Queued]
    length: int


class EvaluationLog:
    """All evaluations up to the limits; past them, an even sample of the run and its best point.

    With several objectives, all rows of the front are kept too, even if that exceeds the limits.
    Batches are only queued, and are joined into larger tables some thousand rows at a time.
    """

    def __init__(
        self, problem: ProblemSpec, front: Callable[[], Table | None] = lambda: None
    ) -> None:
        """`front` returns the present front of the evaluations."""
        self._problem = problem
        self._front = front
        self.read_all: Callable[[int], RunTable] | None = None
        """Where there is a run file: a picklable function that reads its first n evaluations."""
        self._queue: list[_Queued] = []
        self._tables = [Table.pending(0, x=np.empty((0, problem.space.dimension)))]
        self._count = 0
        self._joined = 0
        """How many of the evaluations have left the queue."""
        self._next_join = 1
        self._width = 1
        """The cells of the widest row."""
        self._kept_fraction = 1.0
        self._totals = Totals()
        """Of all evaluations that have left the queue, whether or not the sample has them."""

    def add(self, table: Table, attribution: Attribution, iteration: int) -> None:
        """Take in a batch, whose arrays must not change afterwards."""
        if not LATEST.isdisjoint(vars(table)):
            table = table.without(*LATEST)
        self._queue.append((table, attribution, iteration))
        self._count += len(table.status)
        if self._count >= self._next_join:
            self._join_queue()

    def snapshot(
        self,
        partial: tuple[Table, Attribution] | None,
        iteration: int,
        front: RunFront | None = None,
    ) -> "LogSnapshot":
        """Return the log as it is now, followed by the answered part of an open batch."""
        extra = [] if partial is None else [(partial[0].without(*LATEST), partial[1], iteration)]
        backlog = _Backlog(self._totals, self._joined, self._queue, len(self._queue))
        return LogSnapshot(self, self._count, extra, backlog, front)

    def _join_queue(self) -> None:
        if not self._queue:
            return
        table = _joined(self._queue, self._joined)
        front = self._front()
        tables = [*self._tables, self._sample(table, front)]
        self._width = max(self._width, _cells_in_a_row(table))
        limit = max(2, min(MAX_ROWS, MAX_CELLS // self._width))
        while sum(map(len, tables)) > limit + (0 if front is None else len(front)):
            self._kept_fraction *= 0.75
            tables = [self._sample(Table.concat(tables), front)]
        self._totals = self._totals.plus(table)
        self._tables = tables
        self._queue = []
        self._joined = self._count
        self._next_join = self._count + min(_QUEUED_ROWS, limit // 8)

    def _sample(self, table: Table, front: Table | None) -> Table:
        if self._kept_fraction == 1:
            return table
        kept = ((table.number - 1) * _GOLDEN) % 1 < self._kept_fraction
        kept[best_first(table)[0]] = True
        if front is not None:
            kept |= self._is_on(front, table)
        return table.take(kept)

    def _is_on(self, front: Table, table: Table) -> Mask:
        """Say which rows are on the front, by their values. No two of its points are equal."""
        assert self._problem.objective_set is not None
        keys = set(row_keys(self._problem.objective_set.signs * front.objectives))
        is_on = table.joined_front.copy()
        is_on[is_on] = [key in keys for key in row_keys(table.objective_values[is_on])]
        return is_on

    def table(self, count: int, extra: Sequence[_Queued], front: RunFront | None) -> RunTable:
        """Return what is kept of the first `count` evaluations, and then `extra`."""
        self._join_queue()
        table = Table.concat(self._tables)
        table = table.take(table.number <= count)
        if extra:
            last = _joined(extra, count)
            table = Table.concat(
                [table, self._sample(last, None if front is None else front.evaluated)]
            )
            count += len(last)
        space = self._problem.space
        table = table.without("x", "objective").with_columns(row=space.decode(table.x))
        marker = None if front is None else front.marker(lambda rows: space.decode(rows.x))
        return RunTable(
            labels=space.labels,
            variables=space.variables,
            maximize=self._problem.maximize,
            total=count,
            objectives=self._problem.objective_set,
            evaluations=table,
            on_front=None if marker is None else marker.mark(table),
        )


def _cells_in_a_row(table: Table) -> int:
    """Return the size of the largest row. Eight characters of a text count as one number."""
    outputs = (
        sum(1 + len(value) // 8 if isinstance(value, str) else 1 for value in entry.values())
        for entry in filter(None, vars(table).get("outputs", ()))
    )
    numbers: int = sum(
        getattr(table, name).shape[1] for name in ("x", "objective_values", *ARCHIVED)
    )
    return numbers + max(outputs, default=0)


def _joined(batches: Sequence[_Queued], before: int) -> Table:
    """Return one table of batches that followed `before` evaluations, with their origins."""
    tables, attributions, iterations = zip(*batches, strict=True)
    sizes = [len(table.status) for table in tables]
    stretches = [
        stretch
        for attribution, size in zip(attributions, sizes, strict=True)
        for stretch in attribution or [(_TOLD, size)]
    ]
    sources, counts = zip(*stretches, strict=True)
    distinct = {source: index for index, source in enumerate(dict.fromkeys(sources))}
    indices = np.repeat([distinct[source] for source in sources], counts)
    return Table.concat(tables, _COLUMNS).with_columns(
        number=np.arange(len(indices)) + before + 1,
        iteration=np.repeat(iterations, sizes),
        **{name: entries[indices] for name, entries in source_columns(list(distinct)).items()},
    )


@attrs.frozen(eq=False)
class LogSnapshot:
    """A moment of a log. It copies nothing, so a callback may be given one every iteration."""

    _log: EvaluationLog
    _count: int
    _extra: Sequence[_Queued]
    _backlog: _Backlog
    _front: RunFront | None

    def totals(self) -> Totals:
        totals, joined, queue, length = self._backlog
        batches = [*queue[:length], *self._extra]
        return totals.plus(_joined(batches, joined)) if batches else totals

    def table(self) -> RunTable:
        return self._kept().table()

    def _kept(self) -> "_Kept":
        return _Kept(self._log.table(self._count, self._extra, self._front), self._log.read_all)

    def __reduce__(self) -> tuple[type["_Kept"], tuple[object, ...]]:
        return _Kept, tuple(self._kept())


class _Kept(NamedTuple):
    """What memory held, and how to read the rest. Pickled results name this class."""

    sample: RunTable
    read_all: Callable[[int], RunTable] | None

    def table(self) -> RunTable:
        sample = self.sample
        if self.read_all is not None and len(sample.evaluations) < sample.total:
            # The file may have been moved or replaced since the run.
            with contextlib.suppress(GapsoError):
                whole = self.read_all(sample.total)
                if len(whole.evaluations) == sample.total and _holds(whole, sample):
                    # A file keeps a choice's options only as JSON.
                    return attrs.evolve(whole, variables=sample.variables)
        return sample


def _holds(whole: RunTable, sample: RunTable) -> bool:
    values = sample.evaluations.value[sample.evaluations.status == DONE]
    has_values = bool(np.isin(values, whole.evaluations.value).all())
    return has_values and list(whole.labels) == list(sample.labels)
