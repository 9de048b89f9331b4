"""Cheap moves along a Pareto front.

Drawing parents from the whole front by their hypervolume contribution follows Krause,
Glasmachers, Hansen and Igel's UP-MO-CMA-ES (2016).
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.fronts.gains import gains
from gapso_methods.numerics.fronts.moves import KINDS, Novelty, offspring
from gapso_methods.numerics.fronts.parents import Parents, Tries
from gapso_methods.validators import above, between

# A step's size is the larger of two numbers: these fractions of the front and of the archive.
OF_FRONT = 0.1
OF_ARCHIVE = 0.01
# The largest weight that one step has in the running average of the moves' gains.
FASTEST_LEARNING = 0.3
# Gains are computed for at most this many moves of a step. They are a random sample of its moves.
MAX_CREDITED = 150


class _Sent(NamedTuple):
    """The points of one step, and the data for computing their gains once they are evaluated."""

    probe: gapso.Probe
    kinds: Indices
    parents: Parents


@attrs.define
class FrontMoves(gapso.Behavior):
    """Make new points from the points of the front, and prefer the moves that have gained most.

    Parents are drawn where the front has gaps. A move goes toward or away from a neighbour on the
    front, adds the difference of two neighbours, changes one variable, takes a Gaussian step, or
    copies variables from another point of the front.
    """

    least_points: int = attrs.field(default=8, validator=between(1, 10_000))
    """The smallest number of new points in a step. The number grows with the front."""
    neighbours: int = attrs.field(default=12, validator=between(1, 1_000))
    """How many of the nearest points on the front count as a parent's neighbours."""
    greed: float = attrs.field(default=1.5, validator=between(0, 10))
    """A parent's probability is proportional to the size of the gaps beside it, to this power. With
    0, the size of the gaps does not matter."""
    margin: float = attrs.field(default=0.2, validator=[above(0), between(0, 100)])
    """Gains are measured up to a point that lies this fraction of the front's range beyond its
    worst values. A larger margin favours the ends of the front."""
    memory: int = attrs.field(default=200, validator=between(1, 1_000_000))
    """The probability of each kind of move depends on about this many of the latest moves."""
    least_odds: float = attrs.field(default=0.1, validator=[above(0), between(0, 100)])
    """This is added to the weight of each kind of move, where the best kind has the weight 1. So
    every kind is still tried sometimes."""

    _tries: Tries = attrs.field(factory=Tries, init=False, repr=False)
    _novelty: Novelty = attrs.field(factory=Novelty, init=False, repr=False)
    _earned: Array = attrs.field(factory=lambda: np.ones(len(KINDS)), init=False, repr=False)
    _spent: Array = attrs.field(factory=lambda: np.ones(len(KINDS)), init=False, repr=False)
    _sent: list[_Sent] = attrs.field(factory=list, init=False, repr=False)

    reads_front = True

    @property
    def only_probes(self) -> bool:
        return True

    def step(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> gapso.Steps:
        # In an asynchronous run, steps do not wait. Learn from those whose values have all arrived.
        for sent in self._sent:
            if not sent.probe.pending.any():
                self._learn(sent)
        self._sent = [sent for sent in self._sent if sent.probe.pending.any()]
        sizes = (self.least_points, OF_FRONT * len(swarm.front), OF_ARCHIVE * len(swarm.archive))
        count = swarm.batch_size * math.ceil(max(sizes) / swarm.batch_size)
        if not (len(swarm.front) or len(swarm.archive)):
            yield gapso.Probe(rng.uniform(*swarm.region, (count, swarm.dimension)), quorum=0)
            return
        parents = Parents.of(swarm, self.margin)
        rows = self._tries.draw(parents, count, self.greed, rng)
        self._tries.add(rows)
        rates = self._earned / self._spent
        odds = (rates / max(rates.max(), 1e-300) + self.least_odds).cumsum()
        kinds = odds.searchsorted(rng.random(count) * odds[-1])
        near = parents.neighbours(rows, self.neighbours)
        x = offspring(swarm, parents.x, rows, near, kinds, rng)
        probe = gapso.Probe(self._novelty(swarm, x, rng), quorum=0)
        yield probe
        self._sent.append(_Sent(probe, kinds, parents))

    def _learn(self, sent: _Sent) -> None:
        probe, kinds, parents = sent
        kinds = kinds[:MAX_CREDITED]
        is_feasible = (probe.constraints[:MAX_CREDITED] <= 0).all(axis=1)
        usable = np.flatnonzero(np.isfinite(probe.objective[:MAX_CREDITED]) & is_feasible)
        if parents.scale is None or not len(usable):
            return
        added = np.zeros(len(kinds))
        added[usable] = gains(parents.scale(probe.objectives[usable]), parents.y)
        decay = math.exp(-min(FASTEST_LEARNING, len(kinds) / self.memory))
        self._spent = decay * self._spent + np.bincount(kinds, minlength=len(KINDS)) + 1e-9
        self._earned = decay * self._earned
        if (mean := added.mean()) > 0:
            # Gains shrink during a run, so they are divided by the mean gain of their step.
            self._earned += np.bincount(kinds, added / mean, len(KINDS))
