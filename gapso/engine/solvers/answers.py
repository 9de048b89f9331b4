"""Answers a solver's calls of `fun`, `constraints` and `residuals` by probing their points."""

from collections.abc import Generator

import numpy as np

from gapso.components.moves import Probe
from gapso.engine.solvers.interface import into_box, read_points
from gapso.engine.solvers.thread import Call
from gapso.state.arrays import Array, row_keys
from gapso.state.swarm import Swarm

# The most points whose value or constraints are kept until the solver asks for them.
MAX_UNREAD = 20_000


class Answers:
    """With `sees_constraints`, `fun` gives the objective alone. Otherwise it gives the merit."""

    def __init__(self, sees_constraints: bool) -> None:
        self._sees_constraints = sees_constraints
        self._unread: dict[tuple[str, bytes], Array] = {}
        self.points = 0
        """How many points have been probed."""

    def to(self, call: Call, swarm: Swarm) -> Generator[Probe, Array, Array | float]:
        """Return the reply to a call: one result for one point, or a row for each of several."""
        points = into_box(read_points(call.x, swarm.dimension), swarm.lower, swarm.upper)
        if call.function == "residuals":
            rows = np.array((yield from self._probe(points)).residuals)
        elif self._sees_constraints:
            rows = yield from self._value_or_constraints(call.function, points)
        else:
            rows = (yield from self._probe(points)).value
        if np.ndim(call.x) == 2:
            return rows
        return float(rows[0]) if call.function == "fun" else rows[0]

    def _probe(self, points: Array) -> Generator[Probe, Array, Probe]:
        probe = Probe(points)
        yield probe
        self.points += len(points)
        return probe

    def _value_or_constraints(self, function: str, points: Array) -> Generator[Probe, Array, Array]:
        """One evaluation gives both. The other one is kept, since a noisy run has no cache."""
        keys = row_keys(points)
        rows = [self._unread.pop((function, key), None) for key in keys]
        if new := [index for index, row in enumerate(rows) if row is None]:
            probe = yield from self._probe(points[new])
            results = {"fun": probe.objective, "constraints": probe.constraints}
            other = "constraints" if function == "fun" else "fun"
            if len(self._unread) > MAX_UNREAD:
                self._unread.clear()
            for index, asked, unread in zip(new, results[function], results[other], strict=True):
                rows[index] = asked
                self._unread[other, keys[index]] = unread
        return np.array(rows)
