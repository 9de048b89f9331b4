"""Computes the front of a run file, with the same result as the run itself."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gapso.engine.batch import attribution_of
from gapso.engine.evaluation.statistics import RunStatistics
from gapso.engine.merit import Merit
from gapso.run.results.front import FrontMarker, RunFront
from gapso.run.runfile.measurement import read_measurement
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.searched import as_searched, counted_rows
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.front import capacity_for
from gapso.state.table import Table, stretches

# Batches are joined into parts of about this many rows, which is much faster for small ones.
JOINED_ROWS = 200


class RecordedFront(NamedTuple):
    shown: RunFront
    statistics: RunStatistics
    joined: Mask
    """The column `joined_front` of the evaluations."""


def stored_rows(table: Table) -> Array:
    return table.row


def front_marker(reader: Reader, chunks: Iterable[Table] | None = None) -> FrontMarker:
    chunks = reader.chunks() if chunks is None else chunks
    return read_front(reader, chunks).shown.marker(stored_rows)


def read_front(reader: Reader, chunks: Iterable[Table]) -> RecordedFront:
    """Return the front of the file's first evaluations, which are given in consecutive chunks.

    The order of the evaluations decides which of two equal points is kept, and the ends of the
    batches decide when a full front is thinned. So this uses the original order and batches.
    """
    statistics = RunStatistics()
    merit = Merit()
    joined = np.zeros(reader.count, bool)
    room = capacity_for(reader.space.dimension)
    for chunk in _with_whole_batches(chunks):
        batches = _batch_numbers(chunk, reader)
        table = as_searched(chunk, reader.problem).take(np.lexsort((chunk.place, batches)))
        # An unasked point from outside the bounds never reached the search.
        is_taken = table.paid | counted_rows(reader.space, table)
        table = merit.rate(table.take(is_taken))
        # Only the width of this column matters: it sets the front's capacity.
        table.x = np.zeros((len(table), reader.space.dimension))
        batches = batches[is_taken]
        for rows in stretches(2 * (batches.searchsorted(batches) // JOINED_ROWS) + table.paid):
            part = table.take(rows)
            may_overflow = len(statistics.front or ()) + len(part) > room
            for piece in map(part.take, stretches(batches[rows])) if may_overflow else [part]:
                statistics.add(piece, attribution_of(piece), 0)
                joined[piece.number - 1] = piece.joined_front
    shown = RunFront(reader.problem, statistics.front, statistics.best, read_measurement(reader))
    return RecordedFront(shown, statistics, joined)


def _batch_numbers(table: Table, reader: Reader) -> Indices:
    """Return the batch number of each row. The numbers never decrease."""
    starts = np.ones(len(table), bool)
    starts[1:] = (table.batch[1:] != table.batch[:-1]) | (table.paid[1:] != table.paid[:-1])
    starts |= np.isin(table.number - 1, [one.start for one in reader.segments if one.fresh])
    if reader.problem.asynchronous:
        starts |= table.paid
    return np.cumsum(starts)


def _with_whole_batches(chunks: Iterable[Table]) -> Iterator[Table]:
    """Yield the same rows, but move the last batch of each chunk to the next chunk."""
    held: list[Table] = []
    for chunk in filter(len, chunks):
        table = Table.concat([*held, chunk])
        end = stretches(table.batch)[-1].start if table.batch[-1] >= 0 else len(table)
        held = [table.take(slice(end, None))]
        yield table.take(slice(end))
    yield from held
