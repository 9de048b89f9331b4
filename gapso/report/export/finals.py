"""The statistics of final errors, by which papers compare solvers."""

import attrs
import numpy as np

from gapso.campaign import statistics
from gapso.campaign.comparison import Comparison
from gapso.campaign.statistics import SIGNIFICANCE, TARGETS
from gapso.state.arrays import Array


@attrs.frozen
class Row:
    """One function at one dimension. Each array has an entry for each config."""

    problem: Comparison
    has_minimum: bool
    """If not, the figures are values and not errors."""
    values: Array
    """(configs, runs). With several objectives, they are relative hypervolumes."""
    levels: Array
    """The values rounded to multiples of the last target, so that rounding errors do not count as
    differences. Lower is better, so hypervolumes are negated."""
    p: Array
    marks: Array
    """1 where a config is significantly better than the baseline, and -1 where it is worse."""

    @property
    def measure(self) -> str:
        if self.problem.by_hypervolume:
            return "relative hypervolume"
        return "error" if self.has_minimum else "value"

    @property
    def means(self) -> Array:
        with np.errstate(over="ignore"):
            means: Array = self.values.mean(axis=1)
        return means

    @property
    def deviations(self) -> Array:
        """The sample standard deviations; NaN for one run, or where a run found no value."""
        if self.values.shape[1] == 1:
            return np.full(len(self.values), np.nan)
        with np.errstate(all="ignore"):
            # Scaled, since the squares of errors such as 1e200 would overflow.
            size = np.abs(self.values).max(axis=1) + np.finfo(float).tiny
            deviations: Array = size * (self.values / size[:, None]).std(axis=1, ddof=1)
        return deviations

    @property
    def scores(self) -> Array:
        with np.errstate(over="ignore"):
            scores: Array = self.levels.mean(axis=1)
        return scores


class Finals:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.labels = comparison, comparison.labels
        self.rows = [_row(problem) for problem in comparison.problems]
        self.ranks, self.p = ranks_of(self.rows)

    def by_dimension(self) -> dict[int | None, list[Row]]:
        """Split the rows by dimension, unless each function has one of its own."""
        dimensions = self.comparison.dimensions
        if len(dimensions) > 1 and len(self.rows) == len(
            {c.function for c in self.comparison.cases}
        ):
            return {None: self.rows}
        return {d: [row for row in self.rows if row.problem.dimensions == [d]] for d in dimensions}


def ranks_of(rows: list[Row]) -> tuple[Array, float]:
    """Return the configs' mean ranks by their mean final error, and Friedman's p-value."""
    return statistics.friedman([row.scores for row in rows])


def count_marks(rows: list[Row], config: int) -> tuple[int, int, int]:
    """Count the problems on which a config is better than the baseline, level, and worse."""
    marks = [row.marks[config] for row in rows]
    return marks.count(1), marks.count(0), marks.count(-1)


def _row(problem: Comparison) -> Row:
    if problem.by_hypervolume:
        values = problem.relative_hypervolumes()
        levels = -np.rint(values / TARGETS[-1])
    else:
        values = problem.finals()
        errors = problem.errors_at()
        with np.errstate(over="ignore"):
            levels = np.where(errors <= problem.precision, 0.0, np.rint(errors / TARGETS[-1]))
    chances, p = np.array([statistics.rank_sum(levels[0], own) for own in levels]).T
    marks = np.sign(chances - 0.5) * (p < SIGNIFICANCE)
    return Row(problem, problem.runs[0][0].minimum is not None, values, levels, p, marks)
