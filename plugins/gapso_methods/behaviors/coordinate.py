"""Global search along the axes."""

import math

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.local.axis_lines import AxisLines, AxisTuning
from gapso_methods.numerics.local.probing import (
    MAX_COORDINATES,
    Probing,
    axis_points,
    share_of_workers,
)
from gapso_methods.validators import at_least

# Shares of a value: a gain that counts, and an interaction between variables that does.
LEAST_GAIN, LEAST_INTERACTION = 1e-13, 1e-9
# The evaluations needed to improve one real variable. The first two are at its bounds, so it takes
# three. The extra 0.1 is for the points that combine the improvements of several variables.
COST_OF_AN_AXIS = 3.1


@attrs.define
class Coordinate(gapso.Behavior):
    """Search the whole range of each variable, through the swarm's best point (Brent-STEP).

    An integer with few values first tries its two neighbours, and a choice tries every option.
    """

    patience: int = attrs.field(default=20, validator=at_least(0))
    """Probes of each axis without a gain before it gives up. A stage's hints override it."""
    separable_patience: int = attrs.field(default=60, validator=at_least(0))
    """The same, where a four-point test finds that the variables do not interact."""
    tuning: AxisTuning = attrs.Factory(AxisTuning)
    """Where on a line it looks next."""

    _lines: AxisLines = attrs.field(init=False)
    _value: float | None = attrs.field(default=None, init=False)
    """At the lines' centre; None until that is evaluated."""
    _known: float | None = attrs.field(default=None, init=False)
    """The swarm's best value after the last step."""
    _separable: bool = attrs.field(default=False, init=False)
    _chosen: gapso.Mask | None = attrs.field(default=None, init=False)
    """The axes that it searches, if the budget is too small for all of them."""
    _stale: bool = attrs.field(default=False, init=False)
    """Whether the lines were measured through another centre, and so may mislead."""
    _waited: float = attrs.field(default=0.0, init=False)
    _lowest: float = attrs.field(default=math.inf, init=False)
    """The lowest value that the lines know of; a straggler may have beaten it."""

    @property
    def tolerates_noise(self) -> bool:
        return False

    @property
    def fixed_members(self) -> bool:
        return True

    @property
    def only_probes(self) -> bool:
        return True

    def step(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> gapso.Steps:
        if self._known is None:
            self._separable = yield from _test_separability(swarm, rng)
            self._begin(swarm)
            self._chosen = _affordable_axes(swarm, self._lines.short) if self._separable else None
        elif swarm.best_value[swarm.leader] < self._known:
            self._begin(swarm)
        patience = self.patience if swarm.hints.patience is None else swarm.hints.patience
        patience = self.separable_patience if self._separable else patience
        axes, places = self._propose(swarm, rng)
        untried_options = patience > 0 and swarm.unordered[axes].any()
        if len(axes) and self._value != math.inf and (self._waited < patience or untried_options):
            yield from self._probe(swarm, axes, places)
        elif self._stale:
            self._begin(swarm)
        else:
            if self._value is None:
                yield gapso.Probe(self._lines.centre[None])
            yield gapso.Finish(False, "coupled" if patience == 0 else "stalled")
        self._known = swarm.best_value[swarm.leader]

    def _begin(self, swarm: gapso.Swarm) -> None:
        self._lines = AxisLines(swarm, swarm.snap(swarm.best_x[swarm.leader].copy()), self.tuning)
        self._value, self._stale, self._waited = swarm.best_value[swarm.leader], False, 0.0
        self._lowest = swarm.best_value[swarm.leader]

    def _propose(self, swarm: gapso.Swarm, rng: np.random.Generator) -> tuple[Indices, Array]:
        count = _probes_at_once(swarm, self._separable)
        if self._chosen is None:
            return self._lines.propose(count, rng)
        axes, places = self._lines.propose(swarm.dimension, rng)
        rows = np.flatnonzero(self._chosen[axes])[:count]
        return axes[rows], places[rows]

    def _record(self, swarm: gapso.Swarm) -> float:
        return self._lowest if swarm.asynchronous else float(swarm.best_value[swarm.leader])

    def _probe(self, swarm: gapso.Swarm, axes: Indices, places: Array) -> Probing[None]:
        lines, record = self._lines, self._record(swarm)
        unconfirmed = self._value is None
        if swarm.asynchronous:
            axes, places, values = yield from self._first_to_finish(axes, places)
        else:
            if unconfirmed and swarm.batch_size > 1 and len(axes) % swarm.batch_size == 0:
                axes, places = axes[:-1], places[:-1]
            if unconfirmed and swarm.remaining <= len(axes):
                # The centre combines the last improvements. Evaluate it before the budget ends.
                yield gapso.Probe(lines.centre[None])
            values = yield gapso.Probe(axis_points(lines.centre, axes, places, copies=unconfirmed))
        self._lowest = min(self._lowest, values.min())
        value = values[-1] if self._value is None else self._value
        if value > record + LEAST_INTERACTION * abs(record):
            self._separable = False
            self._begin(swarm)
            return
        self._value, rises = value, values[: len(axes)] - value
        lines.add(axes, places, rises, LEAST_GAIN * abs(value))
        self._waited += len(axes) / swarm.dimension
        if rises.min() < -LEAST_GAIN * abs(value):
            self._waited = 0.0
        if rises.min() < 0:
            order = rises.argsort()[: np.count_nonzero(rises < 0)]
            order = order[np.sort(np.unique(axes[order], return_index=True)[1])]
            yield from self._advance(swarm, axes[order], places[order], rises[order])

    def _first_to_finish(
        self, axes: Indices, places: Array
    ) -> Probing[tuple[Indices, Array, Array]]:
        """Return the probes that are back in time, and their values; last, the centre's if due."""
        centre, copies = self._lines.centre, int(self._value is None)
        points = np.roll(axis_points(centre, axes, places, copies), copies, axis=0)
        probe = gapso.Probe(points, quorum=math.ceil(self.tuning.awaited * len(axes)) + copies)
        yield probe
        if copies and np.isnan(probe.value[0]):
            probe.value[0] = (yield gapso.Probe(centre[None]))[0]
        back = ~np.isnan(probe.value[copies:])
        return axes[back], places[back], np.append(probe.value[copies:][back], probe.value[:copies])

    def _advance(
        self, swarm: gapso.Swarm, axes: Indices, places: Array, rises: Array
    ) -> Probing[None]:
        """Take the gains of several axes together if that works, or else the first and largest."""
        single, count = self._record(swarm), len(axes)
        if count > 1 and not self._separable:
            joint = self._lines.centre.copy()
            joint[axes] = places
            self._lowest = min(single, (yield gapso.Probe(joint[None]))[0])
            count = count if self._lowest < single else 1
        self._lines.recentre(axes[:count], places[:count], rises[:count])
        # Separable gains add up, so the new centre can wait for the next batch.
        self._value = None if count > 1 and self._separable else self._record(swarm)
        self._stale = not self._separable and (self._stale or self._waited == 0)
        if self._stale and self._lines.short[axes[:count]].any():
            self._begin(swarm)


def _affordable_axes(swarm: gapso.Swarm, is_short: gapso.Mask) -> gapso.Mask | None:
    """Return a mask of the axes that the remaining budget can search, or None for all axes.

    Integers with few values are always searched, since their first probes can gain.
    """
    costs = np.where(is_short, 0.0, COST_OF_AN_AXIS).cumsum()
    affordable = is_short | (costs < swarm.remaining - np.count_nonzero(is_short) - 1)
    return None if affordable.all() or not affordable.any() else affordable


def _probes_at_once(swarm: gapso.Swarm, separable: bool) -> int:
    count = min(swarm.dimension, max(1, MAX_COORDINATES // swarm.dimension))
    if swarm.asynchronous:
        # Where the variables do not interact, no other method has better use for the workers.
        most = min(swarm.batch_size, 4 * count) if separable else share_of_workers(swarm, 2 * count)
        return max(count, most)
    return max(1, count // swarm.batch_size) * swarm.batch_size


def _test_separability(swarm: gapso.Swarm, rng: np.random.Generator) -> Probing[bool]:
    """Swap half of the coordinates of two points: without interactions, the sum stays the same."""
    x = swarm.best_x[swarm.leader]
    count = 1 if swarm.asynchronous else max(1, swarm.batch_size // 3)
    others = rng.uniform(swarm.lower, swarm.upper, (count, swarm.dimension))
    half = rng.permutation(swarm.dimension) % 2 == 0
    values = yield gapso.Probe(
        np.vstack([x, others, np.where(half, x, others), np.where(half, others, x)])
    )
    other, one, two = values[1:].reshape(3, count)
    interaction = np.abs(values[0] + other - one - two).max()
    return bool(interaction < LEAST_INTERACTION * np.ptp(values) < math.inf)
