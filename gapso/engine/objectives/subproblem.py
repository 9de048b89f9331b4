"""A problem of one objective, made from several objectives by a scalarization."""

import functools

import numpy as np

from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.merit import HEADROOM, Merit
from gapso.state import dominance
from gapso.state.archive import Archive
from gapso.state.arrays import Array, read_only
from gapso.state.columns import widened
from gapso.state.context import Context, Scope
from gapso.state.table import Table

# Every objective has at least this weight. If an objective had the weight 0, a point could have the
# same value as a point that dominates it.
LEAST_WEIGHT = 1e-12
# A Tchebycheff value adds this multiple of the weighted sum, for the same reason (Steuer and Choo,
# 1983).
AUGMENTATION = 1e-3
# While an objective has no range on the front, its scale comes from this many recent samples.
LATEST = 1_000


def objective_scales(context: Context) -> tuple[Array, Array] | None:
    """Return the ideal point and the range of each objective; None before any value is known.

    The range is measured on the front, up to the user's reference. If it is zero, as with a single
    point, the typical distance of the archive's values from the ideal point is used.
    """
    front = context.front
    known = context.archive.objectives[-LATEST:]
    known = known[np.isfinite(known[:, 0])]
    if not len(front) and not len(known):
        return None
    ideal, nadir = (front.ideal, front.nadir) if len(front) else dominance.extent(known)
    nadir = np.where((ideal < front.limits) & (front.limits < nadir), front.limits, nadir)
    typical = None
    if len(known) and not (ideal < nadir).all():
        typical = np.median(np.abs(known / 4 - ideal / 4), axis=0) * 2
    return ideal, dominance.ranges(ideal, nadir, typical)


