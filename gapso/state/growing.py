"""A table to which rows are appended often, and which is read less often."""

import math
from collections.abc import Collection

from gapso.state.table import LATEST, Table

# The queue is copied into the main table when it holds more coordinates than this.
_QUEUED_COORDINATES = 30_000
# A table with a limit grows by this factor, since reserved rows take no memory until they are used.
_GROWTH = 4


class GrowingTable:
    """Keeps appended tables in a queue until the next read, since one large copy is faster."""

    def __init__(self, names: Collection[str], first: Table, most: int | None = None) -> None:
        """Keep only the named columns, and never reserve room for more than `most` rows."""
        self._names = tuple(names)
        self._kept = frozenset({*names, "status", "x"})
        self._most = most or math.inf
        self._table = first
        self.count = len(first)
        self._queue: list[Table] = []
        self._queued_coordinates = 0

    def append(self, table: Table) -> None:
        """Add rows, whose arrays must not change afterwards."""
        # The queue must not keep large vectors in memory needlessly.
        self._queue.append(table if LATEST.isdisjoint(vars(table)) else table.only(self._kept))
        self.count += len(table.status)
        self._queued_coordinates += table.x.size + 1
        if self._queued_coordinates > _QUEUED_COORDINATES:
            self._join()

    def clear(self, keep: int = 0) -> None:
        """Drop all rows but the first `keep`."""
        self._join()
        self.count = keep

    @property
    def table(self) -> Table:
        """The first `count` rows are the appended ones. The other rows are unused."""
        self._join()
        return self._table

    def _join(self) -> None:
        if not self._queue:
            return
        queue = self._queue
        new = queue[0] if len(queue) == 1 else Table.concat(queue, self._names)
        # Unused rows hold old data. So if the new rows lack a column, write its missing value.
        if lacking := vars(self._table).keys() - vars(new).keys():
            new = new.with_columns(**{name: getattr(new, name) for name in lacking})
        if self.count > len(self._table.status):
            growth = 2 if self._most == math.inf else _GROWTH
            self._table.reserve(int(min(growth * self.count, self._most)))
        self._table.put(slice(self.count - len(new.status), self.count), new, self._names)
        self._queue = []
        self._queued_coordinates = 0
