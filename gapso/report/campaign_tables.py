"""The tables of a campaign's page, as rows for its template."""

import attrs
import numpy as np

from gapso.campaign import statistics
from gapso.campaign.comparison import Comparison
from gapso.report.formats import function_title
from gapso.state.arrays import Array

RUN_TIME_EXPONENTS = (1, 0, -1, -3, -5, -8)
HYPERVOLUME_EXPONENTS = (0, -1, -2, -3, -4, -5)
CHECKPOINTS = (10, 100, 1000, 10_000)
"""For winning proportions, in evaluations per dimension."""


@attrs.frozen
class RunTimes:
    """One function at one dimension. Each array has a row for each config."""

    function: str
    runs: int
    expected: Array
    successes: Array
    median_errors: Array
    median_hypervolumes: Array
    verdicts: Array


@attrs.frozen
class Duel:
    """One config against the baseline at one budget."""

    wins: float
    ties: float
    baseline_error: float
    own_error: float


def run_time_exponents(comparison: Comparison) -> tuple[int, ...]:
    return HYPERVOLUME_EXPONENTS if comparison.by_hypervolume else RUN_TIME_EXPONENTS


def run_times(problem: Comparison, verdicts: Array) -> RunTimes:
    shown = [np.abs(problem.targets - 10.0**e).argmin() for e in run_time_exponents(problem)]
    times = problem.times[..., shown]
    expected = [
        [statistics.expected_run_time(column, spent) for column in own.T]
        for own, spent in zip(times, problem.spent, strict=True)
    ]
    return RunTimes(
        function_title(problem.cases[0].function),
        len(problem.cases),
        np.array(expected),
        np.isfinite(times).sum(axis=1),
        np.median(problem.errors_at(), axis=1),
        np.median(problem.relative_hypervolumes(), axis=1),
        verdicts,
    )


def duel_budgets(comparison: Comparison) -> list[float]:
    """Return the checkpoints within the budget; infinity stands for the end."""
    return [budget for budget in CHECKPOINTS if budget < comparison.longest_budget] + [np.inf]


def duels(comparison: Comparison, budgets: list[float]) -> list[list[Duel]]:
    """Return a row for each config after the baseline, and a column for each budget."""
    errors = [[problem.errors_at(budget) for problem in comparison.problems] for budget in budgets]
    return [[_duel(at, row) for at in errors] for row in range(1, len(comparison.labels))]


def _duel(problems: list[Array], row: int) -> Duel:
    measures = [
        (
            *statistics.winning_proportion(errors[0], errors[row]),
            *statistics.relative_error(errors[0], errors[row]),
        )
        for errors in problems
    ]
    return Duel(*np.mean(measures, axis=0).tolist())
