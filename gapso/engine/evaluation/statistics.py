"""The best point or the front so far, its history, and the totals of each source."""

from bisect import bisect_left

import attrs
import numpy as np

from gapso.engine.batch import Attribution
from gapso.state.front import extended
from gapso.state.table import Table

MAX_HISTORY = 10_000


@attrs.define
class RunStatistics:
    best: Table | None = None
    """One row, with every column of the best evaluation. With several objectives, it is the first
    feasible row, or else the least infeasible."""
    front: Table | None = None
    """With several objectives, the rows of the front, once there are any."""
    best_merit: float = np.inf
    improved_at: int = 0
    """The evaluation that last improved the best value, or joined the front."""
    history: list[tuple[int, float]] = attrs.Factory(list)
    accounts: dict[tuple[str, bool], list[int]] = attrs.Factory(dict)
    """For each label, and whether it is a behavior's: evaluations and improvements."""

    def copy(self) -> "RunStatistics":
        accounts = {key: list(account) for key, account in self.accounts.items()}
        return attrs.evolve(self, history=list(self.history), accounts=accounts)

    def add(self, table: Table, attribution: Attribution, before: int) -> None:
        """Count a batch that followed `before` evaluations, and fill its `joined_front`."""
        merits = table.merit
        lowest = int(merits.argmin())
        improvements: list[int] = []
        if merits.item(lowest) < self.best_merit or self.best is None:
            best_merit = self.best_merit
            for row, merit in enumerate(merits[: lowest + 1].tolist()):
                if merit < best_merit:
                    best_merit = merit
                    improvements.append(row)
            if "objectives" not in table:
                self._extend_history(table, improvements, before, paid=bool(attribution))
            self.best = table.take(slice(lowest, lowest + 1))
            self.best_merit = best_merit
        if "objectives" in table:
            self.front, table.joined_front = extended(self.front, table)
            improvements = sorted({*improvements, *np.flatnonzero(table.joined_front).tolist()})
            if improvements:
                self.improved_at = before + improvements[-1] + 1 if attribution else before
        start = 0
        for source, count in attribution:
            account = self.accounts.setdefault((source.label, source.is_behavior), [0, 0])
            account[0] += count
            if improvements:
                account[1] += bisect_left(improvements, start + count)
                account[1] -= bisect_left(improvements, start)
            start += count

    def _extend_history(self, table: Table, rows: list[int], before: int, paid: bool) -> None:
        usable = table.usable if "constraints" in table else None
        for row in rows if paid else rows[-1:]:
            self.improved_at = before + row + 1 if paid else before
            if usable is None or usable[row]:
                self.history.append((self.improved_at, table.objective.item(row)))
        if len(self.history) > MAX_HISTORY:
            self.history = [self.history[0], *self.history[:0:-2][::-1]]
