"""The border between the user's evaluations and the search's."""

import numpy as np

from gapso.run.session.outside import stands_for_nearest
from gapso.state.arrays import Array, Mask, row_keys
from gapso.state.columns import widened
from gapso.state.problem_spec import ProblemSpec
from gapso.state.schema import Schema
from gapso.state.table import FAILED, LATEST, Table


def add_objective(table: Table, problem: ProblemSpec) -> Table:
    """Give a table its column `objective`. This is where the user's sign becomes the search's."""
    objective = -table.value if problem.maximize else table.value
    if (objectives := problem.objective_set) is not None:
        # An evaluation that raised an exception has no values.
        table.objective_values = widened(table.objective_values, len(objectives))
        has_failed = table.status[:, None] == FAILED
        table.objectives = np.where(has_failed, np.inf, objectives.signs * table.objective_values)
        objective = np.zeros(len(table))
    if table.count(FAILED):
        objective = np.where(table.status == FAILED, np.inf, objective)
    table.objective = objective
    return table


def as_failed(table: Table, rows: Mask) -> Table:
    """Return the table with these rows counted as failures."""
    status = np.where(rows, FAILED, table.status).astype(np.int8)
    return table.with_columns(status=status, value=np.where(rows, np.nan, table.value))


class Intake:
    """Prepares tables for the engine, and remembers what the result must say about them."""

    def __init__(self, problem: ProblemSpec) -> None:
        self._problem = problem
        self.schema = Schema()
        """The widths of the columns that the user has given."""
        self.output_names: set[str] = set()
        self.failures = 0
        self.first_error: str | None = None
        self._rows_as_run: dict[tuple[bytes, float], Array] = {}
        """The rows that were really evaluated, by the key of the search's row and its value."""

    def prepare(self, table: Table, paid: bool) -> Table:
        """Return the table as the engine takes it. Only paid rows count as the run's failures."""
        self.schema.adopt(table)
        if "outputs" in vars(table):
            self.output_names.update(Table.outputs.names(table.outputs))
        if failures := table.count(FAILED):
            self.failures += failures * paid
            self.first_error = self.first_error or next(filter(None, table.error), None)
            # The large vectors of a failed evaluation may hold NaN, or have any length.
            for name in vars(table).keys() & LATEST:
                vectors = getattr(table, name).copy()
                vectors[table.status == FAILED] = None
                table = table.with_columns(**{name: vectors})
        return add_objective(table, self._problem)

    def moved_inside(self, table: Table) -> Table:
        """Move answers to the nearest allowed rows. One from too far outside becomes a failure."""
        space = self._problem.space
        outside = ~space.contains(table.row)
        if not outside.any():
            return table
        nearest = space.nearest(table.row)
        self.note_as_run(nearest[outside], table.take(outside))
        return as_failed(table, ~stands_for_nearest(space, table.row)).with_columns(row=nearest)

    def note_as_run(self, search_rows: Array, table: Table) -> None:
        """Let the result show the table's rows, where the search holds other rows for them."""
        keys = zip(row_keys(search_rows), table.value.tolist(), strict=True)
        self._rows_as_run.update(zip(keys, table.row, strict=True))

    def rows_as_run(self, x: Array, values: list[float]) -> Array:
        """Return the rows that were really evaluated for points of the search with these values."""
        rows = self._problem.space.decode(x)
        if self._rows_as_run:
            for row, key in zip(rows, zip(row_keys(rows), values, strict=True), strict=True):
                row[:] = self._rows_as_run.get(key, row)
        return rows

    @property
    def has_rows_as_run(self) -> bool:
        return bool(self._rows_as_run)

    def keep_rows_as_run(self, values: set[float]) -> None:
        """Forget the rows that were noted for any other value."""
        self._rows_as_run = {key: row for key, row in self._rows_as_run.items() if key[1] in values}
