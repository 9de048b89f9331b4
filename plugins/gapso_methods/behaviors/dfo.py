"""Dispersive flies optimisation (al-Rifaie, 2014), plain and unified.

Equations and sections are those of
al-Rifaie, "Exploration and Exploitation Zones in a Minimalist Swarm Optimiser" (2021),
doi:10.3390/e23080977.
Where the paper and the author's program differ, the defaults follow the program.
"""

from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

import gapso
from gapso_methods.numerics.swarms.zones import (
    LEAST_EXPLOITATION,
    better_neighbours,
    exploit_only_zone,
    exploitation_probability,
)
from gapso_methods.switches import switched_off
from gapso_methods.validators import at_least, between, one_of

SMALLEST_RING = 3
# Flies outside the box can drive one another outwards; a move from within this cannot overflow.
FARTHEST = float(np.finfo(float).max) / 4


@attrs.define
class Dfo(gapso.Behavior):
    """Jump from the better ring neighbour towards the best fly, and restart a few coordinates."""

    disturbance: float = attrs.field(default=0.001, validator=between(0, 1))
    """The chance that a coordinate restarts instead of moving (Delta), unless `unified` is set."""
    unified: bool = False
    """Restart with chance 1/(K*p) instead, where p is the chance that the move would exploit."""
    rarity: float = attrs.field(default=1500.0, validator=at_least(1))
    """K of the unified form: once the swarm has contracted, one coordinate in K restarts."""
    relocation: Literal["box", "z5"] = attrs.field(default="box", validator=one_of("box", "z5"))
    """Where a coordinate restarts: anywhere, or in the zone from which the next move exploits."""
    sequential: bool = attrs.field(default=True, metadata={"tune": False})
    """Whether a fly sees the new position of a neighbour that moved before it. Without that, all
    move from the old positions, as Eq. (1) reads, and search far worse."""
    at_bounds: Literal["repair", "skip"] = attrs.field(
        default="repair", validator=one_of("repair", "skip")
    )
    """A fly that leaves the box is brought back by the config's `repair`, or, as in the paper,
    flies on unevaluated until it returns."""

    _strays: dict[int, gapso.Array] = attrs.field(factory=dict, init=False, repr=False, eq=False)
    """Where the flies outside the box are. Their particles wait at their last points in it."""

    def idle_parts(self) -> Sequence[str]:
        if self.unified:
            return switched_off(self, ["disturbance"], "'unified' is true")
        idle = switched_off(self, ["rarity"], "'unified' is false")
        if not self.disturbance:
            idle += switched_off(self, ["relocation"], "'disturbance' is 0")
        return idle

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        x, value = self._with_strays(swarm, members)
        elite = int(value.argmin())
        moving = members != elite
        if not moving.any():
            yield _lone_trial(swarm, members, rng)
            return
        self._sweep(swarm, x, members[moving], _neighbours(value, members)[moving], elite, rng)
        # A lucky draw would otherwise keep the elite in its place for ever.
        flies = members if swarm.noisy else members[moving]
        if self.at_bounds == "skip":
            inside = ((swarm.lower <= x[flies]) & (x[flies] <= swarm.upper)).all(axis=1)
            self._strays = {fly: x[fly] for fly in flies[~inside].tolist()}
            flies = flies[inside]
        # A fly lands at rest: its jump starts from a neighbour, so going on that way leads nowhere.
        yield gapso.Move(flies, x[flies], np.zeros((len(flies), swarm.dimension)))

    def _with_strays(
        self, swarm: gapso.Swarm, members: gapso.Indices
    ) -> tuple[gapso.Array, gapso.Array]:
        """Return copies of all positions and values; a member outside the box counts as worst."""
        x, value = swarm.x.copy(), swarm.value.copy()
        for fly in self._strays.keys() & members.tolist() if self._strays else ():
            x[fly], value[fly] = self._strays[fly], np.inf
        return x, value

    def _sweep(
        self,
        swarm: gapso.Swarm,
        x: gapso.Array,
        flies: gapso.Indices,
        neighbours: gapso.Indices,
        elite: int,
        rng: np.random.Generator,
    ) -> None:
        """Move the flies, in place among all positions `x`."""
        best = swarm.x[elite]
        strides, lots = rng.random((2, len(flies), swarm.dimension))
        strides *= best - x[flies]
        most = 1 / (self.rarity * LEAST_EXPLOITATION) if self.unified else self.disturbance
        at_risk = lots < most
        threatened = at_risk.any(axis=1).tolist()
        for wave in _waves(flies, neighbours) if self.sequential else [list(range(len(flies)))]:
            rows = np.array(wave)
            near = x.take(neighbours[rows], axis=0)
            # Eq. (1): x = n + u*(g - x).
            moved = near + strides.take(rows, axis=0)
            if any(threatened[row] for row in wave):
                row, axis = at_risk[rows].nonzero()
                box = swarm.lower[axis], swarm.upper[axis]
                geometry = best[axis], near[row, axis].clip(*box), *box
                # Section 3.1.2.
                low, high = exploit_only_zone(*geometry) if self.relocation == "z5" else box
                fresh = low + rng.random(len(axis)) * (high - low)
                if self.unified:
                    # Section 3.1.1.
                    chance = 1 / (self.rarity * exploitation_probability(*geometry))
                    fresh = np.where(lots[rows[row], axis] < chance, fresh, moved[row, axis])
                moved[row, axis] = fresh
            skipping = self.at_bounds == "skip"
            x[flies[rows]] = moved.clip(-FARTHEST, FARTHEST) if skipping else swarm.repair(moved)


def _neighbours(value: gapso.Array, members: gapso.Indices) -> gapso.Indices:
    """Return each member's better neighbour; too few for a ring look to the whole swarm's."""
    if len(members) < SMALLEST_RING:
        return better_neighbours(value)[members]
    return members[better_neighbours(value[members])]


def _waves(flies: gapso.Indices, neighbours: gapso.Indices) -> list[list[int]]:
    """Group rows that can move at once: a fly goes one wave after a neighbour that precedes it.

    Any other fly is in the first wave, and so reads its neighbour's old position.
    """
    wave_of: dict[int, int] = {}
    waves: list[list[int]] = []
    for row, (fly, neighbour) in enumerate(zip(flies.tolist(), neighbours.tolist(), strict=True)):
        wave = wave_of[fly] = wave_of.get(neighbour, -1) + 1
        if wave == len(waves):
            waves.append([])
        waves[wave].append(row)
    return waves


def _lone_trial(swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator) -> gapso.Move:
    """Let an elite with no other fly restart one coordinate, and keep it only if that is better."""
    x, axis = swarm.x[members], rng.integers(swarm.dimension)
    x[0, axis] = rng.uniform(swarm.lower[axis], swarm.upper[axis])
    return gapso.Move(members, x, accept="better")
