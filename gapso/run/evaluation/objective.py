"""The user's objective and constraints, as one thing that can be called here or in a worker."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

import attrs
import numpy as np

from gapso.engine.batch import Wants
from gapso.run.evaluation.answer import can_skip, failed
from gapso.run.evaluation.constraints import Constraint
from gapso.run.evaluation.evaluation import Evaluation
from gapso.run.evaluation.gradients import by_point, from_pair, read_gradient
from gapso.run.evaluation.keep_feasible import kept_first
from gapso.run.evaluation.returns import read_batch, read_one, split, table_of
from gapso.run.evaluation.whole_numbers import add_remedy
from gapso.state.arrays import Array
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import DONE, Record, Table

NOTHING: frozenset[str] = frozenset()


@attrs.frozen(eq=False)
class Objective:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    constraints: tuple[Constraint, ...] = attrs.field(converter=kept_first)
    problem: ProblemSpec
    vectorized: bool
    skip: bool = False
    """Whether an exception makes a failed evaluation."""
    jac: Callable[..., Any] | Literal[True] | None = None
    """The function for the gradient, or True if `fun` returns it beside the value."""

    def evaluate(self, rows: Array, wants: Wants | None = None) -> Table:
        """Evaluate rows in one call of `fun`; unless it is vectorized, there is only one row."""
        # Each function gets its own copy, which it may change or keep.
        points = self.problem.space.points(rows.copy())
        try:
            returned = self.fun(points if self.vectorized else points[0], *self.args)
        except Exception as error:
            return self.skipped(error, rows)
        if not self.vectorized:
            read = self.read(returned, rows, wants[0] if wants else NOTHING)
            return read if isinstance(read, Table) else table_of([read])
        if self.jac is True:
            returned = from_pair(returned)
        table = read_batch(returned, len(rows), self.problem)
        blocks: list[Array] = []
        if self.constraints:
            try:
                blocks = [one(self.problem.space, rows) for one in self.constraints]
            except Exception as error:
                return self.skipped(error, rows, in_constraint=True)
            table.constraints = np.hstack([*blocks, table.constraints])
        if wants or "constraint_gradients" in table:
            counts = [block.shape[1] for block in blocks]
            self._add_derivatives(table, returned, rows, wants or [NOTHING] * len(rows), counts)
        return table

    def read(self, returned: object, row: Array, wants: frozenset[str] = NOTHING) -> Record | Table:
        """Complete what `fun` returned for one row (1, V) with the constraints and derivatives.

        If a constraint raises an exception that is skipped, return the table of that failure.
        """
        if self.jac is True:
            returned = from_pair(returned, has_one_value=not self.problem.least_squares)
        record = read_one(returned, self.problem)
        blocks: list[list[float]] = []
        if self.constraints:
            try:
                blocks = [one.at(self.problem.space, row) for one in self.constraints]
            except Exception as error:
                return self.skipped(error, row, in_constraint=True)
            record["constraints"] = [*itertools.chain(*blocks), *record.get("constraints", ())]
        if not (wants or "constraint_gradients" in record) or not math.isfinite(record["value"]):
            return record
        raised: list[Exception] = []
        if "gradient" in wants and "gradient" not in record and callable(self.jac):
            value = returned.value if isinstance(returned, Evaluation) else returned
            record["gradient"] = self._gradients(row, [value], raised)[0]
        own = record.get("constraint_gradients")
        if "constraint_gradients" in wants or own is not None:
            total = len(record.get("constraints", ()))
            counts = list(map(len, blocks))
            record["constraint_gradients"] = self._constraint_gradients(
                row, counts, total, own, raised
            )
        return record | {"raised": raised[0]} if raised else record

    def _add_derivatives(
        self, table: Table, returned: object, rows: Array, wants: Wants, counts: list[int]
    ) -> None:
        """Add the requested derivatives to the table of a vectorized call.

        `counts` is the number of columns of each constraint.
        """
        done = np.flatnonzero(table.status == DONE).tolist()
        raised: list[Exception] = []
        gradients = table.gradient
        lacking = [row for row in done if "gradient" in wants[row] and gradients[row] is None]
        if lacking and callable(self.jac):
            values = [one.value for one in split(returned, len(rows))]
            found = self._gradients(rows[lacking], [values[row] for row in lacking], raised)
            gradients[lacking] = Table.gradient.stack(found)
            table.gradient = gradients
        own = table.constraint_gradients
        total = table.constraints.shape[1]
        for row in done:
            if "constraint_gradients" in wants[row] or own[row] is not None:
                own[row] = self._constraint_gradients(
                    rows[row, None], counts, total, own[row], raised
                )
                table.constraint_gradients = own
        if raised:
            table.raised = Table.raised.stack([raised[0]] * len(table))

    def _gradients(
        self, rows: Array, values: list[Any], raised: list[Exception]
    ) -> Sequence[Array | None]:
        """Call `jac`. `values` are what `fun` returned for the same rows."""
        assert callable(self.jac)
        points = self.problem.space.points(rows.copy())
        with self._catching(raised):
            given = self.jac(points if self.vectorized else points[0], *self.args)
            each = by_point(given, len(rows), "The gradient") if self.vectorized else [given]
            return [read_gradient(*pair, self.problem) for pair in zip(each, values, strict=True)]
        return [None] * len(rows)

    def _constraint_gradients(
        self, row: Array, counts: list[int], total: int, own: Array | None, raised: list[Exception]
    ) -> Array:
        """Return the gradients of all `total` constraints. `own` are those of an `Evaluation`."""
        space = self.problem.space
        gradients = np.full((total, len(space.variables)), np.nan)
        start = 0
        for constraint, count in zip(self.constraints, counts, strict=True):
            with self._catching(raised):
                gradients[start : start + count] = constraint.gradients(space, row, count)
            start += count
        if own is not None:
            gradients[start:] = own.reshape(gradients[start:].shape)
        return gradients.ravel()

    @contextlib.contextmanager
    def _catching(self, raised: list[Exception]) -> Iterator[None]:
        """Catch an exception from a derivative function, so that the point's value is not lost.

        Unless the exception is skipped, it is added to `raised`.
        """
        try:
            yield
        except Exception as error:
            if not self._is_skipped(error):
                raised.append(error)

    def skipped(self, error: Exception, rows: Array, in_constraint: bool = False) -> Table:
        """Return the failure of rows that raised, or raise. Their constraints guide the search."""
        add_remedy(error, self.problem.space)
        if not self._is_skipped(error):
            raise error
        if self.constraints and not in_constraint:
            with contextlib.suppress(Exception):
                return failed(len(rows), error, constraints=self.constraints_at(rows))
        return failed(len(rows), error)

    def _is_skipped(self, error: Exception) -> bool:
        return (self.skip and can_skip(error)) or self._went_too_far(error)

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
