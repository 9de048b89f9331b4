"""Drives the engine: hands out its points within the budget, and takes the user's values."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Set

import attrs
import numpy as np

from gapso.engine.assessments.reevaluation import REEVALUATION
from gapso.engine.batch import Source, Wants, attribution_of
from gapso.engine.engine import Engine
from gapso.engine.evaluation.measurement import Measurement
from gapso.engine.optima import Optima
from gapso.engine.stages.stage_log import Entry, StageLog
from gapso.run.evaluation.missing_data import MissingData
from gapso.run.result import Result
from gapso.run.results.log import EvaluationLog
from gapso.run.session.batch_exchange import BatchExchange
from gapso.run.session.exchange import Exchange
from gapso.run.session.intake import Intake, add_objective
from gapso.run.session.journal import Journal
from gapso.run.session.snapshot import Snapshot
from gapso.run.session.stopping import Stopping, reason_for
from gapso.run.session.watcher import Watcher
from gapso.run.settings import Settings
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.schema import Schema
from gapso.state.table import DERIVATIVES, DONE, Table, stretches


class Session:
    """Points go out as rows, each under a number, its place, and may be answered in any order.

    A synchronous run has one batch open at a time. It checks the target and patience between
    batches, so that the way in which a batch is evaluated never changes the result. A `stream`
    other than 0 gives the seed other draws.

    Other code reads a session's attributes, but changes it only by calling its methods.
    """

    def __init__(self, settings: Settings, stream: int = 0) -> None:
        self.problem = settings.problem
        self.space = settings.problem.space
        if self.space.dimension:
            for recipe in settings.config.recipes.values():
                recipe.size(self.space.dimension)
        engine = Engine(self.problem, settings.config, settings.seed + (stream << 128))
        self._engine = engine
        self._context = engine.context
        self._stopping = Stopping(engine, settings)
        self.adopt(settings)
        if engine.assessment is not None:
            engine.assessment.goal_met = self._stopping.check_goal
        self._watcher = watcher = Watcher(settings.observers)
        engine.stages.watched = watcher.wants_iterations
        self._intake = Intake(self.problem)
        self._log = log = EvaluationLog(self.problem, lambda: engine.evaluator.statistics.front)
        engine.evaluator.log = lambda table, sources: log.add(table, sources, watcher.iterations)
        self._exchange = self._open_exchange(self.space.encode(settings.x0))
        self._released: set[int] = set()
        self._out: set[int] = set()
        self._journal: Journal[Session] | None = None
        self._remarks: list[str] = []
        self._missing_data = MissingData()

    def _open_exchange(self, x0: Array) -> Exchange:
        if not self.problem.asynchronous:
            return BatchExchange(self._engine, x0, self._watcher, self._stop_reason)
        from gapso.run.session.point_exchange import PointExchange

        check_goal = self._stopping.check_goal
        return PointExchange(self._engine, x0, self._watcher, self._stop_reason, check_goal)

    def record_in(self, journal: Journal["Session"]) -> None:
        """Tell the journal everything from now on. A replay comes before this call."""
        self._journal = journal
        self._log.read_all = journal.read_table

    def call_each_iteration(self, callback: Callable[[], object]) -> None:
        self._watcher.set_callback(lambda: self._stopping.halt or callback())

    def leave_search_when(self, is_late: Callable[[], bool]) -> None:
        """Stop looking for a new point once `is_late` returns true.

        Without this, a search whose points are all refused or known would ignore the time limit.
        It takes effect only after the run has a first point.
        """
        evaluator = self._engine.evaluator
        self._watcher.is_late = lambda: evaluator.best is not None and is_late()

    @contextlib.contextmanager
    def replaying(self) -> Iterator[None]:
        """Suppress warnings about derivatives, which the original run has already shown."""
        self._context.derivative_check.is_quiet = True
        try:
            yield
        finally:
            self._context.derivative_check.is_quiet = False

    def add_remarks(self, *sentences: str) -> None:
        """Add sentences to the result's message."""
        self._remarks += sentences

    def adopt(self, settings: Settings) -> None:
        """Go on under another budget, batch size, target or patience."""
        self.settings = attrs.evolve(settings, problem=self.problem)
        self._stopping.adopt(settings)
        self._engine.set_limits(settings.budget, settings.batch_size)

    def resize(self, batch_size: int) -> None:
        """Go on with another number of workers."""
        if batch_size != self.settings.batch_size:
            self.adopt(attrs.evolve(self.settings, batch_size=batch_size))
            if self._journal is not None:
                self._journal.adopted(self)

    def stop(self, reason: str) -> None:
        self._stopping.halt = self._stopping.halt or reason

    def abort(self, error: BaseException) -> None:
        """End the run on an exception, and attach the result so far to it."""
        self._stopping.halt = reason_for(error)
        # Frozen exceptions refuse plain assignment, but all exceptions have a dict.
        vars(error)["gapso_result"] = self.result()

    def close(self) -> None:
        """Release the run file, and close the behaviors."""
        journal = self._journal
        self._journal = None
        try:
            if journal is not None:
                journal.close(self)
        finally:
            self._engine.stages.open_behaviors.close_all()

    def close_behaviors_if_over(self) -> None:
        """Close the behaviors if the run has stopped, and no value can still reach them."""
        behaviors = self._engine.stages.open_behaviors
        if behaviors and not (self._out or self._released) and (reason := self.stop_reason):
            # A better point that is told later could otherwise renew the run's patience.
            self.stop(reason)
            behaviors.close_all()

    @property
    def evaluations(self) -> int:
        return self._context.evaluations + self._exchange.held

    @property
    def iterations(self) -> int:
        return self._watcher.iterations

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
    def schema(self) -> Schema:
        """The widths that the columns of further evaluations must have."""
        return self._intake.schema

    @property
    def output_names(self) -> Set[str]:
        """The names of the outputs that evaluations have given so far."""
        return self._intake.output_names

    @property
    def optima(self) -> Optima:
        return self._engine.optima

    @property
    def measurement(self) -> Measurement | None:
        """In a noisy run with several objectives, the points that were last measured."""
        return self._engine.evaluator.measurement

    @property
    def has_wrong_derivatives(self) -> bool:
        return bool(self._context.derivative_check.remarks)

    @property
    def stage_log(self) -> StageLog:
        return self._engine.stages.log

    @property
    def best_value(self) -> float:
        """The best feasible value that the engine has seen, in the user's sign."""
        best = self._engine.evaluator.best
        if best is None or not best.usable[0]:
            return np.nan
        return self.problem.sign * float(best.objective[0])

    @property
    def front_size(self) -> int:
        """With several objectives, the number of points on the front that the engine has seen."""
        front = self._engine.evaluator.statistics.front
        return 0 if front is None else len(front)

    def _stop_reason(self) -> str | None:
        exchange = self._exchange
        return self._stopping.reason(self._context.evaluations + exchange.held, exchange.over)

    stop_reason = property(_stop_reason, doc="Why the run is over, or None while it is not.")

    def take(self, count: int) -> Indices:
        """Return the places of up to this many further points; released ones come first."""
        if self.stop_reason is not None:
            return np.empty(0, dtype=np.intp)
        exchange = self._exchange
        taken_before = exchange.taken
        batches_before = exchange.batches
        count = max(0, min(count, self._context.budget - self.evaluations - len(self._out)))
        places = sorted(self._released)[:count]
        self._released.difference_update(places)
        places += exchange.take(count - len(places))
        self._out.update(places)
        has_new_batch = exchange.batches != batches_before
        if self._journal is not None and (places or has_new_batch):
            has_new_points = self.problem.asynchronous and exchange.taken != taken_before
            self._journal.asked(has_new_points or has_new_batch)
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
        if self._journal is not None:
            self._journal.asked(between_batches)
        return self.space.decode(x)

    def open_places(self) -> Indices:
        """Return the unanswered places that fit the budget; `open_batch` gives their rows."""
        return self._exchange.open_places()

    def rows_at(self, places: Indices) -> Array:
        return self.space.decode(self._exchange.points_at(places))

    def sources_at(self, places: Indices) -> list[Source]:
        """Return who asked for the points at these places."""
        return self._exchange.sources_at(places)

    def wants_at(self, places: Indices | None) -> Wants | None:
        """Return the derivatives that are asked for at these places, or None if there are none.

        None stands for the open places.
        """
        return self._exchange.wants_at(places)

    def check_for_missing_data(self, table: Table) -> None:
        """Raise an error if a fit has failed at many points, always in the same residuals."""
        if not self.schema.is_fixed:
            self._missing_data.check(table)

    def answer(self, places: Indices | None, table: Table, as_asked: Mask | None = None) -> None:
        """Take the evaluations of open places; None means the first of them.

        If the table has the column `row`, those points were evaluated in place of the asked ones.
        The search takes them over, except in the rows that `as_asked` marks.
        """
        has_rows = "row" in vars(table)
        if self._journal is None and not (has_rows or self._out or self._released):
            self._exchange.answer(places, self._intake.prepare(table, paid=True))
            return
        listed = self.open_places()[: len(table)] if places is None else places
        for_search = self._substituted(listed, table, as_asked) if has_rows else table
        for_search = self._intake.prepare(for_search, paid=True)
        try:
            if self._journal is not None:
                self._journal.answered(self, listed, table)
        finally:
            self._out.difference_update(listed.tolist())
            self._released.difference_update(listed.tolist())
            self._exchange.answer(listed, for_search)
        if self._journal is not None and self.measurement is not None:
            self._journal.measured(self)

    def _substituted(self, places: Indices, table: Table, as_asked: Mask | None) -> Table:
        """Return the table with the search's points for its rows, if any differs from the asked."""
        x = self._exchange.points_at(places)
        asked = self.space.decode(x)
        if not np.count_nonzero(table.row != asked):
            return table.without("row")
        if as_asked is not None:
            self._intake.note_as_run(asked[as_asked], table.take(as_asked))
            table = table.with_columns(row=np.where(as_asked[:, None], asked, table.row))
        table = self._intake.moved_inside(table)
        moved = (table.row != asked).any(axis=1)
        x[moved] = self.space.encode(table.row[moved])
        return table.without("row").with_columns(x=x)

    def enter(self, table: Table) -> None:
        """Take points that the search does not wait for. Only `paid` rows cost budget."""
        for rows in stretches(table.paid):
            part = table.take(rows)
            if part.paid[0]:
                self._enter(self._intake.moved_inside(part))
                continue
            inside = self.space.contains(part.row)
            for stretch in stretches(inside):
                (self._enter if inside[stretch.start] else self._log_only)(part.take(stretch))
        if self._journal is not None:
            self._journal.entered(self, table)

    def _enter(self, table: Table) -> None:
        attribution = attribution_of(table)
        table = self._intake.prepare(table, paid=bool(attribution))
        with np.errstate(all="ignore"):
            self._engine.absorb(table.with_columns(x=self.space.encode(table.row)), attribution)

    def _log_only(self, table: Table) -> None:
        """Put points in the result's table, as far as the search's coordinates can hold them."""
        with np.errstate(all="ignore"):
            table = table.with_columns(x=self.space.encode(table.row))
            held = np.isclose(self.space.decode(table.x), table.row, rtol=1e-12, atol=0).all(axis=1)
        if held.any():
            # Such a point is never the run's best.
            table = table.take(np.asarray(held)).with_columns(objective=np.full(held.sum(), np.inf))
            self._log.add(table, [], self.iterations)

    def restore(self, table: Table) -> None:
        """Take evaluations of an earlier search of this run, and count on from its iterations."""
        # The user may have corrected the derivatives since, and they are cheap to ask for again.
        self.enter(table.without(*DERIVATIVES))
        self._watcher.iterations = int(table.iteration[-1])
        # A noisy run that is over ended by measuring its best point, and that estimate still holds.
        is_draw = (table.source == REEVALUATION.label) & (table.row == table.row[-1]).all(axis=1)
        if self.problem.noisy and self.problem.objective_set is None and is_draw[-1]:
            draws = add_objective(table.take(stretches(is_draw)[-1]), self.problem)
            estimate = draws.mean().with_columns(x=self.space.encode(draws.row[:1]))
            if estimate.usable[0]:
                evaluator = self._engine.evaluator
                evaluator.set_estimate(evaluator.merit.rate(estimate), draws.count(DONE))

    def restore_measurement(self, measurement: Measurement) -> None:
        """Restore the measurement of an earlier search. Its points are in the column `row`."""
        means = measurement.means.with_columns(x=self.space.encode(measurement.means.row))
        self._engine.evaluator.measurement = Measurement(means.without("row"), measurement.draws)

    def restore_optima(self, rows: Array, values: Array) -> None:
        """Take the points on which the stages of an earlier search converged."""
        inside = self.space.contains(rows)
        for x, value in zip(self.space.encode(rows[inside]), values[inside].tolist(), strict=True):
            self._engine.optima.add(x, self.problem.sign * value)

    def restore_stages(self, entries: Iterable[Entry], count: int) -> None:
        """Take the notes on the `count` stages of earlier searches, and number on from them."""
        self.stage_log.restore(entries, count)

    def forget_beaten_rows(self) -> None:
        """Free what `as_asked` has noted for points that the result can no longer show."""
        if self._intake.has_rows_as_run:
            self._intake.keep_rows_as_run(self.snapshot().shown_values())

    def result(self) -> Result:
        return self.snapshot().result()

    def snapshot(self) -> Snapshot:
        return Snapshot(
            settings=self.settings,
            engine=self._engine,
            intake=self._intake,
            watcher=self._watcher,
            log=self._log,
            partial=self._exchange.partial_batch(),
            evaluations=self.evaluations,
            stop_reason=self.stop_reason,
            remarks=self._remarks,
        )
