"""The user's objective and constraints, as one thing that can be called here or in a worker."""

import contextlib
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from gapso.run.evaluation.answer import Answer, can_skip, failed
from gapso.run.evaluation.constraints import Constraint
from gapso.run.evaluation.keep_feasible import kept_first
from gapso.run.evaluation.returns import read_batch, read_one
from gapso.run.evaluation.whole_numbers import add_remedy
from gapso.state.arrays import Array
from gapso.state.problem_spec import ProblemSpec


@attrs.frozen(eq=False)
class Objective:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    constraints: tuple[Constraint, ...] = attrs.field(converter=kept_first)
    problem: ProblemSpec
    vectorized: bool
    skip: bool = False
    """Whether an exception makes a failed evaluation."""

    def evaluate(self, rows: Array) -> Answer:
        """Evaluate rows in one call of `fun`; unless it is vectorized, there is only one row."""
        # Each function gets its own copy, which it may change or keep.
        points = self.problem.space.points(rows.copy())
        try:
            returned = self.fun(points if self.vectorized else points[0], *self.args)
        except Exception as error:
            return self.skipped(error, rows)
        return self.read(returned, rows)

    def read(self, returned: object, rows: Array) -> Answer:
        """Complete what `fun` returned for these rows with the constraints there."""
        if self.vectorized:
            answer = read_batch(returned, len(rows), self.problem.least_squares)
        else:
            answer = read_one(returned, self.problem.least_squares)
        if not self.constraints:
            return answer
        try:
            columns = self._columns(rows)
        except Exception as error:
            return self.skipped(error, rows, in_constraint=True)
        if answer.constraints is not None:
            columns = np.hstack([columns, answer.constraints])
        return Answer(answer.values, columns, answer.residuals)

    def skipped(self, error: Exception, rows: Array, in_constraint: bool = False) -> Answer:
        """Answer for rows that raised, or raise. Their constraints show the search the way out."""
        add_remedy(error, self.problem.space)
        if not ((self.skip and can_skip(error)) or self._went_too_far(error)):
            raise error
        if self.constraints and not in_constraint:
            with contextlib.suppress(Exception):
                return failed(len(rows), error, self._columns(rows))
        return failed(len(rows), error)

    def _went_too_far(self, error: Exception) -> bool:
        """The search goes far out on an open side, where `math` raises and numpy gives infinity."""
        ends = [self.problem.space.low, self.problem.space.high]
        return isinstance(error, OverflowError) and bool(np.isinf(ends).any())

    def _columns(self, rows: Array) -> Array:
        if self.vectorized:
            return np.hstack(
                [constraint(self.problem.space, rows) for constraint in self.constraints]
            )
        return np.array([self.constraints_at(rows)])

    def constraints_at(self, row: Array) -> list[float]:
        """Return the constraints' values at a single row, (1, D), unless they are vectorized."""
        return [value for one in self.constraints for value in one.at(self.problem.space, row)]
