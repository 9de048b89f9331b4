"""The widths of a run's columns, which its first successful evaluation fixes."""

from typing import NamedTuple

from gapso.state.columns import widened
from gapso.state.table import ARCHIVED, DERIVATIVES, DONE, LATEST, Table

# The columns with a vector in each successful row.
SIZED = (*ARCHIVED, *sorted(LATEST - DERIVATIVES))
_SIZED = frozenset(SIZED)


class Conflict(NamedTuple):
    """A column whose width differs from that of earlier evaluations."""

    name: str
    given: int
    known: int


class Schema:
    """A failed evaluation may lack entries, so a column can widen until an evaluation succeeds."""

    def __init__(self) -> None:
        self.widths = dict.fromkeys(SIZED, 0)
        self.is_fixed = False
        self._all_empty = True

    def conflict(self, table: Table) -> Conflict | None:
        """Return the first column of the table that does not fit earlier evaluations."""
        if self._all_empty and _SIZED.isdisjoint(vars(table)):
            return None
        for name, known in self.widths.items():
            given = width_of(table, name)
            if (given > known and self.is_fixed) or (given < known and table.count(DONE)):
                return Conflict(name, given, known)
        return None

    def adopt(self, table: Table) -> None:
        """Learn the widths of a table, and widen those of its matrices that are too narrow."""
        self.is_fixed = self.is_fixed or table.count(DONE) > 0
        if self._all_empty and _SIZED.isdisjoint(vars(table)):
            return
        for name, known in self.widths.items():
            given = width_of(table, name)
            if given > known:
                self.widths[name] = given
                self._all_empty = False
            elif given < known and name in ARCHIVED:
                setattr(table, name, widened(getattr(table, name), known))


def width_of(table: Table, name: str) -> int:
    """Return the length of a column's vectors. Large ones count only in rows that are done."""
    entries = vars(table).get(name)
    if entries is None:
        return 0
    if name in ARCHIVED:
        return int(entries.shape[1])
    vectors = zip(entries, table.status.tolist(), strict=True)
    return next((len(one) for one, status in vectors if one is not None and status == DONE), 0)
