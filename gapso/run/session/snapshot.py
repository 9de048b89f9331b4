"""A copy of a session's state, from which the fields of a Result are computed on demand."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gapso.config.copying import copied
from gapso.engine.engine import Engine
from gapso.engine.merit import violation
from gapso.engine.stages.stage_log import StageLog
from gapso.run.result import Optimum, Result, Spending
from gapso.run.results.findings import limits_at
from gapso.run.results.front import FrontPoint, RunFront
from gapso.run.results.log import EvaluationLog, LogSnapshot
from gapso.run.results.stages import LazyStages, RunStages, join_stages
from gapso.run.session.exchange import PartialBatch
from gapso.run.session.fit_summary import FitSummary, summarize_fit
from gapso.run.session.intake import Intake
from gapso.run.session.watcher import Watcher
from gapso.run.settings import Settings
from gapso.state.archive import Archive
from gapso.state.arrays import Array
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import DONE, Table

_FIELDS = attrs.fields_dict(Result)
IGNORED_CONSTRAINTS = (
    "Of the active constraints, the standard errors allow only for linear equalities."
)


class Snapshot:
    """Has an attribute for each field of `Result`, under the same name.

    Taking a snapshot is cheap. It copies whatever the run will go on to change, so that the
    attributes still describe this moment when they are read later.
    """

    def __init__(
        self,
        *,
        settings: Settings,
        engine: Engine,
        intake: Intake,
        watcher: Watcher,
        log: EvaluationLog,
        partial: PartialBatch | None,
        evaluations: int,
        stop_reason: str | None,
        remarks: Sequence[str],
    ) -> None:
        evaluator = engine.evaluator
        statistics = evaluator.statistics.copy() if partial is None else evaluator.preview(*partial)
        has_estimate = evaluator.estimate is not None
        self._settings = settings
        self._problem = settings.problem
        self._lowest_merit = evaluator.estimate if has_estimate else statistics.best
        self._objectives = settings.problem.objective_set
        self._front = None
        if self._objectives is not None:
            self._front = RunFront(
                self._problem, statistics.front, statistics.best, evaluator.measurement
            )
        self._history = list(evaluator.estimates) if has_estimate else statistics.history
        self._accounts = statistics.accounts
        self._draws = evaluator.draws
        self._refused_all = evaluator.guard is not None and not evaluations
        self._optima = copy.copy(engine.optima)
        self._archive: Archive | None = engine.context.archive
        self._rows_as_run = intake.rows_as_run
        self._has_constraint_values = intake.schema.is_fixed
        self._first_error = intake.first_error
        self._stop_reason = stop_reason
        self._remarks = tuple(remarks)
        self._evaluations = log.snapshot(partial, watcher.iterations, self._front)
        self._stages = _stages_now(engine.stages.log, self._evaluations, stop_reason, self._problem)
        self.nfev = evaluations
        self.nit = watcher.iterations
        self.failures = intake.failures
        self.seed = settings.seed
        self.observations = {name: one.findings() for name, one in watcher.observers.items()}
        self._is_robust = self._problem.fit_loss.is_robust
        self._remarks_on_derivatives = tuple(engine.context.derivative_check.remarks)
        fit = summarize_fit(engine, self._best) if self._problem.least_squares else FitSummary()
        self.residuals, self.stderr, self.covariance, self._remarks_on_fit = fit

    def result(self) -> Result:
        return Result(**{name.lstrip("_"): getattr(self, name) for name in _FIELDS})

    def lazy_result(self) -> Result:
        """Return a result that costs only as much as the fields that are read from it."""
        # The archive goes on changing, and is too large to copy.
        self._archive = None
        result = object.__new__(ResultSoFar)
        object.__setattr__(result, "_snapshot", self)
        return result

    @cached_property
    def _best(self) -> Table | None:
        """The row that the result shows. With several objectives, it is the compromise."""
        return self._lowest_merit if self._front is None else self._front.best

    @property
    def front(self) -> list[FrontPoint]:
        return [] if self._front is None else self._front.points(self._front_rows)

    def _front_rows(self, table: Table) -> Array:
        return self._rows_as_run(table.x, self._first_values(table))

    def _first_values(self, table: Table) -> list[float]:
        assert self._front is not None
        return list(self._front.values(table)[:, 0].tolist())

    def shown_values(self) -> set[float]:
        """Return the column `value` of all points that the result shows."""
        others = [one.fun for one in self.optima]
        if self._front is not None and self._front.table is not None:
            others = self._first_values(self._front.table)
        return {self._values.item(0), *others}

    @cached_property
    def row(self) -> Array | None:
        """The best point in the user's units. For a choice, it holds the index of the option."""
        return (
            None
            if self._best is None
            else self._rows_as_run(self._best.x, [self._values.item(0)])[0]
        )

    @property
    def x(self) -> Any:
        return None if self.row is None else self._problem.space.points(self.row[None].copy())[0]

    @property
    def fun(self) -> Any:
        values = self._values
        return values.item() if self._objectives is None else self._objectives.as_fun(values)

    @property
    def _values(self) -> Array:
        """The best point's value of each objective, in the user's signs."""
        if self._front is not None:
            return self._front.best_values
        if self._best is None or self._best.status[0] != DONE:
            return np.full(1, np.nan)
        return self._problem.sign * self._best.objective

    @cached_property
    def success(self) -> bool:
        return self._best is not None and bool(self._best.usable[0])

    @property
    def feasible(self) -> bool:
        return self._best is not None and bool(self._best.feasible[0]) and self._knows_constraints

    @property
    def violation(self) -> float:
        if self._best is None or not self._knows_constraints:
            return math.nan
        return total_violation(self._best)

    @property
    def _knows_constraints(self) -> bool:
        """Until an evaluation succeeds or is refused, nothing is known of the constraints."""
        if not self._problem.constraints or self._has_constraint_values:
            return True
        return self._best is not None and self._best.constraints.size > 0

    @property
    def outputs(self) -> dict[str, Any]:
        return {} if self._best is None else dict(self._best.outputs[0] or {})

    @cached_property
    def limits(self) -> dict[str, str]:
        if self._best is None or self.row is None or not self.success or self._front is not None:
            return {}
        archive = self._archive
        samples = None
        if archive is not None:
            samples = Table.pending(len(archive), x=archive.x, constraints=archive.constraints)
        return limits_at(self._problem, self.row, self._best, samples)

    @property
    def _limits(self) -> dict[str, str]:
        return self.limits

    @property
    def config(self) -> dict[str, Any]:
        config: dict[str, Any] = copied(self._settings.config.resolved)
        return config

    @property
    def history(self) -> Array:
        return history_rows(self._history, self.nfev, self._problem.sign)

    @property
    def behaviors(self) -> dict[str, Spending]:
        recipes = self._settings.config.recipes.values()
        unused = {entry.label: Spending(0, 0) for recipe in recipes for entry in recipe.entries}
        return unused | spending(self._accounts, of_behaviors=True)

    @property
    def other(self) -> dict[str, Spending]:
        return spending(self._accounts, of_behaviors=False)

    @property
    def optima(self) -> list[Optimum]:
        if self._best is None or not self.success or self._objectives is not None:
            return []
        optima = copy.copy(self._optima)
        optima.add(self._best.x[0], self._best.objective.item(), self._archive)
        values = (self._problem.sign * optima.objective).tolist()
        points = self._problem.space.points(self._rows_as_run(optima.x, values))
        return [Optimum(x, fun) for x, fun in zip(points, values, strict=True)]

    @property
    def message(self) -> str:
        sentences = [self._stop_reason or "Still running."]
        sentences += self._remarks_on_derivatives
        if self._best is not None:
            sentences += self._remarks_on_best(self._best)
        if self._stop_reason is not None:
            sentences += self._remarks_on_fit
            if self.covariance is not None and self.limits.get("Active"):
                sentences.append(IGNORED_CONSTRAINTS)
        if self._first_error is not None:
            sentences.append(f"{self.failures:,} failed. The first error: {self._first_error}")
        return " ".join([*sentences, *self._remarks])

    def _remarks_on_best(self, best: Table) -> list[str]:
        problem = self._problem
        has_value = best.status[0] == DONE
        sentences = []
        if not has_value and not self._refused_all:
            sentences.append("No evaluation gave a finite value.")
            if problem.least_squares:
                sentences.append(
                    "One NaN or infinite residual is enough, so leave out missing data."
                )
        elif self._front is not None:
            sentences += self._front.remarks_on_noise()
        elif has_value and problem.noisy and self._draws > 1:
            sentences.append(f"The value is the mean of {self._draws:,} fresh evaluations.")
        elif has_value and problem.noisy:
            sentences.append("The value is a single noisy draw.")
        if not best.feasible[0] and (has_value or self._refused_all):
            sentences.append("No feasible point was found; this one breaks the constraints least.")
        if self._front is not None:
            sentences += self._front.remarks_on_reference()
        if self.success:
            sentences += [
                f"The variable {label} ran to the end of the search on its open side: the "
                "objective may be unbounded. Give a bound, or a larger x0 or scale."
                for label in problem.space.at_reach(problem.space.decode(best.x)[0])[:1]
            ]
        return sentences


