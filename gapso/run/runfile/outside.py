"""What the search is given for a told point that lies outside the bounds, or between two steps.

The run file keeps such a point as it was told, so it counts in full once the bounds are wider.
"""

from typing import NamedTuple

import numpy as np

from gapso.engine.batch import Attribution, Outcome
from gapso.run.session import Session
from gapso.state.arrays import Array, Indices, Mask, row_keys
from gapso.state.space import Space
from gapso.state.variables import Real

# A point within this share of each variable's range of another may stand for it.
MAX_SHIFT = 0.01
# On a log scale or an open side, the range around a value is this many times its size.
RANGE_IN_SIZES = 10


class Told(NamedTuple):
    rows: Array
    values: Array
    constraints: Array | None = None
    residuals: Array | None = None

    def only(self, kept: list[int] | Mask | slice) -> "Told":
        return Told._make(None if column is None else column[kept] for column in self)


def ranges_at(space: Space, rows: Array) -> Array:
    """Return what differences from these rows are measured by; 0 for discrete variables."""
    smooth = np.array([isinstance(v, Real) and v.step is None for v in space.variables])
    by_size = np.array(
        [isinstance(v, Real) and (v.log or v.is_open or bool(v.scale)) for v in space.variables]
    )
    ranges = np.where(smooth, space.high - space.low, 0.0)
    return np.where(by_size, np.minimum(ranges, RANGE_IN_SIZES * np.abs(rows)), ranges)


def stands_for_nearest(space: Space, rows: Array) -> Mask:
    """Say which rows are inside, between steps, or only a little past a bound."""
    reach = MAX_SHIFT * ranges_at(space, rows)
    for column, grid in space.grids.items():
        reach[:, column] = grid.step / 2
    return np.asarray((np.abs(rows - np.clip(rows, space.low, space.high)) <= reach).all(axis=1))


def _for_search(session: Session, told: Told) -> Told:
    """Move answers to the nearest allowed points. One from too far outside becomes a failure."""
    space = session.space
    if not (moved := ~space.contains(told.rows)).any():
        return told
    values = np.where(stands_for_nearest(space, told.rows), told.values, np.nan)
    rows = space.nearest(told.rows)
    note_as_run(session, rows[moved], told.only(moved))
    return told._replace(rows=rows, values=values)


def note_as_run(session: Session, held: Array, told: Told) -> None:
    """Let the result show the rows that were told, where the search holds others for them."""
    keys = zip(row_keys(held), told.values.tolist(), strict=True)
    session.as_run.update(zip(keys, told.rows, strict=True))


def answer(session: Session, places: Indices | None, told: Told, error: str | None = None) -> None:
    """Answer places with points that were run in their stead, and record nothing."""
    rows, values, constraints, residuals = _for_search(session, told)
    recorder, session.recorder = session.recorder, None
    try:
        session.answer(places, values, constraints, error, residuals, rows)
    finally:
        session.recorder = recorder


def enter(session: Session, told: Told, attribution: Attribution) -> None:
    """Give points that the search does not wait for; with attribution, they count as spent."""
    space = session.space
    if attribution:
        told = _for_search(session, told)
    elif not (inside := space.contains(told.rows)).all():
        for stretch in np.split(np.arange(len(inside)), np.flatnonzero(np.diff(inside)) + 1):
            if inside[stretch[0]]:
                enter(session, told.only(stretch.tolist()), [])
            else:
                _list_only(session, told.only(stretch.tolist()))
        return
    if len(told.rows):
        session.enter(told.rows, told.values, told.constraints, attribution, told.residuals)


def _list_only(session: Session, told: Told) -> None:
    """Put points in the result's table, as far as the search's coordinates can hold them."""
    with np.errstate(all="ignore"):
        x = session.space.encode(told.rows)
        held = np.isclose(session.space.decode(x), told.rows, rtol=1e-12, atol=0).all(axis=1)
    if held.any():
        _, values, constraints, _ = told.only(np.asarray(held))
        objective = np.where(np.isfinite(values), session.settings.problem.sign * values, np.inf)
        constraints = np.empty((len(values), 0)) if constraints is None else constraints
        session.log.add(x[held], Outcome(objective, constraints), [], session.iterations)
