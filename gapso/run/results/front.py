"""The front of a run with several objectives, as its result shows it."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from gapso.run.results.fields import Fields
from gapso.state import dominance
from gapso.state.arrays import Array
from gapso.state.objectives import ObjectiveSet, read_reference
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import Table


@attrs.frozen(eq=False)
class FrontPoint(Fields):
    """A feasible point that no other point beats in every objective."""

    x: Any
    """The point, as the objective takes it."""
    fun: Any
    """Its objectives in the user's signs: an array, or a dict where the objectives have names."""
    outputs: dict[str, Any] = attrs.field(factory=dict, repr=False)
    """The `outputs` of its `Evaluation`."""


def front_points(front: Table, rows: Array, problem: ProblemSpec) -> list[FrontPoint]:
    """Return a front's points, whose `rows` are in the user's units, by rising first value."""
    objectives = problem.objective_set
    assert objectives is not None
    values = objectives.signs * front.objectives
    order = np.lexsort(values.T[::-1])
    entries = zip(
        problem.space.points(rows[order]), values[order], front.outputs[order], strict=True
    )
    return [
        FrontPoint(x, objectives.as_fun(fun), dict(outputs or {})) for x, fun, outputs in entries
    ]


def compromise_of(front: Table, objectives: ObjectiveSet) -> Table:
    """Return the one row of a front that stands for the result, with its `objective_values`."""
    index = dominance.compromise(front.objectives, objectives.limits)
    row = front.take(slice(index, index + 1))
    return row.with_columns(objective_values=objectives.signs * row.objectives)


def values_of(front: Sequence[FrontPoint], objectives: ObjectiveSet) -> Array:
    """Return the values (n, M) of a result's front, in the user's signs."""
    rows = [list(one.fun.values()) if isinstance(one.fun, dict) else one.fun for one in front]
    return np.array(rows, dtype=float).reshape(len(front), len(objectives))


def front_hypervolume(
    front: Sequence[FrontPoint], objectives: ObjectiveSet, reference: Any
) -> float:
    if reference is not None:
        objectives = attrs.evolve(
            objectives, reference=tuple(read_reference(reference, objectives))
        )
    if not front:
        return 0.0
    points = objectives.signs * values_of(front, objectives)
    return dominance.hypervolume(points, dominance.reference_point(points, objectives.limits))


def remarks_on_front(front: Table | None, objectives: ObjectiveSet) -> list[str]:
    """Return what a result's message must say about its front."""
    if front is None or (front.objectives <= objectives.limits).all(axis=1).any():
        return []
    return ["No point is within the reference; this one is the nearest to it."]
