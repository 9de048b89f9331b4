"""In an asynchronous run: the points that one generator has asked for, and their values so far."""

from collections.abc import Callable, Collection

from gapso.engine.batch import Source
from gapso.state.arrays import Array
from gapso.state.table import WITHDRAWN, Table

_ALWAYS_WANTED = frozenset({"status", "x", "objective", "objectives", "merit"})


class Request:
    """Its points go out one at a time, in order, as workers become free.

    Of their evaluations it keeps the objective, the merit, and the columns named in `wanted`.
    """

    def __init__(
        self, x: Array, source: Source, quorum: int | None = None, wanted: Collection[str] = ()
    ) -> None:
        self.x = x
        self.source = source
        self.quorum = len(x) if quorum is None else min(quorum, len(x))
        self.on_demand = self.quorum == 0
        """Whether the asker goes on as soon as all points are out."""
        self.sent = 0
        self.back = 0
        self.paid = 0
        self.closed = False
        """Whether the asker has gone on. Values that come now go to `on_straggler`."""
        self.on_straggler: Callable[[int, Table], None] = lambda row, evaluation: None
        self.on_ready: Callable[[], None] = lambda: None
        """Is called when a value leaves the request ready."""
        self._wanted = _ALWAYS_WANTED.union(wanted)
        self._table: Table | None = None

    @property
    def complete(self) -> bool:
        return self.back == len(self.x)

    @property
    def ready(self) -> bool:
        """Whether the asker may go on."""
        return self.sent == len(self.x) if self.on_demand else self.back >= self.quorum

    def fill(self, row: int, evaluation: Table) -> None:
        """Take the evaluation of one point, as a table of one row."""
        self.back += 1
        if self.closed:
            self.on_straggler(row, evaluation)
            return
        if len(self.x) == 1:
            self._table = evaluation.only(self._wanted)
        else:
            self._table = self._so_far()
            self._table.put(slice(row, row + 1), evaluation, self._wanted)
        if self.ready:
            self.on_ready()

    def lower_quorum(self) -> None:
        """Count a value that has come back for another request."""
        self.quorum -= 1
        if self.ready:
            self.on_ready()

    def close(self) -> Table:
        """Withdraw the points that have not gone out, and return the table so far."""
        self.closed = True
        table = self._so_far()
        # Stragglers keep the request alive, and the table may be large.
        self._table = None
        # The callback refers to this request, and such a cycle would keep its points in memory.
        self.on_ready = lambda: None
        if self.sent < len(self.x):
            table.status[self.sent :] = WITHDRAWN
        return table

    def _so_far(self) -> Table:
        return Table.pending(len(self.x), x=self.x.copy()) if self._table is None else self._table
