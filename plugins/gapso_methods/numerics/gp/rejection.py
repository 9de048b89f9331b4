"""Rejection sampling under `keep_feasible`, where a refused point costs no evaluation."""

from collections.abc import Generator

import numpy as np

import gapso
from gapso import Array
from gapso_methods.numerics.gp.design import first_new

# Refused points fill the archive too. After this many, each list of candidates gets one attempt.
MAX_REFUSALS = 2_500


class RejectionSampler:
    """Sends candidates of one kind, and learns which fraction of them is admitted."""

    def __init__(self, swarm: gapso.Swarm) -> None:
        self._swarm = swarm
        self._admitted = 0
        self._refused = 0

    def send(self, candidates: Array, wanted: int) -> Generator[gapso.Probe, Array, int]:
        """Send new candidates (n, D) in order, until some are admitted, and return their number.

        If `wanted` is 1, candidates are sent one at a time. Otherwise, each attempt sends enough
        candidates that about `wanted` of them will be admitted.
        """
        swarm = self._swarm
        first_rows = np.sort(np.unique(candidates, axis=0, return_index=True)[1])
        candidates = candidates[first_rows]
        while len(candidates):
            rate = (self._admitted + 1) / (self._admitted + self._refused + 1)
            attempt, candidates = np.split(candidates, [1 + round((wanted - 1) / rate)])
            x = attempt[[first_new(swarm, row[None], swarm.pending) is not None for row in attempt]]
            if not len(x):
                continue
            before = swarm.evaluations
            yield gapso.Probe(x, quorum=0)
            admitted = min(len(x), swarm.evaluations - before)
            self._admitted += admitted
            self._refused += len(x) - admitted
            if admitted or self._refused > MAX_REFUSALS:
                return admitted
        return 0
