"""A run file's evaluations, in the form in which the search saw them."""

from gapso.run.session.intake import add_objective, as_failed
from gapso.run.session.outside import stands_for_nearest
from gapso.state.arrays import Mask
from gapso.state.problem_spec import ProblemSpec
from gapso.state.space import Space
from gapso.state.table import Table


def counted_rows(space: Space, table: Table) -> Mask:
    """Say which evaluations may be the best, or on the front."""
    return space.contains(table.row) | (table.paid & stands_for_nearest(space, table.row))


def as_searched(table: Table, problem: ProblemSpec) -> Table:
    """Return the table with the columns that the search minimizes.

    An evaluation from outside the bounds counts as failed.
    """
    return add_objective(as_failed(table, ~counted_rows(problem.space, table)), problem)