class Subproblem:
    """Computes the `objective` and the `merit` of evaluations under one scalarization.

    The scales of the objectives are fixed at the first call. So a point's value never changes, and
    behaviors can store and compare values as they do with a single objective.
    """

    def __init__(
        self, evaluator: Evaluator, kind: str, weights: Array, evaluations: int | None = None
    ) -> None:
        """If `evaluations` is given, the components see that number as the budget of the run."""
        self._context = context = evaluator.context
        self._evaluator = evaluator
        self._is_sum = kind == "sum" or np.count_nonzero(weights) == 1
        self._weights = weights
        self._scales: tuple[Array, Array] | None = None
        self._merit = Merit(HEADROOM)
        self._archive = _ScalarizedArchive(evaluator, self)
        first = context.evaluations + context.out
        last = None if evaluations is None else first + evaluations
        self.scope = Scope(self._archive, 0 if last is None else first, last)
        self._best: tuple[Array | None, float] = (None, np.inf)
        self._best_as_of: tuple[int, int] | None = None

    def describe(self) -> str:
        """Return a clause for `explain`."""
        objectives = self._context.problem.objective_set
        assert objectives is not None
        if np.count_nonzero(self._weights > LEAST_WEIGHT) == 1:
            return f"it optimizes {objectives.labels[self._weights.argmax()]} alone"
        weights = ", ".join(f"{weight:.2g}" for weight in self._weights)
        return (
            f"it minimizes a {'sum' if self._is_sum else 'Tchebycheff sum'} with weights {weights}"
        )

    def rate(self, table: Table) -> Table:
        """Return the table with `objective` and `merit` computed from this scalarization."""
        objective = table.objective.copy()
        # With several objectives, this column only marks success: it is 0 in a successful row, and
        # infinite in a failed row.
        has_values = objective == 0
        if has_values.any():
            objective[has_values] = self._scalarize(table.objectives[has_values])
        constraints = widened(table.constraints, self._context.schema.widths["constraints"])
        merit = np.where(np.isnan(objective), np.nan, self._merit(objective, constraints))
        return table.with_columns(objective=objective, merit=merit)

    def _scalarize(self, objectives: Array) -> Array:
        if self._scales is None:
            self._scales = self._fix_scales(objectives)
        origin, scale = self._scales
        columns = np.ascontiguousarray(objectives.T)
        terms = dominance.normalized(columns, origin[:, None], scale[:, None])
        terms *= self._weights[:, None]
        # `sum` or a matrix product might round a row differently in batches of different sizes.
        total: Array = functools.reduce(np.add, terms)
        return total if self._is_sum else terms.max(axis=0) + AUGMENTATION * total

    def _fix_scales(self, objectives: Array) -> tuple[Array, Array]:
        ideal, nadir = dominance.extent(objectives)
        ideal, scale = objective_scales(self._context) or (ideal, dominance.ranges(ideal, nadir))
        # A single point does not show how the objectives compare in scale.
        if len(self._context.archive) > 1:
            self._weights = np.maximum(self._weights, LEAST_WEIGHT)
        if not self._is_sum:
            return ideal, scale
        # A weighted sum is not shifted to the ideal point. A local search estimates rounding errors
        # from the size of a value, and a shift would make them look too small.
        size = np.abs(dominance.normalized(ideal, np.zeros(len(ideal)), scale)) @ self._weights
        self._merit = Merit(min(HEADROOM * (1 + float(size)), 1e306))
        return np.zeros(len(ideal)), scale

    def _front_values(self) -> tuple[Array, Array]:
        """Return the front's points and their merits. The archive may no longer hold them."""
        front = self._context.front
        if not len(front):
            return front.x, np.empty(0)
        values = self._scalarize(front.objectives)
        constraints = np.zeros((len(front), int(self._context.constrained)))
        return front.x, self._merit(values, constraints)

    def best(self) -> tuple[Array | None, float]:
        """Return the best of the known points and its merit; None and infinity before any."""
        store = self._evaluator.archive
        if self._best_as_of != (store.generation, store.seen):
            self._best_as_of = (store.generation, store.seen)
            for x, values in (self._front_values(), (self._archive.x, self._archive.value)):
                if values.min(initial=np.inf) < self._best[1]:
                    self._best = x[values.argmin()].copy(), float(values.min())
        return self._best

    def stored_value(self, x: Array) -> float:
        """Return the merit of a known point. It is infinity for a new point, and under noise."""
        if self._context.problem.noisy:
            return np.inf
        x = self._context.space.snap(x)
        best_x, best_value = self.best()
        if best_x is not None and np.array_equal(best_x, x):
            return best_value
        return float(self._archive.value[(self._archive.x == x).all(axis=1)].min(initial=np.inf))

    def starting_points(self, count: int) -> tuple[Array, Array] | None:
        """Return up to `count` known points and their merits, the best first.

        Up to half of them come from the front. The others are the archive's best points, so that a
        new swarm keeps the progress of earlier swarms even while the front is small.
        """
        best_x, best_value = self.best()
        if best_x is None:
            return None
        front_x, front_values = self._front_values()
        others = np.argsort(front_values, kind="stable")[1:]
        # The ranks grow quadratically, so most chosen points are close to the best one.
        ranks = np.unique((len(others) * np.linspace(0, 1, count // 2 + 1)[1:-1] ** 2).astype(int))
        rows = others[ranks[: len(others)]]
        x = np.vstack([best_x, front_x[rows]])
        values = np.append(best_value, front_values[rows])
        if len(x) < count:
            # Take only one point for each value, since equal values usually mean a repeated point.
            distinct, rows = np.unique(self._archive.value, return_index=True)
            rows = rows[:count][~np.isin(distinct[:count], values)][: count - len(x)]
            x = np.vstack([x, self._archive.x[rows]])
            values = np.append(values, self._archive.value[rows])
        order = np.argsort(values, kind="stable")
        return x[order], values[order]


class _ScalarizedArchive(Archive):
    """The run's samples, with the values that they have in a subproblem."""

    def __init__(self, evaluator: Evaluator, subproblem: Subproblem) -> None:
        super().__init__(evaluator.archive)
        self._rate = subproblem.rate
        self._rated = np.empty((2, 0))
        """The objective and the merit of the samples that have been rated so far."""
        self._rated_generation = self._store.generation

    @property
    def objective(self) -> Array:
        return read_only(self._up_to_date()[0])

    @property
    def value(self) -> Array:
        return read_only(self._up_to_date()[1])

    def _up_to_date(self) -> Array:
        store = self._store
        if self._rated_generation != store.generation:
            self._rated_generation = store.generation
            self._rated = np.empty((2, 0))
        if (count := self._rated.shape[1]) < len(self):
            new = self._rate(store.samples.table.take(slice(count, len(self))))
            self._rated = np.hstack([self._rated, [new.objective, new.merit]])
        return self._rated
