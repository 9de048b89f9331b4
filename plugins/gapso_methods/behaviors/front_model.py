"""Moves along a Pareto front, of which a local model selects the most promising."""

import contextlib
import math

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.fronts.gains import best_subset, epsilons
from gapso_methods.numerics.fronts.local_model import LocalModel, samples_near
from gapso_methods.numerics.fronts.moves import Novelty, offspring, refinements, usual_kinds
from gapso_methods.numerics.fronts.parents import Parents, Tries
from gapso_methods.numerics.gp.regression import Learner
from gapso_methods.validators import above, between

# A step evaluates this fraction of the archive's size, between `least_points` and `most_points`.
BATCH_FRACTION = 0.01
# A step's region has this many points of the front for each new point. With three or more
# objectives, it has twice as many.
REGION = 1.5
NEIGHBOURS = 12
# A region's probability is proportional to its possible gain in hypervolume, to this power.
GREED = 2.0


@attrs.define
class FrontModel(gapso.Behavior):
    """Fit a model around one part of the front, and evaluate the moves that it rates highest.

    The model is a Gaussian process of all objectives and constraints. So it can place points along
    a constraint that limits the front. Each step chooses a new part of the front.
    """

    least_points: int = attrs.field(default=5, validator=between(1, 1_000))
    """The smallest number of new points in a step. The number grows with the archive."""
    most_points: int = attrs.field(default=30, validator=between(1, 1_000))
    """The largest number of new points in a step. It is rounded up to a multiple of
    `batch_size`."""
    samples: int = attrs.field(default=60, validator=between(4, 2_000))
    """The largest number of samples to which the model is fitted."""
    candidates: int = attrs.field(default=100, validator=between(2, 10_000))
    """The number of moves that the model rates in each of its two rounds. Two further moves are
    rated for each new point."""
    confidence: float = attrs.field(default=0.5, validator=between(0, 10))
    """It assumes that objectives are better than predicted, and constraints worse, by this many
    standard deviations."""
    margin: float = attrs.field(default=0.3, validator=[above(0), between(0, 100)])
    """As for `front-moves`."""

    _learner: Learner = attrs.field(init=False, repr=False)
    _novelty: Novelty = attrs.field(factory=Novelty, init=False, repr=False)
    _tries: Tries = attrs.field(factory=Tries, init=False, repr=False)

    reads_front = True

    @property
    def only_probes(self) -> bool:
        return True

    @property
    def uses_surrogate(self) -> bool:
        return True

    def start(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> None:
        self._learner = Learner(swarm.dimension, "measurement" if swarm.noisy else "none")

    def step(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> gapso.Steps:
        wanted = max(self.least_points, min(self.most_points, BATCH_FRACTION * len(swarm.archive)))
        count = swarm.batch_size * math.ceil(wanted / swarm.batch_size)
        if not len(swarm.archive):
            yield gapso.Probe(rng.uniform(*swarm.region, (count, swarm.dimension)), quorum=0)
            return
        parents = Parents.of(swarm, self.margin)
        centre = self._tries.draw(parents, 1, GREED, rng)
        size = 2 + int(REGION * count * (1 if swarm.objective_count <= 2 else 2))
        # Points outside the region can dominate points in it, so twice as many are compared.
        around = np.append(centre, parents.neighbours(centre, 2 * size))
        region = around[: 1 + size]
        self._tries.add(region)
        local = parents.only(around)
        rows = rng.choice(np.sort(around).searchsorted(region), self.candidates + 2 * count)
        kinds = usual_kinds(len(rows), rng)
        x = offspring(swarm, local.x, rows, local.neighbours(rows, NEIGHBOURS), kinds, rng)
        x = self._novelty(swarm, x, rng)
        chosen = x[:0]
        # If rounding errors make the fit fail, the moves are evaluated without the model.
        with contextlib.suppress(np.linalg.LinAlgError):
            chosen = self._screened(swarm, parents, region, around, x, count, rng)
        least = count if swarm.batch_size > 1 else math.ceil(count / 2)
        yield gapso.Probe(np.vstack([chosen, x[: max(0, least - len(chosen))]]), quorum=0)

    def _screened(
        self,
        swarm: gapso.Swarm,
        parents: Parents,
        region: Indices,
        around: Indices,
        x: Array,
        count: int,
        rng: np.random.Generator,
    ) -> Array:
        """Return up to `count` points that are predicted to join the front.

        They are chosen from the candidates `x`, and from variations of the best candidates.
        """
        rows = samples_near(swarm, parents.x[region], self._learner.lengths, self.samples)
        if parents.scale is None or len(rows) < 2:
            return x[:0]
        model = LocalModel(swarm, rows, parents.scale, self._learner)
        # Rescale the objectives to the same range in this region, which may be steep.
        extent = np.maximum(np.ptp(parents.y[region], axis=0), 1e-9)
        stretch = extent.max() / extent
        front = 1 - stretch * (1 - parents.y[around])

        def predict(points: Array) -> tuple[Array, Array]:
            objectives, violations = model.predict(points, self.confidence)
            return 1 - stretch * (1 - objectives), violations

        y, violations = predict(x)
        best = np.lexsort((-epsilons(y, front), violations))[: max(10, 2 * count)]
        refined = self._novelty(swarm, refinements(swarm, x[best], len(x), rng), rng)
        refined_y, refined_violations = predict(refined)
        is_feasible = np.append(violations[best], refined_violations) <= 0
        x = np.vstack([x[best], refined])[is_feasible]
        y = np.vstack([y[best], refined_y])[is_feasible]
        return np.asarray(x[best_subset(y, front, count)])
