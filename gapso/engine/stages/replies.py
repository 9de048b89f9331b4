"""Writes evaluations into a behavior's requests."""

import numpy as np

from gapso.components.moves import Move, Probe
from gapso.state.arrays import Array, Indices
from gapso.state.columns import as_matrix, widened
from gapso.state.context import Context
from gapso.state.latest import latest_capacity
from gapso.state.schema import SIZED
from gapso.state.table import ARCHIVED, PENDING, Table


def probe_columns(context: Context, count: int) -> list[str]:
    """Name the columns that a probe of this many points gets, beside its values."""
    return [name for name in SIZED if name in ARCHIVED or _fits_in_memory(context, name, count)]


def _fits_in_memory(context: Context, name: str, count: int) -> bool:
    return count <= latest_capacity(context.schema.widths[name], context.space.dimension)


def answer(probe: Probe, x: Array, table: Table, context: Context) -> None:
    """Fill a probe's fields with copies of the table's columns, which the behavior may change."""
    probe.x = x.copy()
    probe.value = table.merit.copy()
    probe.objective = table.objective.copy()
    probe.objectives = _objectives(table, context)
    count = len(x)
    probe.pending = (
        table.status == PENDING if context.problem.asynchronous else np.zeros(count, bool)
    )
    for name, width in context.schema.widths.items():
        if not width:
            matrix = np.empty((count, 0))
        elif name in ARCHIVED:
            matrix = widened(getattr(table, name), width).copy()
        elif _fits_in_memory(context, name, count):
            matrix = _as_seen(table, name, width, context)
        else:
            matrix = np.broadcast_to(np.nan, (count, width))
        setattr(probe, name, matrix)


def _as_seen(table: Table, name: str, width: int, context: Context) -> Array:
    """Return a column of vectors as behaviors see it."""
    matrix = as_matrix(getattr(table, name), width)
    return context.problem.fit_loss.transformed(matrix) if name == "residuals" else matrix


def _objectives(table: Table, context: Context) -> Array:
    objectives = context.problem.objective_set
    if objectives is None:
        return table.objective[:, None].copy()
    return widened(table.objectives, len(objectives)).copy()


def fill_in(probe: Probe, row: int, x: Array, evaluation: Table, context: Context) -> None:
    """Add a straggler's evaluation to a probe that has had its answer."""
    probe.x[row] = x
    probe.value[row] = evaluation.merit[0]
    probe.objective[row] = evaluation.objective[0]
    probe.objectives[row] = _objectives(evaluation, context)[0]
    probe.pending[row] = False
    for name, width in context.schema.widths.items():
        matrix = getattr(probe, name)
        if width and matrix.flags.writeable:
            matrix = widened(matrix, width)
            matrix[row] = _as_seen(evaluation, name, width, context)[0]
            setattr(probe, name, matrix)


def part_of(move: Move, rows: Indices) -> Move:
    """Return the move of only some of its particles."""
    velocity = None if move.velocity is None else np.asarray(move.velocity)[rows]
    accept = move.accept
    if not (isinstance(accept, str) or callable(accept)) and np.shape(accept) == move.members.shape:
        accept = np.asarray(accept)[rows]
    return Move(move.members[rows], move.x[rows], velocity, accept)
