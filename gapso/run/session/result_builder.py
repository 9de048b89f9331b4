"""Turns a session's books into a Result."""

import copy
from typing import Protocol

import numpy as np

from gapso.components.observer import Observer
from gapso.config.copying import copied
from gapso.engine.engine import Engine
from gapso.engine.evaluation.statistics import Sample
from gapso.engine.merit import violation
from gapso.run.result import Optimum, Result, Spending
from gapso.run.results.log import EvaluationLog
from gapso.run.session.exchange import Answered
from gapso.run.settings import Settings
from gapso.state.arrays import Array, row_keys


class Books(Protocol):
    """What is read of a session."""

    settings: Settings
    engine: Engine
    log: EvaluationLog
    observers: dict[str, Observer]
    iterations: int
    failures: int
    first_error: str | None
    columns: int | None
    remarks: list[str]
    as_run: dict[tuple[bytes, float], Array]

    @property
    def evaluations(self) -> int: ...

    @property
    def stop_reason(self) -> str | None: ...


def build_result(books: Books, answered: Answered | None) -> Result:
    """`answered` is the part of an open batch that the engine has not seen yet."""
    settings, evaluator = books.settings, books.engine.evaluator
    statistics = evaluator.statistics if answered is None else evaluator.preview(*answered)
    best, history = statistics.best, statistics.history
    if evaluator.estimate is not None:
        best, history = evaluator.estimate, evaluator.estimates
    if history and history[-1][0] < books.evaluations:
        history = [*history, (books.evaluations, history[-1][1])]
    spending: dict[bool, dict[str, Spending]] = {True: {}, False: {}}
    for recipe in settings.config.recipes.values():
        spending[True].update({entry.label: Spending(0, 0) for entry in recipe.entries})
    for (label, is_behavior), account in statistics.accounts.items():
        spending[is_behavior][label] = Spending(*account)
    # Until an evaluation succeeds or is refused, nothing is known of the constraints.
    checked = books.columns is not None or evaluator.columns > 0 or not settings.problem.constraints
    fit = None
    if settings.problem.least_squares:
        from gapso.run.session.fit_summary import summarize_fit

        fit = summarize_fit(books.engine, best, answered)
    fun = settings.problem.sign * best.objective if best and best.objective < np.inf else np.nan
    return Result(
        x=None
        if best is None
        else settings.problem.space.points(_rows(books, best.x[None], [fun]))[0],
        fun=fun,
        success=best is not None and best.usable,
        feasible=best is not None and best.feasible and checked,
        message=_message(books, best, fit.remarks if fit else []),
        nfev=books.evaluations,
        nit=books.iterations,
        failures=books.failures,
        seed=settings.seed,
        violation=_violation(best) if best and checked else np.nan,
        config=copied(settings.config.resolved),
        optima=_optima(books, best),
        history=np.array(history, dtype=float).reshape(-1, 2) * [1.0, settings.problem.sign],
        behaviors=spending[True],
        other=spending[False],
        observations={name: one.findings() for name, one in books.observers.items()},
        residuals=fit.residuals if fit else None,
        stderr=fit.stderr if fit else None,
        evaluations=books.log.snapshot([] if answered is None else [answered], books.iterations),
    )


def _rows(books: Books, x: Array, values: list[float]) -> Array:
    """Return the rows that were really evaluated for these points, given their values."""
    rows = books.settings.problem.space.decode(x)
    for row, key in zip(rows, zip(row_keys(rows), values, strict=True), strict=True):
        row[:] = books.as_run.get(key, row)
    return rows


def _violation(best: Sample) -> float:
    known = best.constraints[~np.isnan(best.constraints)]
    broken_anyway = best.objective == np.inf and (known > 0).any()
    return float(violation((known if broken_anyway else best.constraints)[None])[0])


def _message(books: Books, best: Sample | None, on_the_fit: list[str]) -> str:
    evaluator, space, reason = (
        books.engine.evaluator,
        books.settings.problem.space,
        books.stop_reason,
    )
    sentences = [reason or "Still running."]
    refused_all = evaluator.guard is not None and not books.evaluations
    if best is not None and best.objective == np.inf and not refused_all:
        sentences.append("No evaluation gave a finite value.")
        if books.settings.problem.least_squares:
            sentences.append("One NaN or infinite residual is enough, so leave out missing data.")
    elif best is not None and best.objective < np.inf and books.settings.problem.noisy:
        kind = f"the mean of {evaluator.draws:,} fresh evaluations"
        sentences.append(f"The value is {kind if evaluator.draws > 1 else 'a single noisy draw'}.")
    if best is not None and not best.feasible and (best.objective < np.inf or refused_all):
        sentences.append("No feasible point was found; this one breaks the constraints least.")
    if best is not None and best.usable:
        sentences += [
            f"The variable {label} ran to the end of the search on its open side: the objective "
            "may be unbounded. Give a bound, or a larger x0 or scale."
            for label in space.at_reach(space.decode(best.x[None])[0])[:1]
        ]
    if reason is not None:
        sentences += on_the_fit
    if books.first_error is not None:
        sentences.append(f"{books.failures:,} failed. The first error: {books.first_error}")
    return " ".join(sentences + books.remarks)


def _optima(books: Books, best: Sample | None) -> list[Optimum]:
    if best is None or not best.usable:
        return []
    optima, space = copy.copy(books.engine.optima), books.settings.problem.space
    optima.add(best.x, best.objective)
    values = (books.settings.problem.sign * optima.objective).tolist()
    points = space.points(_rows(books, optima.x, values))
    return [Optimum(x, fun) for x, fun in zip(points, values, strict=True)]
