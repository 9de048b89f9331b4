"""The constraints marked `keep_feasible`, which the engine checks before the objective runs."""

import math

import attrs
import numpy as np

from gapso.run.evaluation.answer import can_skip
from gapso.run.evaluation.constraints import Between, Constraint, Linear
from gapso.state.arrays import Array, Mask
from gapso.state.problem_spec import KeepFeasible
from gapso.state.space import Space
from gapso.state.variables import Choice


def kept_first(constraints: tuple[Constraint, ...]) -> tuple[Constraint, ...]:
    """Reorder constraints so that an evaluation's columns begin with the kept ones."""
    others = [
        _only(one, ~one.keep) if isinstance(one, Between) and one.keep.any() else one
        for one in constraints
        if not (isinstance(one, Between) and one.keep.all())
    ]
    return (*_kept(constraints), *others)


def keep_feasible(
    constraints: tuple[Constraint, ...], space: Space, skip: bool
) -> KeepFeasible | None:
    """Return the constraints that are checked first, if any. `skip` is as for an `Objective`."""
    kept = _kept(constraints)
    if not kept:
        return None
    parts = [_half_spaces(one, one.values) for one in kept if isinstance(one.values, Linear)]
    linear = None
    if parts:
        matrix = np.vstack([a for a, _ in parts])
        limits = np.hstack([b for _, b in parts])
        is_linear = linear_in_rows(matrix, space)
        linear = (matrix[is_linear], limits[is_linear]) if is_linear.any() else None
    return KeepFeasible(_Check(kept, space, skip), linear)


def linear_in_rows(matrix: Array, space: Space) -> Mask:
    """Say which rows of a constraint's matrix leave out every choice.

    A row of the table holds a choice's index, in which a constraint on its value is not linear.
    """
    is_choice = [isinstance(one, Choice) for one in space.variables]
    return np.asarray(~matrix[:, is_choice].any(axis=1))


def _kept(constraints: tuple[Constraint, ...]) -> list[Between]:
    marked = [one for one in constraints if isinstance(one, Between) and one.keep.any()]
    return [_only(one, one.keep) for one in marked]


def _only(constraint: Between, rows: Mask) -> Between:
    """Lift the limits of the other rows, which then make no column."""
    return attrs.evolve(
        constraint,
        lower=np.where(rows, constraint.lower, -math.inf),
        upper=np.where(rows, constraint.upper, math.inf),
        keep=np.array([constraint.keep[rows].all()]),
    )


def _half_spaces(constraint: Between, linear: Linear) -> tuple[Array, Array]:
    """Return A and b of A @ row <= b, in the order of the constraint's columns."""
    count = len(linear.matrix)
    lower = np.resize(constraint.lower, count)
    upper = np.resize(constraint.upper, count)
    limits = np.hstack([upper, -lower]) + np.tile(constraint.tolerance * (lower == upper), 2)
    finite = limits < math.inf
    return np.vstack([linear.matrix, -linear.matrix])[finite], limits[finite]


@attrs.define
class _Check:
    """With `skip`, a point at which a constraint raises breaks them all."""

    constraints: list[Between]
    space: Space
    skip: bool
    _columns: int = attrs.field(default=1, init=False)

    def __call__(self, rows: Array) -> Array:
        try:
            values = np.hstack([constraint(self.space, rows) for constraint in self.constraints])
        except Exception as error:
            if not (self.skip and can_skip(error)):
                raise
            if len(rows) == 1:
                return np.full((1, self._columns), np.nan)
            lines = [self(row) for row in rows[:, None]]
            return np.vstack([np.resize(line, (1, self._columns)) for line in lines])
        self._columns = values.shape[1]
        return values
