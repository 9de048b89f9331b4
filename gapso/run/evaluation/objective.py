"""The user's objective and constraints, as one thing that can be called here or in a worker."""

import contextlib
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from gapso.run.evaluation.answer import can_skip, failed
from gapso.run.evaluation.constraints import Constraint
from gapso.run.evaluation.keep_feasible import kept_first
from gapso.run.evaluation.returns import read_batch, read_one, table_of
from gapso.run.evaluation.whole_numbers import add_remedy
from gapso.state.arrays import Array
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import Record, Table


@attrs.frozen(eq=False)
class Objective:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    constraints: tuple[Constraint, ...] = attrs.field(converter=kept_first)
    problem: ProblemSpec
    vectorized: bool
    skip: bool = False
    """Whether an exception makes a failed evaluation."""

    def evaluate(self, rows: Array) -> Table:
        """Evaluate rows in one call of `fun`; unless it is vectorized, there is only one row."""
        # Each function gets its own copy, which it may change or keep.
        points = self.problem.space.points(rows.copy())
        try:
            returned = self.fun(points if self.vectorized else points[0], *self.args)
        except Exception as error:
            return self.skipped(error, rows)
        if not self.vectorized:
            read = self.read(returned, rows)
            return read if isinstance(read, Table) else table_of([read])
        table = read_batch(returned, len(rows), self.problem)
        if self.constraints:
            try:
                declared = self.constraints_at(rows)
            except Exception as error:
                return self.skipped(error, rows, in_constraint=True)
            table.constraints = np.hstack([declared, table.constraints])
        return table

    def read(self, returned: object, row: Array) -> Record | Table:
        """Complete what `fun` returned for one row (1, V) with the constraints there.

        If a constraint raises an exception that is skipped, return the table of that failure.
        """
        record = read_one(returned, self.problem)
        if self.constraints:
            try:
                declared = self._constraints_at_one(row)
            except Exception as error:
                return self.skipped(error, row, in_constraint=True)
            record["constraints"] = [*declared, *record.get("constraints", ())]
        return record

    def skipped(self, error: Exception, rows: Array, in_constraint: bool = False) -> Table:
        """Return the failure of rows that raised, or raise. Their constraints guide the search."""
        add_remedy(error, self.problem.space)
        if not ((self.skip and can_skip(error)) or self._went_too_far(error)):
            raise error
        if self.constraints and not in_constraint:
            with contextlib.suppress(Exception):
                return failed(len(rows), error, constraints=self.constraints_at(rows))
        return failed(len(rows), error)

    def _went_too_far(self, error: Exception) -> bool:
        """The search goes far out on an open side, where `math` raises and numpy gives infinity."""
        ends = [self.problem.space.low, self.problem.space.high]
        return isinstance(error, OverflowError) and bool(np.isinf(ends).any())

    def constraints_at(self, rows: Array) -> Array:
        """Return the values of the declared constraints, (n, k)."""
        if self.vectorized:
            return np.hstack([one(self.problem.space, rows) for one in self.constraints])
        return np.array([self._constraints_at_one(row) for row in rows[:, None]])

    def _constraints_at_one(self, row: Array) -> list[float]:
        return [value for one in self.constraints for value in one.at(self.problem.space, row)]
