"""In an asynchronous run: the points that are out, and who waits for each."""

from typing import NamedTuple

from gapso.engine.batch import Outcome, Scores, Source
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.policies.requests import Request
from gapso.engine.policies.tasks import Lane
from gapso.state.arrays import Array, row_keys


class Pending(NamedTuple):
    x: Array
    """(1, D)."""
    source: Source
    key: bytes
    askers: list[tuple[Request, int, bool]]
    """Each request that waits for it, the row there, and whether that was projected."""


class Dispatch:
    """Sends a point out unless it is refused, known, or out already."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._context = evaluator, evaluator.context
        self.out: dict[int, Pending] = {}
        """By serial number."""
        self.sent = 0
        self._by_key: dict[bytes, Pending] = {}
        self._context.pending = lambda: [point.x[0] for point in self.out.values()]

    def send(self, request: Request, lane: Lane, shares: bool = True) -> int | None:
        """Deal with a request's next point. Return its serial number if it needs a worker.

        Without `shares`, a noisy run draws afresh at a point that is out already.
        """
        evaluator, row = self._evaluator, request.sent
        request.sent += 1
        x = asked = request.x[row : row + 1]
        if evaluator.guard is not None:
            x, limits = evaluator.guard.admit(asked)
            if not (limits <= 0).all():
                request.fill(row, evaluator.refuse(x, limits)._replace(x=x))
                return None
        key = (row_keys(x) if evaluator.cache is None else evaluator.cache.keys(x))[0]
        if (scores := evaluator.recall(key)) is not None:
            stored = (
                self._context.archive.residuals_at(x)
                if self._context.problem.least_squares
                else None
            )
            request.fill(row, scores._replace(x=None if x is asked else x, residuals=stored))
            return None
        twin = self._by_key.get(key)
        # Under noise, a request that repeats a point wants several draws.
        if twin and (
            not self._context.problem.noisy or (shares and twin.askers[0][0] is not request)
        ):
            twin.askers.append((request, row, x is not asked))
            return None
        point = self._by_key[key] = Pending(
            x, request.source, key, [(request, row, x is not asked)]
        )
        self.out[self.sent] = point
        self.sent += 1
        self._context.out += 1
        request.paid += 1
        lane.spent += 1
        if request.source.state is not None:
            request.source.state.evaluations += 1
        return self.sent - 1

    def book(self, number: int, outcome: Outcome) -> None:
        """Take the outcome of one point, and pass it on to those who wait for it."""
        point = self.out[number]
        scores = self._evaluator.enter(point.x, outcome, [(point.source, 1)], [point.key])
        del self.out[number]
        self._context.out -= 1
        if self._by_key.get(point.key) is point:
            del self._by_key[point.key]
        if outcome.residuals is not None and outcome.residuals[0] is not None:
            scores = scores._replace(residuals=outcome.residuals[0][None])
        for request, row, projected in point.askers:
            request.fill(row, _at(scores, point.x) if projected else scores)


def _at(scores: Scores, x: Array) -> Scores:
    return scores._replace(x=x) if scores.x is None else scores
