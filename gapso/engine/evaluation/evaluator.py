"""The only way from the search to the objective."""

from collections.abc import Callable

import attrs
import numpy as np

from gapso.engine.batch import Attribution, Batch, Evaluating, Source, select_attribution
from gapso.engine.evaluation.cache import Cache
from gapso.engine.evaluation.equalities import EqualityProjection
from gapso.engine.evaluation.feasibility import Guard
from gapso.engine.evaluation.measurement import Measurement
from gapso.engine.evaluation.statistics import RunStatistics
from gapso.engine.merit import Merit
from gapso.state.archive import ArchiveStore
from gapso.state.arrays import Array, Mask
from gapso.state.columns import widened
from gapso.state.context import Context
from gapso.state.table import DONE, FAILED, PENDING, Table


class Evaluator:
    """Answers repeats from the cache, sends new points out, and stores their evaluations.

    It does not enforce the budget: whoever drives the engine hands out no more than the budget
    allows, and leaves the rest open, so that a larger budget can take it up again.
    """

    def __init__(self, context: Context, archive: ArchiveStore) -> None:
        problem = context.problem
        space = problem.space
        self.context = context
        self.archive = archive
        self.equalities = EqualityProjection.of(problem)
        self.guard = None
        if problem.keep_feasible is not None:
            self.guard = Guard(problem.keep_feasible, space, problem.equalities)
        self.merit = Merit()
        self.statistics = RunStatistics()
        context.front_rows = self._front_rows
        remembers = archive.settings.cache or space.has_discrete or space.dimension == 0
        remembers |= problem.asynchronous
        self.cache = Cache(space.size is not None) if remembers and not problem.noisy else None
        self.log: Callable[[Table, Attribution], None] = lambda *_: None
        """Is called with every evaluation as it is stored."""
        self.estimate: Table | None = None
        """In a noisy run, one row: the chosen point, with the mean of `draws` evaluations."""
        self.draws = 0
        self.estimates: list[tuple[int, float]] = []
        self.measurement: Measurement | None = None
        """In a noisy run with several objectives, the points that were last measured."""

    @property
    def best(self) -> Table | None:
        """One row, the best point so far; None before the first evaluation."""
        return self.statistics.best if self.estimate is None else self.estimate

    def _front_rows(self) -> Table | None:
        best = self.statistics.best
        if self.context.problem.objective_set is not None:
            return self.statistics.front
        return best if best is not None and best.usable[0] else None

    @property
    def exhausted(self) -> bool:
        """Whether every point of a finite space is known."""
        return self.cache is not None and len(self.cache.rows) == self.context.space.size

    @property
    def all_failed(self) -> bool:
        """Whether every point so far has failed, with no broken constraint to show a way out."""
        return self.statistics.best_merit == np.inf and self.statistics.best is not None

    def set_estimate(self, estimate: Table, draws: int) -> None:
        self.estimate = estimate
        self.draws = draws
        if estimate.feasible[0]:
            self.estimates.append((self.context.evaluations, estimate.objective.item()))

    def evaluate(self, x: Array, attribution: Attribution) -> Evaluating:
        """Evaluate points that lie in the box, as one batch."""
        x = self.context.space.snap(x)
        if self.equalities is not None and not attribution[0][0].as_given:
            x = self.equalities(x)
        if self.guard is None:
            return self._evaluate(x, attribution)
        return self._evaluate_admitted(self.guard, x, attribution)

    def _evaluate_admitted(self, guard: Guard, x: Array, attribution: Attribution) -> Evaluating:
        x, constraints = guard.admit(x)
        admitted = np.asarray((constraints <= 0).all(axis=1))
        if admitted.all():
            return (yield from self._evaluate(x, attribution))
        table = Table.pending(len(x))
        if admitted.any():
            attribution = select_attribution(attribution, admitted)
            table.put(admitted, (yield from self._evaluate(x[admitted], attribution)))
        table.put(~admitted, self.refuse(x[~admitted], constraints[~admitted]))
        return table

    def _evaluate(self, x: Array, attribution: Attribution) -> Evaluating:
        keys = None
        if self.cache is not None:
            keys = self.cache.keys(x)
            if len(set(keys)) < len(keys) or not self.cache.rows.keys().isdisjoint(keys):
                return (yield from self._evaluate_with_repeats(self.cache, x, attribution, keys))
        return self.enter((yield Batch(x, attribution)), attribution, x, keys)

    def _evaluate_with_repeats(
        self, cache: Cache, x: Array, attribution: Attribution, keys: list[bytes]
    ) -> Evaluating:
        # Recall first, because storing the new points may empty the cache.
        table = self._recall(cache, x, keys)
        start = 0
        for source, count in attribution:
            for row in range(start, start + count) if source.wants else ():
                if self._lacks_derivatives(table, row, source):
                    table.status[row] = PENDING
            start += count
        unknown = (table.status == PENDING).nonzero()[0]
        if len(unknown):
            distinct: dict[bytes, int] = {}
            copies = [distinct.setdefault(keys[row], len(distinct)) for row in unknown.tolist()]
            has_copies = len(distinct) < len(unknown)
            rows = unknown[np.unique(copies, return_index=True)[1]] if has_copies else unknown
            if len(attribution) == 1:
                attribution = [(attribution[0][0], len(rows))]
            else:
                attribution = select_attribution(attribution, rows)
            asked = x.take(rows, axis=0)
            new = self.enter((yield Batch(asked, attribution)), attribution, asked, list(distinct))
            table.put(unknown, new.take(np.array(copies)) if has_copies else new)
        return self.merit.rate(table)

    def _recall(self, cache: Cache, x: Array, keys: list[bytes]) -> Table:
        table = cache.recall(keys)
        table.x = x.copy()
        for name, latest in self.archive.latest.items():
            if latest.width:
                setattr(table, name, latest.at(x))
        return table

    @staticmethod
    def _lacks_derivatives(recalled: Table, row: int, source: Source) -> bool:
        """Say whether a known point must be evaluated again, to get its derivatives."""
        is_done = recalled.status[row] == DONE
        return is_done and any(getattr(recalled, name)[row] is None for name in source.wants)

    def recall(self, x: Array, key: bytes, source: Source) -> Table | None:
        """Return the row of one point (1, D), if the cache has all that the source asks for."""
        if self.cache is None or key not in self.cache.rows:
            return None
        table = self._recall(self.cache, x, [key])
        return None if self._lacks_derivatives(table, 0, source) else self.merit.rate(table)

    def refuse(self, x: Array, constraints: Array) -> Table:
        """Store points that the guard has kept from the objective. They cost nothing."""
        table = Table(
            status=np.full(len(x), FAILED, np.int8),
            x=x,
            objective=np.full(len(x), np.inf),
            constraints=constraints,
        )
        if (count := self.archive.objective_count) > 1:
            table.objectives = np.full((len(x), count), np.inf)
        self._count(table, [])
        self._store(table, [], None)
        return table

    def enter(
        self,
        table: Table,
        attribution: Attribution,
        asked: Array | None = None,
        keys: list[bytes] | None = None,
    ) -> Table:
        """Store evaluations, and return their table with its merits.

        `asked` holds the points that the search asked for, and `keys` their keys in the cache.
        The user may have evaluated other points in their place.
        """
        if asked is not None and table.x is not asked and not np.array_equal(table.x, asked):
            self.context.schema.adopt(table)
            if self.cache is not None and keys is not None:
                # Asking for the same point again would only get the same substitute.
                self.cache.store(keys, table)
            keys = None
        self._count(table, attribution)
        # Log directly after counting, so that a Ctrl-C rarely falls between the two.
        self.log(table, attribution)
        self._store(table, attribution, keys)
        return table

    def _count(self, table: Table, attribution: Attribution) -> None:
        context = self.context
        context.schema.adopt(table)
        self.merit.rate(table)
        self.statistics.add(table, attribution, context.evaluations)
        for source, count in attribution:
            context.evaluations += count
            # An asynchronous run has charged the stage as the point went out.
            if source.state is not None and not context.problem.asynchronous:
                source.state.evaluations += count

    def _store(self, table: Table, attribution: Attribution, keys: list[bytes] | None) -> None:
        archive = self.archive
        generation = archive.generation
        archive.add(table, None if archive.settings.keep_initial else _initial_rows(attribution))
        if (cache := self.cache) is not None:
            keys = keys or cache.keys(table.x)
            cache.store(keys, table)
            if archive.generation != generation and not cache.permanent:
                cache.keep_only(keys[-archive.seen :])

    def preview(self, table: Table, attribution: Attribution) -> RunStatistics:
        """Return the statistics as they would be with the answered part of an open batch.

        With several objectives, this fills the table's `joined_front`.
        """
        statistics = self.statistics.copy()
        width = self.context.schema.widths["constraints"]
        rated = table.with_columns(constraints=widened(table.constraints, width))
        statistics.add(attrs.evolve(self.merit).rate(rated), attribution, self.context.evaluations)
        if "joined_front" in rated:
            table.joined_front = rated.joined_front
        return statistics


def _initial_rows(attribution: Attribution) -> Mask | None:
    """Say which rows an initializer asked for."""
    initial = [one.label == "initializer" and not one.is_behavior for one, _ in attribution]
    return np.repeat(initial, [count for _, count in attribution]) if any(initial) else None
