"""Turns the state of a session into a Result."""

import copy
import math

import attrs
import numpy as np

from gapso.config.copying import copied
from gapso.engine.engine import Engine
from gapso.engine.merit import violation
from gapso.run.result import Optimum, Result, Spending
from gapso.run.results.log import EvaluationLog
from gapso.run.session.exchange import PartialBatch
from gapso.run.session.intake import Intake
from gapso.run.session.watcher import Watcher
from gapso.run.settings import Settings
from gapso.state.table import DONE, Table


@attrs.frozen(kw_only=True)
class ResultBuilder:
    settings: Settings
    engine: Engine
    intake: Intake
    watcher: Watcher
    log: EvaluationLog
    partial: PartialBatch | None
    evaluations: int
    stop_reason: str | None
    remarks: list[str]

    def build(self) -> Result:
        settings = self.settings
        problem = settings.problem
        evaluator = self.engine.evaluator
        statistics = evaluator.statistics
        if self.partial is not None:
            statistics = evaluator.preview(*self.partial)
        best, history = statistics.best, statistics.history
        if evaluator.estimate is not None:
            best, history = evaluator.estimate, evaluator.estimates
        if history and history[-1][0] < self.evaluations:
            history = [*history, (self.evaluations, history[-1][1])]
        spending: dict[bool, dict[str, Spending]] = {True: {}, False: {}}
        for recipe in settings.config.recipes.values():
            spending[True].update({entry.label: Spending(0, 0) for entry in recipe.entries})
        for (label, is_behavior), account in statistics.accounts.items():
            spending[is_behavior][label] = Spending(*account)
        # Until an evaluation succeeds or is refused, nothing is known of the constraints.
        checked = not problem.constraints or self.intake.schema.is_fixed
        checked = checked or (best is not None and best.constraints.size > 0)
        fit = None
        if problem.least_squares:
            from gapso.run.session.fit_summary import summarize_fit

            fit = summarize_fit(self.engine, best)
        fun = math.nan
        if best is not None and best.status[0] == DONE:
            fun = problem.sign * best.objective.item()
        x = None
        if best is not None:
            x = problem.space.points(self.intake.rows_as_run(best.x, [fun]))[0]
        return Result(
            x=x,
            fun=fun,
            success=best is not None and bool(best.usable[0]),
            feasible=best is not None and bool(best.feasible[0]) and checked,
            message=self._message(best, fit.remarks if fit else []),
            nfev=self.evaluations,
            nit=self.watcher.iterations,
            failures=self.intake.failures,
            seed=settings.seed,
            violation=total_violation(best) if best is not None and checked else np.nan,
            config=copied(settings.config.resolved),
            optima=self._optima(best),
            history=np.array(history, dtype=float).reshape(-1, 2) * [1.0, problem.sign],
            behaviors=spending[True],
            other=spending[False],
            observations={name: one.findings() for name, one in self.watcher.observers.items()},
            residuals=fit.residuals if fit else None,
            stderr=fit.stderr if fit else None,
            outputs={} if best is None else dict(best.outputs[0] or {}),
            evaluations=self.log.snapshot(self.partial, self.watcher.iterations),
        )

    def _message(self, best: Table | None, on_the_fit: list[str]) -> str:
        sentences = [self.stop_reason or "Still running."]
        if best is not None:
            sentences += self._on_the_best(best)
        if self.stop_reason is not None:
            sentences += on_the_fit
        if (error := self.intake.first_error) is not None:
            sentences.append(f"{self.intake.failures:,} failed. The first error: {error}")
        return " ".join(sentences + self.remarks)

    def _on_the_best(self, best: Table) -> list[str]:
        evaluator = self.engine.evaluator
        problem = self.settings.problem
        has_value = best.status[0] == DONE
        refused_all = evaluator.guard is not None and not self.evaluations
        sentences = []
        if not has_value and not refused_all:
            sentences.append("No evaluation gave a finite value.")
            if problem.least_squares:
                sentences.append(
                    "One NaN or infinite residual is enough, so leave out missing data."
                )
        elif has_value and problem.noisy and evaluator.draws > 1:
            sentences.append(f"The value is the mean of {evaluator.draws:,} fresh evaluations.")
        elif has_value and problem.noisy:
            sentences.append("The value is a single noisy draw.")
        if not best.feasible[0] and (has_value or refused_all):
            sentences.append("No feasible point was found; this one breaks the constraints least.")
        if best.usable[0]:
            sentences += [
                f"The variable {label} ran to the end of the search on its open side: the "
                "objective may be unbounded. Give a bound, or a larger x0 or scale."
                for label in problem.space.at_reach(problem.space.decode(best.x)[0])[:1]
            ]
        return sentences

    def _optima(self, best: Table | None) -> list[Optimum]:
        if best is None or not best.usable[0]:
            return []
        problem = self.settings.problem
        optima = copy.copy(self.engine.optima)
        optima.add(best.x[0], best.objective.item())
        values = (problem.sign * optima.objective).tolist()
        points = problem.space.points(self.intake.rows_as_run(optima.x, values))
        return [Optimum(x, fun) for x, fun in zip(points, values, strict=True)]


def total_violation(best: Table) -> float:
    """Return by how much one row breaks the constraints. A failed row may lack some of them."""
    known = best.constraints[~np.isnan(best.constraints)]
    broken_anyway = best.status[0] != DONE and (known > 0).any()
    return float(violation(known[None] if broken_anyway else best.constraints)[0])
