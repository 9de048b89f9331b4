"""The only way from the search to the objective."""

from collections.abc import Callable

import attrs
import numpy as np

from gapso.engine.batch import (
    Attribution,
    Batch,
    Outcome,
    Scores,
    Scoring,
    joined,
    select_attribution,
    widened,
)
from gapso.engine.evaluation.cache import Cache
from gapso.engine.evaluation.feasibility import Guard
from gapso.engine.evaluation.statistics import RunStatistics, Sample
from gapso.engine.merit import Merit
from gapso.state.archive import Samples
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.context import Context


class Evaluator:
    """Answers repeats from cache, sends new points out, and keeps the books.

    It does not enforce the budget: whoever drives the engine hands out no more than the budget
    allows, and leaves the rest open, so that a larger budget can take it up again.
    """

    def __init__(self, context: Context, samples: Samples) -> None:
        self.context = context
        self.samples = samples
        keep_feasible = context.problem.keep_feasible
        self.guard = None if keep_feasible is None else Guard(keep_feasible, context.space)
        self.merit, self.statistics = Merit(), RunStatistics()
        self.columns = 0
        """The number of constraint values that an evaluation has."""
        space = context.space
        remembers = samples.settings.cache or space.has_discrete or space.dimension == 0
        remembers |= context.problem.asynchronous
        self.cache = (
            Cache(space.size is not None) if remembers and not context.problem.noisy else None
        )
        self.log: Callable[[Array, Outcome, Attribution], None] = lambda *_: None
        """Is shown every evaluation as it is booked."""
        self.estimate: Sample | None = None
        """In a noisy run, the point that is settled on, with the mean of `draws` evaluations."""
        self.draws = 0
        self.estimates: list[tuple[int, float]] = []

    @property
    def best(self) -> Sample | None:
        return self.estimate or self.statistics.best

    @property
    def exhausted(self) -> bool:
        """Whether every point of a finite space is known."""
        return self.cache is not None and len(self.cache.objective) == self.context.space.size

    @property
    def clueless(self) -> bool:
        """Whether every point so far has failed, with no broken constraint to show a way out."""
        best = self.statistics.best
        return best is not None and best.value == np.inf

    def settle_on(self, estimate: Sample, draws: int) -> None:
        self.estimate, self.draws = estimate, draws
        if estimate.feasible:
            self.estimates.append((self.context.evaluations, estimate.objective))

    def evaluate(self, x: Array, attribution: Attribution) -> Scoring:
        """Score points that lie in the box, as one batch."""
        x = self.context.space.snap(x)
        if self.guard is None:
            return self._score(x, attribution)
        return self._score_admitted(self.guard, x, attribution)

    def _score_admitted(self, guard: Guard, asked: Array, attribution: Attribution) -> Scoring:
        x, limits = guard.admit(asked)
        met = np.asarray((limits <= 0).all(axis=1))
        parts: list[tuple[Indices | Mask, Scores]] = []
        if met.any():
            scores = yield from self._score(x[met], select_attribution(attribution, met))
            parts.append((met, scores))
        if not met.all():
            parts.append((~met, self.refuse(x[~met], limits[~met])))
        scores = joined(parts, x)
        return scores._replace(x=x) if scores.x is None and x is not asked else scores

    def _score(self, x: Array, attribution: Attribution) -> Scoring:
        keys = None
        if self.cache is not None:
            keys = self.cache.keys(x)
            if len(set(keys)) < len(keys) or not self.cache.objective.keys().isdisjoint(keys):
                return (yield from self._score_with_repeats(self.cache, x, attribution, keys))
        return self.enter(x, (yield Batch(x, attribution)), attribution, keys)

    def _score_with_repeats(
        self, cache: Cache, x: Array, attribution: Attribution, keys: list[bytes]
    ) -> Scoring:
        # Recall first: entering the new points may empty the cache.
        objective, constraints, *_ = cache.recall(keys, self.columns)
        unknown, moved = np.isnan(objective).nonzero()[0].tolist(), None
        if unknown:
            places: dict[bytes, int] = {}
            twin = [places.setdefault(keys[row], len(places)) for row in unknown]
            rows = np.array(unknown)
            if len(places) < len(unknown):
                rows = rows[np.unique(twin, return_index=True)[1]]
            attribution = (
                select_attribution(attribution, rows)
                if attribution[1:]
                else [(attribution[0][0], len(rows))]
            )
            new = x[rows]
            scores = self.enter(new, (yield Batch(new, attribution)), attribution, list(places))
            constraints = widened(constraints, self.columns)
            objective[unknown] = scores.objective[twin]
            if self.columns:
                constraints[unknown] = scores.constraints[twin]
            if scores.x is not None:
                moved = x.copy()
                moved[unknown] = scores.x[twin]
        return Scores(self.merit(objective, constraints), objective, constraints, moved)

    def recall(self, key: bytes) -> Scores | None:
        """Return the scores of one point, if the cache has them."""
        if self.cache is None or key not in self.cache.objective:
            return None
        objective, constraints, *_ = self.cache.recall([key], self.columns)
        return Scores(self.merit(objective, constraints), objective, constraints)

    def refuse(self, x: Array, limits: Array) -> Scores:
        """Take in points that the guard has kept from the objective. They cost nothing."""
        return self._book(x, Outcome(np.full(len(x), np.inf), limits), [], None)

    def enter(
        self, x: Array, outcome: Outcome, attribution: Attribution, keys: list[bytes] | None = None
    ) -> Scores:
        """Take in evaluated points; those with no attribution cost nothing."""
        if outcome.x is not None:
            if self.cache is not None:
                # Asking for the same point again would only get the same substitute.
                self.cache.store(keys or self.cache.keys(x), outcome)
            x, keys = outcome.x, None
        scores = self._book(x, outcome, attribution, keys)
        self.log(x, outcome, attribution)
        return scores

    def _book(
        self, x: Array, outcome: Outcome, attribution: Attribution, keys: list[bytes] | None
    ) -> Scores:
        context, cache, samples = self.context, self.cache, self.samples
        objective, constraints, residuals, moved = outcome
        if constraints.shape[1] != self.columns:
            self.columns = max(self.columns, constraints.shape[1])
            context.constrained = True
            constraints = widened(constraints, self.columns)
        scores = Scores(self.merit(objective, constraints), objective, constraints, moved)
        self.statistics.add(x, scores, attribution, context.evaluations)
        for source, count in attribution:
            context.evaluations += count
            # An asynchronous run has charged the stage as the point went out.
            if source.state is not None and not context.problem.asynchronous:
                source.state.evaluations += count
        generation = samples.generation
        measured = np.column_stack([objective, constraints]) if self.columns else None
        value = scores.value
        if not samples.settings.keep_initial and attribution:
            # The archive leaves out infinite values.
            initial = [s.label == "initializer" and not s.is_behavior for s, _ in attribution]
            value = np.where(np.repeat(initial, [count for _, count in attribution]), np.inf, value)
        if not samples.add(x, value, measured) or self.columns:
            samples.add_failed(x[objective == np.inf])
        if residuals is not None:
            samples.residuals.add(x, scores.value, residuals)
        if cache is not None:
            keys = keys or cache.keys(x)
            cache.store(keys, outcome)
            if samples.generation != generation and not cache.permanent:
                cache.keep_only(keys[-samples.seen :])
        return scores

    def preview(self, x: Array, outcome: Outcome, attribution: Attribution) -> RunStatistics:
        """Return the books as they would be with the answered part of an open batch."""
        statistics, merit = self.statistics.copy(), attrs.evolve(self.merit)
        constraints = widened(outcome.constraints, self.columns)
        scores = Scores(merit(outcome.objective, constraints), outcome.objective, constraints)
        statistics.add(x, scores, attribution, self.context.evaluations)
        return statistics
