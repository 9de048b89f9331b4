"""Chooses the best point of a noisy run, by evaluating candidates again."""

import math
from collections.abc import Generator

import numpy as np

from gapso.engine.assessments.assessment import Ask, Back, Out
from gapso.engine.assessments.reevaluation import REEVALUATION, Reevaluation
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.state.arrays import Array
from gapso.state.columns import exact_mean
from gapso.state.table import DONE, Table

# The winner's value comes from draws that played no part in choosing it, so it has no bias.
CONFIRMATION_FRACTION = 0.3
DRAWS_PER_CANDIDATE = 8
# The likeliest candidate stays ahead unless it is beaten by this many standard errors.
HEAD_START = 1.5


class Race(Reevaluation):
    """Successive halving, and then a measurement of the winner: the evaluator's `estimate`."""

    final_fraction = 0.1
    early_fraction = 0.03
    least_search_ratio = 10

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self._deviation = 0.0
        """Of the noise, as the latest repeats show it."""

    def _assess(self, cost: int, ask: Ask[Out, Back]) -> Generator[Out, Back, None]:
        evaluator = self.evaluator
        self.may_hurry = True
        draws = cost
        selection = math.floor(cost * (1 - CONFIRMATION_FRACTION))
        x = self._candidates()[: max(1, selection // DRAWS_PER_CANDIDATE)]
        has_constraints = self.context.schema.widths["constraints"] > 0
        if len(x) == 1 and has_constraints and evaluator.best is not None and cost > 1:
            # An average of feasible points need not be feasible, and it has no rival to lose to.
            trial = yield from self._means(x, 1, ask)
            x = x if trial.usable[0] else evaluator.best.x
            draws -= 1
        rounds = math.ceil(math.log2(len(x)))
        totals = np.zeros(len(x))
        favourite = np.arange(len(x)) == 0
        count = 0
        for _ in range(rounds):
            repeats = max(1, selection // (rounds * len(x)))
            totals = totals + repeats * (yield from self._means(x, repeats, ask)).merit
            count += repeats
            draws -= repeats * len(x)
            lead = favourite * HEAD_START * self._deviation * math.sqrt(2 * count)
            better = np.argsort(totals - lead, kind="stable")[: math.ceil(len(x) / 2)]
            x = x[better]
            totals = totals[better]
            favourite = favourite[better]
        self.may_hurry = False
        winner = yield from self._means(x, draws, ask)
        has_feasible_rival = evaluator.best is not None and evaluator.best.usable[0]
        if winner.status[0] == DONE and (winner.feasible[0] or not has_feasible_rival):
            evaluator.set_estimate(winner, draws)

    def _means(self, x: Array, repeats: int, ask: Ask[Out, Back]) -> Generator[Out, Back, Table]:
        """Evaluate each point this many times, and return a row with the means for each."""
        table = yield from ask(np.repeat(x, repeats, axis=0), REEVALUATION)
        means = []
        deviations = []
        for index in range(len(x)):
            draws = table.take(slice(index * repeats, (index + 1) * repeats))
            means.append(draws.mean())
            if len(values := draws.objective[draws.status == DONE]):
                deviations.append(np.abs(values - means[-1].objective[0]).mean())
        # A normal distribution's standard deviation is 1.25 times its mean absolute one.
        self._deviation = 1.25 * float(np.median(deviations or [0.0]))
        estimates = Table.concat(means).with_columns(x=x.copy())
        self.context.schema.adopt(estimates)
        return self.evaluator.merit.rate(estimates)

    def _candidates(self) -> Array:
        """Return points worth a race, likeliest first. Averaging points averages out luck."""
        archive = self.context.archive
        space = self.context.space
        assert self.evaluator.statistics.best is not None
        luckiest = self.evaluator.statistics.best.x[0]
        order = np.argsort(archive.value, kind="stable")
        ranked = archive.x[order]
        count = len(order)
        latest = archive.x[order[order >= count - max(1, count // 5)]]
        points = [exact_mean(latest[: len(latest) // 2])] if len(latest) >= 4 else []
        points.append(ranked[0] if count else luckiest)
        if self.evaluator.estimate is not None:
            points.append(self.evaluator.estimate.x[0])
        for group, divisor in [(ranked, 30), (ranked, 8), (latest, 10), (ranked, 200)]:
            if len(group) >= 2 * divisor:
                points.append(exact_mean(group[: len(group) // divisor]))
        points += list(ranked[1:2])
        x = space.snap(np.clip(points, space.lower, space.upper))
        if (guard := self.evaluator.guard) is not None:
            x, constraints = guard.admit(np.vstack([x, luckiest]))
            x = x[(constraints <= 0).all(axis=1) | (np.arange(len(x)) == len(x) - 1)]
        return x[np.sort(np.unique(x, axis=0, return_index=True)[1])]