class ResultSoFar(Result):
    """A result that takes each field from its snapshot when the field is first read."""

    __slots__ = ("_snapshot",)

    def __getattr__(self, name: str) -> Any:
        if name not in _FIELDS:
            raise AttributeError(f"'Result' object has no attribute {name!r}")
        value = getattr(self._snapshot, name)
        object.__setattr__(self, name, value)
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Result,), self.__getstate__()


def _stages_now(
    log: StageLog, evaluations: LogSnapshot, stop_reason: str | None, problem: ProblemSpec
) -> LazyStages:
    entries = log.entries
    count = len(entries)
    running = log.running

    def build() -> RunStages:
        return join_stages(
            entries[:count],
            running,
            evaluations.totals(),
            stop_reason,
            maximize=problem.maximize,
            noisy=problem.noisy,
            has_front=problem.objective_set is not None,
        )

    return LazyStages(build)


def history_rows(history: list[tuple[int, float]], nfev: int, sign: float) -> Array:
    """Return `Result.history`: in the user's sign, and with a last row at `nfev` evaluations."""
    if history and history[-1][0] < nfev:
        history = [*history, (nfev, history[-1][1])]
    rows = np.array(history, dtype=float).reshape(-1, 2)
    rows[:, 1] *= sign
    return rows


def spending(
    accounts: dict[tuple[str, bool], list[int]], of_behaviors: bool
) -> dict[str, Spending]:
    """Return the evaluations and improvements of each behavior, or of each other source."""
    return {
        label: Spending(*account)
        for (label, is_behavior), account in accounts.items()
        if is_behavior == of_behaviors
    }


def total_violation(best: Table) -> float:
    """Return by how much one row breaks the constraints. A failed row may lack some of them."""
    known = best.constraints[~np.isnan(best.constraints)]
    broken_anyway = best.status[0] != DONE and (known > 0).any()
    return float(violation(known[None] if broken_anyway else best.constraints)[0])
