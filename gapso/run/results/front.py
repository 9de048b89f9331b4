"""The front of a run with several objectives, as its result shows it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gapso.engine.evaluation.measurement import Measurement
from gapso.run.results.fields import Fields
from gapso.state import dominance
from gapso.state.arrays import Array, Mask, row_keys
from gapso.state.objectives import ObjectiveSet, read_reference
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import DONE, Table


@attrs.frozen(eq=False)
class FrontPoint(Fields):
    """A feasible point that no other point dominates."""

    x: Any
    """The point, as the objective takes it."""
    fun: Any
    """Its objectives in the user's signs: an array, or a dict where the objectives have names."""
    outputs: dict[str, Any] = attrs.field(factory=dict, repr=False)
    """The `outputs` of its `Evaluation`."""


@attrs.frozen(eq=False, slots=False)
class RunFront:
    """What a result shows of a run with several objectives, from a session or from a run file."""

    problem: ProblemSpec
    evaluated: Table | None
    """The front of all evaluations, without averaging; None if none is feasible."""
    least_infeasible: Table | None
    """The row that the result reports if there is no front; None before any evaluation."""
    measurement: Measurement | None = None
    """The mean values from a noisy run's repeated evaluations. If present, they replace
    `evaluated`."""

    @property
    def objectives(self) -> ObjectiveSet:
        assert self.problem.objective_set is not None
        return self.problem.objective_set

    @property
    def table(self) -> Table | None:
        return self.evaluated if self.measurement is None else self.measurement.front

    @cached_property
    def best(self) -> Table | None:
        """The row that the result reports: the compromise, or else the least infeasible point."""
        if (front := self.table) is None:
            measured = self.measurement
            return self.least_infeasible if measured is None else measured.least_infeasible
        index = dominance.compromise(front.objectives, self.objectives.limits)
        return front.take(slice(index, index + 1))

    @property
    def best_values(self) -> Array:
        """The values (M,) of that row, in the user's signs; NaN if it has failed."""
        if self.best is None or self.best.status[0] != DONE:
            return np.full(len(self.objectives), np.nan)
        return self.values(self.best).ravel()

    def values(self, table: Table) -> Array:
        """Return the values (n, M) of some rows in the user's signs."""
        return np.asarray(self.objectives.signs * table.objectives)

    def points(self, rows_of: Callable[[Table], Array]) -> list[FrontPoint]:
        """Return the front, sorted by the first objective.

        `rows_of` converts points to the user's units.
        """
        if (front := self.table) is None:
            return []
        front = front.take(np.lexsort(self.values(front).T[::-1]))
        x = self.problem.space.points(rows_of(front))
        return [
            FrontPoint(point, self.objectives.as_fun(values), dict(outputs or {}))
            for point, values, outputs in zip(x, self.values(front), front.outputs, strict=True)
        ]

    def marker(self, rows_of: Callable[[Table], Array]) -> "FrontMarker":
        front = self.table
        if front is None:
            return FrontMarker(np.empty((0, 1)), None)
        return FrontMarker(rows_of(front), None if self.measurement else self.values(front))

    def remarks_on_noise(self) -> list[str]:
        if not self.problem.noisy or np.isnan(self.best_values).all():
            return []
        if self.measurement is None:
            return ["The values are single noisy draws, so they look better than they are."]
        least = int(self.measurement.draws.min())
        most = int(self.measurement.draws.max())
        if most == 1:
            return ["Each point's values come from a single fresh evaluation."]
        count = f"{most:,}" if least == most else f"{least:,} to {most:,}"
        return [f"Each point's values are the means of {count} fresh evaluations."]

    def remarks_on_reference(self) -> list[str]:
        front = self.table
        if front is None or (front.objectives <= self.objectives.limits).all(axis=1).any():
            return []
        return ["No point is within the reference; this one is the nearest to it."]


class FrontMarker:
    """Finds a front's points in a table of evaluations, which may come in several parts."""

    def __init__(self, rows: Array, values: Array | None) -> None:
        """`values` is None for a front of means. Every evaluation of its points is then marked."""
        self._has_values = values is not None
        self._keys = set(row_keys(rows if values is None else np.hstack([rows, values])))

    def mark(self, table: Table) -> Mask:
        """Return a mask of the rows on the front. Of equal rows, only the first is marked."""
        marks = np.zeros(len(table), bool)
        indices = np.flatnonzero(table.usable if self._has_values else table.answered)
        entries = table.row[indices]
        if self._has_values:
            entries = np.hstack([entries, table.objective_values[indices]])
        for index, key in zip(indices.tolist(), row_keys(entries), strict=True):
            marks[index] = key in self._keys
            if self._has_values:
                self._keys.discard(key)
        return marks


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
