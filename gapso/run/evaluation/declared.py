"""Tells the search what is known of the declared constraints before any evaluation."""

import attrs
import numpy as np

from gapso.engine.evaluation.equalities import EqualityProjection
from gapso.run.evaluation.constraints import (
    Between,
    Constraint,
    Function,
    Linear,
    describe,
    function_of,
)
from gapso.run.evaluation.keep_feasible import keep_feasible, kept_first, linear_in_rows
from gapso.state.arrays import Array, Indices
from gapso.state.problem_spec import Declared, ProblemSpec
from gapso.state.space import Space

# An equality is redundant if its normalized row is within this distance of a linear combination of
# the other rows. The tolerance allows for rounded coefficients.
REDUNDANT = 1e-4


def with_constraints(
    problem: ProblemSpec, constraints: tuple[Constraint, ...], skip: bool
) -> ProblemSpec:
    """Return the problem with these constraints declared. `skip` is as for an `Objective`."""
    functions = list(map(function_of, constraints))
    return attrs.evolve(
        problem,
        constraints=tuple(map(describe, constraints)),
        keep_feasible=keep_feasible(constraints, problem.space, skip),
        declared=tuple(map(_declared, kept_first(constraints))),
        equalities=_equalities(constraints, problem.space),
        has_linear_constraints=None in functions,
        has_constraint_jac=any(one is not None and one.jac is not None for one in functions),
    )


def onto_near_equalities(rows: Array, problem: ProblemSpec, tolerance: float) -> Array:
    """Move the start points that miss the linear equalities by no more than the tolerance.

    Such a point counts as feasible, and could beat every point that meets them exactly.
    """
    if problem.equalities is None or not len(rows):
        return rows
    matrix, target = problem.equalities
    x = problem.space.encode(rows)
    projected = EqualityProjection(matrix, target, problem.space)(x)
    is_near = (np.abs(rows @ matrix.T - target) <= tolerance).all(axis=1)
    moves = is_near & (projected != x).any(axis=1)
    return np.where(moves[:, None], problem.space.decode(projected), rows)


def _declared(constraint: Constraint) -> Declared:
    if isinstance(constraint, Function):
        return Declared(constraint.name, 1, ((0, 1.0),), frozenset())
    values = constraint.values
    count = len(values.matrix) if isinstance(values, Linear) else len(constraint.lower)
    sides = zip(constraint.entries(count), (1.0, -1.0), strict=True)
    columns = [(index, sign) for indices, sign in sides for index in indices.tolist()]
    equalities = np.flatnonzero(np.resize(constraint.lower == constraint.upper, count)).tolist()
    return Declared(constraint.name, count, tuple(columns), frozenset(equalities))


def _equalities(constraints: tuple[Constraint, ...], space: Space) -> tuple[Array, Array] | None:
    """Return A and b of the linear equalities that some real variable can meet."""
    real = space.columns[space.step == 0]
    matrices = []
    targets = []
    for one in constraints:
        if isinstance(one, Between) and isinstance(one.values, Linear):
            matrix = one.values.matrix
            rows = np.resize(one.lower == one.upper, len(matrix))
            rows &= linear_in_rows(matrix, space) & matrix[:, real].any(axis=1)
            matrices.append(matrix[rows])
            targets.append(np.resize(one.lower, len(matrix))[rows])
    if not sum(map(len, targets)):
        return None
    matrix = np.vstack(matrices)
    rows = _independent_rows(matrix[:, real])
    return matrix[rows], np.hstack(targets)[rows]


def _independent_rows(matrix: Array) -> Indices:
    """Leave out the redundant rows, whose rounding errors would count as further equalities."""
    from scipy.linalg import qr

    scaled = matrix / np.abs(matrix).max(axis=1, keepdims=True)
    scaled /= np.maximum(np.abs(scaled).max(axis=0), 1e-300)
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True)
    triangle, order = qr(scaled.T, mode="r", pivoting=True)
    return np.sort(order[: np.count_nonzero(np.abs(triangle.diagonal()) > REDUNDANT)]).astype(int)
