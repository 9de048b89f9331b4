"""Finds the active bounds and constraints, and the strongly correlated variables of a fit."""

from collections.abc import Sequence

import numpy as np

from gapso.run.results.wording import MOST_NAMED, listed
from gapso.state.arrays import Array, Mask
from gapso.state.columns import widened
from gapso.state.constraint_names import column_names
from gapso.state.problem_spec import ProblemSpec
from gapso.state.space import Space
from gapso.state.table import Table

# Two variables are named if the size of their correlation is at least this.
STRONG_CORRELATION = 0.95
# A bound is active within this fraction of a variable's range, or of its size if that is smaller.
ON_BOUND = 1e-9
# A constraint is active if its boundary is within this fraction of the box. The distance is
# estimated from the constraint's typical slope.
ON_CONSTRAINT = 1e-6
# That slope is measured on about this many evaluations.
SAMPLES = 500


def correlated_pairs(labels: Sequence[str], covariance: Array) -> str:
    """Name the pairs with a strong correlation, the strongest first."""
    with np.errstate(all="ignore"):
        deviations = np.sqrt(covariance.diagonal())
        correlations = np.triu(np.nan_to_num(covariance / deviations / deviations[:, None]), 1)
    pairs = np.argwhere(np.abs(correlations) >= STRONG_CORRELATION)
    pairs = pairs[np.argsort(-np.abs(correlations[tuple(pairs.T)]), kind="stable")]
    names = [
        f"{labels[i]} with {labels[j]} ({correlations[i, j]:+.3f})" for i, j in pairs[:MOST_NAMED]
    ]
    return listed(names, len(pairs))


def limits_at(
    problem: ProblemSpec, row: Array, best: Table, samples: Table | None
) -> dict[str, str]:
    """Name the active bounds and constraints at a feasible point.

    The keys are the labels of their lines in a printed result.
    `best` is the point's evaluation, and `samples` are other evaluations with the column `x`.
    """
    limits = {"On a bound": _active_bounds(problem.space, row)}
    if samples is not None and best.constraints.size:
        is_active = _are_active(problem.space, best, samples)
        columns = zip(column_names(problem, len(is_active)), is_active, strict=True)
        names = (name.text for name, active in columns if active or name.is_equality)
        limits["Active"] = listed(list(dict.fromkeys(names)))
    return limits


def _active_bounds(space: Space, row: Array) -> str:
    """Name the variables that rest on a bound. Fixed variables and choices have none."""
    is_ordered = np.zeros(len(row), bool)
    is_ordered[space.columns[~space.unordered]] = True
    is_log = np.array([getattr(variable, "log", False) for variable in space.variables])
    size = np.maximum(np.abs(row), ~is_log * np.minimum(1.0, space.high - space.low))
    near = ON_BOUND * np.minimum(size, space.high - space.low)
    sides = {"lower": row - space.low <= near, "upper": space.high - row <= near}
    columns = np.flatnonzero(is_ordered & (sides["lower"] | sides["upper"])).tolist()
    names = [
        f"{space.labels[column]} ({'lower' if sides['lower'][column] else 'upper'})"
        for column in columns[:MOST_NAMED]
    ]
    return listed(names, len(columns))


def _are_active(space: Space, best: Table, samples: Table) -> Mask:
    values = best.constraints[0]
    every = slice(None, None, 1 + len(samples) // SAMPLES)
    with np.errstate(all="ignore"):
        distances = np.linalg.norm((samples.x[every] - best.x) / space.width, axis=1)
        changes = widened(samples.constraints[every], len(values)) - values
        slopes = np.abs(changes) / distances[:, None]
    typical = np.zeros(len(values))
    for column, own in enumerate(slopes.T):
        if len(measured := own[np.isfinite(own) & (own > 0)]):
            typical[column] = np.median(measured)
    return np.asarray(-values <= ON_CONSTRAINT * typical)
