"""In an asynchronous run: the points that are out, and who waits for each."""

from typing import NamedTuple

from gapso.engine.batch import Source
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.policies.requests import Request
from gapso.engine.policies.tasks import Lane
from gapso.state.arrays import Array, row_keys
from gapso.state.table import Table


class Pending(NamedTuple):
    x: Array
    """(1, D)."""
    source: Source
    key: bytes
    askers: list[tuple[Request, int]]
    """Each request that waits for the point, and the point's row in that request."""


class Dispatch:
    """Sends a point out unless it is refused, known, or out already."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._context = evaluator.context
        self.out: dict[int, Pending] = {}
        """By serial number."""
        self.sent = 0
        self._by_key: dict[bytes, Pending] = {}
        self._context.pending = lambda: [point.x[0] for point in self.out.values()]

    def send(self, request: Request, lane: Lane, may_join: bool = True) -> int | None:
        """Deal with a request's next point. Return its serial number if it needs a worker.

        Without `may_join`, a noisy run evaluates a point again although it is out already.
        """
        evaluator = self._evaluator
        row = request.sent
        request.sent += 1
        x = request.x[row : row + 1]
        if evaluator.equalities is not None and not request.source.as_given:
            x = evaluator.equalities(x)
        if evaluator.guard is not None:
            x, constraints = evaluator.guard.admit(x)
            if not (constraints <= 0).all():
                request.fill(row, evaluator.refuse(x, constraints))
                return None
        key = (row_keys(x) if evaluator.cache is None else evaluator.cache.keys(x))[0]
        if (known := evaluator.recall(x, key, request.source)) is not None:
            request.fill(row, known)
            return None
        same = self._by_key.get(key)
        # Under noise, a request that repeats a point wants several draws.
        if same and (
            not self._context.problem.noisy or (may_join and same.askers[0][0] is not request)
        ):
            same.askers.append((request, row))
            return None
        self.out[self.sent] = self._by_key[key] = Pending(x, request.source, key, [(request, row)])
        self.sent += 1
        self._context.out += 1
        request.paid += 1
        lane.spent += 1
        if request.source.state is not None:
            request.source.state.evaluations += 1
        return self.sent - 1

    def receive(self, number: int, evaluation: Table) -> None:
        """Store the evaluation of one point, and pass it on to the requests that wait for it."""
        point = self.out[number]
        if "x" not in evaluation:
            evaluation.x = point.x
        self._evaluator.enter(evaluation, [(point.source, 1)], point.x, [point.key])
        del self.out[number]
        self._context.out -= 1
        if self._by_key.get(point.key) is point:
            del self._by_key[point.key]
        for request, row in point.askers:
            request.fill(row, evaluation)
