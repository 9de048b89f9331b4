"""What a run's hypervolume is measured against, and the points that are measured."""

import json
import math
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np
import numpy.typing as npt

from gapso.campaign.fronts import curves
from gapso.components.problem import Problem, ideal_point, objective_set
from gapso.state import dominance
from gapso.state.arrays import Array
from gapso.state.objectives import ObjectiveSet


@attrs.frozen(eq=False)
class FrontPoints:
    """The feasible points that joined a run's front when they were evaluated."""

    joined_at: npt.NDArray[np.int64]
    """The number of each point's evaluation, in increasing order."""
    objectives: Array
    """(n, M), minimized."""


@attrs.frozen
class Scoring:
    """The reference point, ideal point and best hypervolume by which a run is scored.

    All objectives are minimized here. If the problem does not state a value, that value is infinity
    in `reference`, and None in the other fields.
    """

    objectives: ObjectiveSet
    reference: tuple[float, ...]
    ideal: tuple[float, ...] | None
    best: float | None
    """The best known hypervolume, in the problem's own units."""
    reference_is_derived: bool = False
    best_is_derived: bool = False

    @classmethod
    def of(cls, problem: Problem) -> Self:
        objectives = objective_set(problem)
        assert objectives is not None
        ideal = ideal_point(problem)
        return cls(
            attrs.evolve(objectives, reference=()),
            tuple(objectives.limits.tolist()),
            None if ideal is None else tuple(ideal.tolist()),
            None if problem.hypervolume is None else float(problem.hypervolume),
        )

    @property
    def is_complete(self) -> bool:
        """Whether a run can be scored without looking at the other runs."""
        return self.ideal is not None and self.best is not None

    def completed_by(self, points: Array) -> Self:
        """Fill in the missing values from the feasible points (n, M) of all runs."""
        import moocore

        if not len(points):
            return attrs.evolve(self, best=self.best or 0.0, best_is_derived=self.best is None)
        front = points[moocore.is_nondominated(points)]
        limits = np.array(self.reference)
        reference = dominance.reference_point(front, limits)
        inside = front[(front < reference).all(axis=1)]
        ideal = dominance.extent(inside if len(inside) else front)[0]
        scoring = attrs.evolve(
            self,
            reference=tuple(reference.tolist()),
            ideal=self.ideal or tuple(ideal.tolist()),
            reference_is_derived=bool(np.isinf(limits).any()),
        )
        if self.best is not None:
            return scoring
        best = curves.hypervolume(scoring._scaled(front)) * scoring.unit
        return attrs.evolve(scoring, best=best, best_is_derived=True)

    @property
    def unit(self) -> float:
        """The volume between the ideal and the reference point. Errors are fractions of it."""
        if self.ideal is None:
            return 1.0
        return min(max(math.prod(self._sides().tolist()), 1e-300), 1e300)

    def _sides(self) -> Array:
        return dominance.ranges(np.array(self.ideal), np.array(self.reference))

    def _scaled(self, points: Array) -> Array:
        return 1 + dominance.normalized(points, np.array(self.reference), self._sides())

    def curve(
        self, points: FrontPoints, checkpoints: Sequence[int]
    ) -> tuple[npt.NDArray[np.int64], Array]:
        """Return a record's `improved_at` and `errors`."""
        if not len(points.joined_at):
            return points.joined_at, np.empty(0)
        # If the best hypervolume is 0, a run with no hypervolume would reach most targets. Using 1
        # in its place prevents that.
        best = self.best / self.unit if self.best else 1.0
        wanted = np.searchsorted(points.joined_at, checkpoints, side="right") - 1
        rows, errors = curves.error_curve(self._scaled(points.objectives), best, wanted)
        return points.joined_at[rows], errors

    def hypervolume(self, error: float) -> float:
        """Return the hypervolume of a run with this error, in the problem's own units."""
        return max(0.0, (self.best or 0.0) - error * self.unit)

    def relative_hypervolume(self, error: float) -> float:
        """Return the hypervolume of a run with this error, as a fraction of the best known."""
        return self.hypervolume(error) / self.best if self.best else 0.0

    def by_name(self, point: tuple[float, ...]) -> dict[str, float]:
        """Return the reference or the ideal point by the objectives' names, in the user's signs."""
        values = self.objectives.signs * point + 0.0
        return dict(zip(self.objectives.labels, values.tolist(), strict=True))

    def to_json(self) -> str:
        """Return the values that the problem states as JSON, with null for infinity."""
        return json.dumps(
            {
                "directions": self.objectives.directions,
                "names": self.objectives.names,
                "reference": [one if one < math.inf else None for one in self.reference],
                "ideal": self.ideal,
                "hypervolume": self.best,
            }
        )

    @classmethod
    def from_json(cls, text: str) -> Self:
        keys = json.loads(text)
        return cls(
            ObjectiveSet(tuple(keys["directions"]), keys["names"] and tuple(keys["names"])),
            tuple(math.inf if one is None else one for one in keys["reference"]),
            keys["ideal"] and tuple(keys["ideal"]),
            keys["hypervolume"],
        )
