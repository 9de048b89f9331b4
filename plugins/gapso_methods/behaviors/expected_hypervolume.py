"""Bayesian optimization of several objectives, for evaluations that cost more than milliseconds."""

import contextlib
import math

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.fronts.improvement import ExpectedGain
from gapso_methods.numerics.fronts.modeller import FrontModeller
from gapso_methods.numerics.fronts.moves import KINDS, offspring
from gapso_methods.numerics.fronts.parents import Parents
from gapso_methods.numerics.gp.design import Design, first_new, spans
from gapso_methods.numerics.gp.modeller import affordable_samples
from gapso_methods.validators import above, between

# The first candidates are made from points of the front. Each later round varies the best so far.
FIRST_CANDIDATES = 150
LATER_CANDIDATES = 50
BEST = 10
NEIGHBOURS = 8
# This many candidates, good and poor ones, are kept for the choice of the next point.
KEPT = 30
# Random candidates are drawn this fraction of a range beyond each bound, and then clipped. So
# some lie on the bounds, as the best designs often do.
OVERHANG = 0.1


@attrs.define
class ExpectedHypervolume(gapso.Behavior):
    """Evaluate the point with the largest expected hypervolume improvement.

    The expectation comes from one Gaussian process for each objective. Further models predict the
    constraints and failures. Until a feasible point is known, it evaluates the point that is most
    likely to be feasible.
    """

    design: int = attrs.field(default=6, validator=between(2, 10_000))
    """The number of points that must be known before the models are used. If the archive has fewer,
    it evaluates the stage's start and well-spread points around that start."""
    spread: float = attrs.field(default=0.6, validator=[above(0), between(0, 1)])
    """The fraction of each variable's range that those first points cover."""
    exploration: float = attrs.field(default=0.7, validator=[above(0), between(0, 100)])
    """A factor on the models' standard deviations. A larger value explores more."""
    margin: float = attrs.field(default=2.0, validator=[above(0), between(0, 100)])
    """As `margin` of `front-moves`, but divided by M - 1 for M objectives. The default is large,
    because an early front is only a small part of the true front."""
    samples: int = attrs.field(default=120, validator=between(4, 2_000))
    """The largest number of samples to which a model is fitted."""
    rounds: int = attrs.field(default=4, validator=between(0, 100))
    """The number of rounds in which it varies the best candidates and rates the new ones."""
    points_per_fit: int = attrs.field(default=1, validator=between(1, 1_000))
    """The number of points that it chooses after each fit of the models, or `batch_size` if that is
    larger. More points take less CPU time each, but are slightly worse."""
    patience: gapso.Size | None = None
    """It finishes if the front has not changed for this many evaluations, multiplied by the square
    root of `batch_size`. In a noisy run, or with null, it never finishes."""

    _design: Design = attrs.field(init=False, repr=False)
    _modeller: FrontModeller = attrs.field(init=False, repr=False)
    _kept: Array = attrs.field(init=False, repr=False)
    _front: gapso.Front | None = attrs.field(default=None, init=False, repr=False)
    _changed_at: int = attrs.field(default=0, init=False, repr=False)
    """How many evaluations the stage had made when the front last changed."""

    reads_front = True

    @property
    def only_probes(self) -> bool:
        return True

    @property
    def uses_surrogate(self) -> bool:
        return True

    def start(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> None:
        most = affordable_samples(self.samples, swarm.dimension)
        self._modeller = FrontModeller(swarm, most, self.exploration)
        self._design = Design(swarm, self.design, self.spread)
        self._kept = np.empty((0, swarm.dimension))

    def step(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> gapso.Steps:
        if self._has_stalled(swarm):
            yield gapso.Finish(converged=False, reason="stalled")
            return
        count = 1 if swarm.asynchronous else max(swarm.batch_size, self.points_per_fit)
        archive = swarm.archive
        pending = swarm.pending
        is_opening = not len(archive) or len(archive) + len(archive.failed) < self.design
        chosen = pending[:0]
        if not is_opening:
            # If rounding errors make the fit fail, the design supplies the points instead.
            with contextlib.suppress(np.linalg.LinAlgError):
                chosen = self._by_models(swarm, pending, count, rng)
        while len(chosen) < count:
            point = self._design.point(np.vstack([pending, chosen]), is_opening, rng)
            chosen = np.vstack([chosen, point])
        # In an asynchronous run, the step does not wait. It reads the values from the archive
        # later.
        yield gapso.Probe(chosen, quorum=0)

    def _has_stalled(self, swarm: gapso.Swarm) -> bool:
        if swarm.front is not self._front:
            self._front = swarm.front
            self._changed_at = swarm.evaluations
        if self.patience is None or swarm.noisy:
            return False
        patience = gapso.resolve_size(self.patience, swarm.dimension) * math.sqrt(swarm.batch_size)
        return swarm.evaluations - len(swarm.pending) - self._changed_at >= max(1, patience)

    def _by_models(
        self, swarm: gapso.Swarm, pending: Array, count: int, rng: np.random.Generator
    ) -> Array:
        """Return up to `count` new points. Each counts as pending while the next is chosen."""
        parents = Parents.of(swarm, self.margin / max(1, swarm.objective_count - 1))
        acquisition = self._modeller.fit(parents)
        taken = pending
        for index in range(count):
            acquisition.add_pending(taken[-1:] if index else taken)
            ranked = self._candidates(swarm, parents, acquisition, index == 0, rng)
            if (point := first_new(swarm, ranked, taken)) is None:
                break
            taken = np.vstack([taken, point])
        return taken[len(pending) :]

    def _candidates(
        self,
        swarm: gapso.Swarm,
        parents: Parents,
        acquisition: ExpectedGain,
        is_thorough: bool,
        rng: np.random.Generator,
    ) -> Array:
        """Return candidates, the best first."""
        count = FIRST_CANDIDATES if is_thorough else LATER_CANDIDATES
        rows = rng.integers(len(parents), size=count)
        kinds = rng.integers(len(KINDS), size=count)
        moved = offspring(swarm, parents.x, rows, parents.neighbours(rows, NEIGHBOURS), kinds, rng)
        x = np.vstack([self._kept, moved, _anywhere(swarm, parents.x[0], count // 4, rng)])
        values = acquisition(x)
        for _ in range(self.rounds if is_thorough else min(1, self.rounds)):
            best = x[np.argsort(-values, kind="stable")[:BEST]]
            rows = (len(best) * rng.random(LATER_CANDIDATES) ** 2).astype(int)
            others = rng.integers(len(best), size=(len(rows), 2))
            moved = offspring(
                swarm, best, rows, others, rng.integers(len(KINDS), size=len(rows)), rng
            )
            x = np.vstack([x, moved])
            values = np.append(values, acquisition(moved))
        x = x[np.argsort(-values, kind="stable")]
        self._kept = x[np.unique((len(x) * np.linspace(0, 0.7, KEPT) ** 2).astype(int))]
        return x


def _anywhere(swarm: gapso.Swarm, centre: Array, count: int, rng: np.random.Generator) -> Array:
    """Return random points in the box. An unbounded variable is drawn around `centre`."""
    span = spans(swarm)
    corner = np.clip(centre - span / 2, swarm.lower, swarm.upper - span)
    places = rng.uniform(-OVERHANG, 1 + OVERHANG, (count, swarm.dimension))
    return swarm.snap(np.clip(corner + span * places, swarm.lower, swarm.upper))
