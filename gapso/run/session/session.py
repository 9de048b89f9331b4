"""Drives the engine: hands out its points within the budget, and takes the user's values."""

import copy
import math
from collections.abc import Callable, Iterable

import attrs
import numpy as np

from gapso.engine.batch import Attribution, Outcome, Source, Tick
from gapso.engine.component_errors import component_error
from gapso.engine.engine import Engine
from gapso.engine.evaluation.statistics import Sample
from gapso.errors import ConfigError
from gapso.plugins.registry import observation_hook
from gapso.run.result import Result
from gapso.run.results.log import EvaluationLog
from gapso.run.session.batch_exchange import BatchExchange
from gapso.run.session.exchange import Exchange
from gapso.run.session.journal import Journal
from gapso.run.session.result_builder import build_result
from gapso.run.session.stopping import Stopping
from gapso.run.settings import Settings
from gapso.state.arrays import Array, Indices


class Session:
    """Points go out as rows, each under a number, its place, and may be answered in any order.

    A synchronous run has one batch open at a time. It checks the target and patience between
    batches, so that the way in which a batch is evaluated never changes the result. A `stream`
    other than 0 gives the seed other draws.
    """

    def __init__(self, settings: Settings, stream: int = 0) -> None:
        self.space, self.stream, self._sign = settings.problem.space, stream, settings.problem.sign
        if self.space.dimension:
            for recipe in settings.config.recipes.values():
                recipe.size(self.space.dimension)
        seed = settings.seed + (stream << 128)
        self.engine = engine = Engine(settings.problem, settings.config, seed)
        self._context, self._evaluator = engine.context, engine.evaluator
        self._stopping = stopping = Stopping(engine, settings)
        self.adopt(settings)
        if engine.assessment is not None:
            engine.assessment.goal_met = stopping.hold_goal
        self.observers = copy.deepcopy(dict(settings.observers))
        self._hook = observation_hook()
        engine.stages.watched = bool(self.observers or self._hook)
        self.iterations = self.failures = 0
        self.log = EvaluationLog(self.space, settings.problem.maximize)
        self._evaluator.log = lambda x, outcome, who: self.log.add(x, outcome, who, self.iterations)
        x0 = self.space.encode(settings.x0)
        self._exchange: Exchange
        if settings.problem.asynchronous:
            from gapso.run.session.point_exchange import PointExchange

            self._exchange = PointExchange(engine, x0, self, stopping.hold_goal)
        else:
            self._exchange = BatchExchange(engine, x0, self)
        self._released: set[int] = set()
        self._out: set[int] = set()
        self.on_iteration: Callable[[], object] | None = None
        self.recorder: Journal[Session] | None = None
        self.first_error: str | None = None
        self.columns: int | None = None
        """How many constraint values an evaluation has, once one has come with any."""
        self.residual_count: int | None = None
        """How many residuals an evaluation has, once one has come with any."""
        self.remarks: list[str] = []
        """Sentences that drivers add to the result's message."""
        self.as_run: dict[tuple[bytes, float], Array] = {}
        """The rows that were really evaluated, by the key of the search's row and its value."""

    def adopt(self, settings: Settings) -> None:
        """Go on under another budget, batch size, target or patience."""
        self.settings = settings
        self._stopping.adopt(settings)
        self.engine.set_limits(settings.budget, settings.batch_size)

    def resize(self, batch_size: int) -> None:
        """Go on with another number of workers."""
        if batch_size != self.settings.batch_size:
            self.adopt(attrs.evolve(self.settings, batch_size=batch_size))
            if self.recorder is not None:
                self.recorder.adopted(self)

    def stop(self, reason: str) -> None:
        self._stopping.halt = self._stopping.halt or reason

    def abort(self, error: BaseException) -> None:
        """End the run on an exception, and attach the result so far to it."""
        interrupted = isinstance(error, KeyboardInterrupt)
        reason = "Interrupted." if interrupted else f"Stopped by {type(error).__name__}."
        self._stopping.halt = reason
        # Frozen exceptions refuse plain assignment, but all exceptions have a dict.
        vars(error)["gapso_result"] = self.result()

    def close(self) -> None:
        recorder, self.recorder = self.recorder, None
        if recorder is not None:
            recorder.close(self)

    @property
    def evaluations(self) -> int:
        return self._context.evaluations + self._exchange.unbooked

    @property
    def batches(self) -> int:
        return self._exchange.batches

    @property
    def taken(self) -> int:
        """How many different points `take` has given."""
        return self._exchange.taken

    @property
    def out(self) -> Indices:
        """The places that are taken, and neither answered nor released."""
        return np.array(sorted(self._out), dtype=np.intp)

    @property
    def stop_reason(self) -> str | None:
        """Why the run is over, or None while it is not."""
        exchange = self._exchange
        return self._stopping.reason(self._context.evaluations + exchange.unbooked, exchange.over)

    def take(self, count: int) -> Indices:
        """Return the places of up to this many further points; released ones come first."""
        if self.stop_reason is not None:
            return np.empty(0, dtype=np.intp)
        exchange, before = self._exchange, (self._exchange.taken, self._exchange.batches)
        count = max(0, min(count, self._context.budget - self.evaluations - len(self._out)))
        places = sorted(self._released)[:count]
        self._released.difference_update(places)
        places += exchange.take(count - len(places))
        self._out.update(places)
        if self.recorder is not None and (places or exchange.batches != before[1]):
            new = exchange.taken != before[0] and self.settings.problem.asynchronous
            self.recorder.asked(new or exchange.batches != before[1])
        return np.array(places, dtype=np.intp)

    def release(self, places: Iterable[int]) -> None:
        """Give back places that were taken but will not be answered."""
        given = self._out.intersection(map(int, places))
        self._out -= given
        self._released |= given

    def open_batch(self) -> Array | None:
        """Return the unanswered rows of the open batch that fit the budget; None at the end."""
        exchange = self._exchange
        assert isinstance(exchange, BatchExchange)
        between_batches = exchange.batch is None
        if self.stop_reason is not None or (x := exchange.open_points()) is None:
            return None
        if self.recorder is not None:
            self.recorder.asked(between_batches)
        return self.space.decode(x)

    def open_places(self) -> Indices:
        """Return the unanswered places that fit the budget; `open_batch` gives their rows."""
        return self._exchange.open_places()

    def rows_at(self, places: Indices) -> Array:
        return self.space.decode(self._exchange.points_at(places))

    def sources_at(self, places: Indices) -> list[Source]:
        """Return who asked for the points at these places."""
        return self._exchange.sources_at(places)

    def answer(
        self,
        places: Indices | None,
        values: Array,
        constraints: Array | None,
        error: str | None = None,
        residuals: Array | None = None,
        rows: Array | None = None,
    ) -> None:
        """Take the user's values (n,) for open places; None means the first n of them.

        A failed evaluation is NaN, and `error` may say why. Constraints and residuals are (n, m),
        or None where there are none or they are unknown. `rows`, which must lie within the bounds,
        are the points that were evaluated in place of those that were asked.
        """
        outcome = self._outcome(values, constraints, residuals, paid=True)
        self.first_error = self.first_error or error
        if self.recorder is None and rows is None and not (self._out or self._released):
            self._exchange.answer(places, outcome)
            return
        listed = self.open_places()[: len(values)] if places is None else places
        if rows is not None:
            outcome = outcome._replace(x=self._substitutes(listed, rows))
        try:
            if self.recorder is not None:
                self.recorder.answered(self, listed, values, constraints, error, residuals, rows)
        finally:
            self._out.difference_update(listed.tolist())
            self._released.difference_update(listed.tolist())
            self._exchange.answer(places, outcome)

    def _substitutes(self, places: Indices, rows: Array) -> Array | None:
        x = self._exchange.points_at(places)
        moved = (rows != self.space.decode(x)).any(axis=1)
        x[moved] = self.space.encode(rows[moved])
        return x if moved.any() else None

    def absorb(
        self, rows: Array, values: Array, constraints: Array | None, residuals: Array | None = None
    ) -> None:
        """Take in points that were not asked for. They cost no budget."""
        self.enter(rows, values, constraints, [], residuals)
        if self.recorder is not None:
            self.recorder.told(self, rows, values, constraints, residuals)

    def enter(
        self,
        rows: Array,
        values: Array,
        constraints: Array | None,
        attribution: Attribution,
        residuals: Array | None = None,
    ) -> None:
        """Hand the engine points that it did not ask for; with attribution, they count as spent."""
        outcome = self._outcome(values, constraints, residuals, paid=bool(attribution))
        with np.errstate(all="ignore"):
            self.engine.absorb(self.space.encode(rows), outcome, attribution)

    def estimate(self, row: Array, values: Array, constraints: Array) -> None:
        """In a noisy run, take the mean of these fresh draws at a point as the best."""
        evaluator, drawn = self._evaluator, np.isfinite(values)
        if self.settings.problem.noisy and drawn.any():
            mean = self._sign * values[drawn].mean(keepdims=True)
            constraints = constraints[drawn].mean(axis=0, keepdims=True)
            x, merit = self.space.encode(row[None])[0], float(evaluator.merit(mean, constraints)[0])
            if (sample := Sample(x, merit, float(mean[0]), constraints[0])).feasible:
                evaluator.settle_on(sample, int(drawn.sum()))

    def check_residuals(self, residuals: Array | None) -> None:
        """Refuse residuals (n, m) whose number differs from that of earlier evaluations."""
        if residuals is not None and self.residual_count not in (None, residuals.shape[1]):
            raise ConfigError(
                f"An evaluation gave {residuals.shape[1]:,} residuals, but earlier ones gave "
                f"{self.residual_count:,}. Give the same number at every point, with NaN where "
                "the model fails."
            )

    def _outcome(
        self, values: Array, constraints: Array | None, residuals: Array | None, paid: bool
    ) -> Outcome:
        objective, vectors = values.copy() if self._sign > 0 else -values, None
        if residuals is not None and (finite := np.isfinite(values)).any():
            self.check_residuals(residuals)
            self.residual_count = residuals.shape[1]
            vectors = [r.copy() if ok else None for r, ok in zip(residuals, finite, strict=True)]
        # A finite sum rules out failures, at a fraction of the cost of a mask.
        if not math.isfinite(sum(values.tolist())):
            failed = ~np.isfinite(values)
            objective[failed] = np.inf
            self.failures += int(np.count_nonzero(failed)) * paid
        if constraints is None:
            return Outcome(objective, np.empty((len(values), 0)), vectors)
        self.columns = max(self.columns or 0, constraints.shape[1])
        return Outcome(objective, constraints, vectors)

    @property
    def watched(self) -> bool:
        return self.on_iteration is not None or self.engine.stages.watched

    def tick(self, tick: Tick) -> None:
        """Show the end of an iteration to whoever watches."""
        self.iterations += tick.counts
        for iteration in tick.iterations:
            for name, observer in self.observers.items():
                try:
                    observer.observe(iteration)
                except Exception as error:
                    raise component_error(f"The observer {name!r}", error) from error
            if self._hook is not None:
                self._hook(iteration)
        if tick.counts and self.on_iteration is not None and self._stopping.halt is None:
            self.on_iteration()

    @property
    def best_value(self) -> float:
        """The best feasible value that the engine has seen, in the user's sign."""
        best = self._evaluator.best
        return self._sign * best.objective if best is not None and best.usable else np.nan

    def result(self) -> Result:
        return build_result(self, self._exchange.answered())
