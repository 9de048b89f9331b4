"""A natural evolution strategy for hundreds or thousands of variables."""

import math

import attrs
import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.cma import generation
from gapso_methods.numerics.cma.stretched import StretchedGaussian
from gapso_methods.numerics.cma.tuning import StrategyTuning
from gapso_methods.numerics.progress import Progress
from gapso_methods.validators import above, between

FEWEST_SAMPLES = 6
# With more variables than this for each sample, a full step would move the mean mostly at random.
VARIABLES_PER_SAMPLE = 6


@attrs.define(on_setattr=attrs.setters.NO_OP)
class Nes(gapso.Behavior):
    """Sample a normal distribution that learns the scales and one direction (CR-FM-NES).

    Its time and memory are linear in the number of variables. One of its particles is the
    distribution's mean, and the others are samples in opposite pairs. It starts on the swarm's best
    point, and uses any better point from another behavior as a sample.
    """

    sigma: float = attrs.field(default=0.2, validator=[above(0), between(0, 1)])
    """The first step size, as a fraction of each variable's range. With more than six variables
    for each sample, it shrinks with the square root of their number."""
    tuning: StrategyTuning = attrs.Factory(StrategyTuning)
    """The penalty for leaving the bounds, and the rule for stopping early."""

    _gaussian: StretchedGaussian = attrs.field(init=False)
    _progress: Progress = attrs.field(init=False)
    _incumbent: float = attrs.field(default=math.inf, init=False)
    """The swarm's best value after the last generation."""
    _failing: bool = attrs.field(default=False, init=False)
    """Whether no value was finite after the last generation."""

    @property
    def fixed_members(self) -> bool:
        return True

    def start(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> None:
        self._incumbent = swarm.best_value.item(swarm.leader)
        size = max(FEWEST_SAMPLES, len(members) - 1)
        sigma = self.sigma * min(1.0, math.sqrt(VARIABLES_PER_SAMPLE * size / swarm.dimension))
        scales = swarm.hints.step_factor * sigma * swarm.width
        self._gaussian = StretchedGaussian(generation.first_mean(swarm, rng), scales, size, rng)
        self._progress = generation.new_progress(swarm.dimension, size)

    def step(self, swarm: gapso.Swarm, members: Indices, rng: np.random.Generator) -> gapso.Steps:
        if self._failing and swarm.best_value[swarm.leader] < math.inf:
            # All earlier evaluations failed, so restart at the first successful point.
            self.start(swarm, members, rng)
        gaussian = self._gaussian
        z = self._sample(swarm, rng)
        # Evaluate the mean too. With many variables, it is usually better than all samples.
        x = np.vstack([gaussian.points(z), gaussian.mean])
        inside = x.clip(swarm.lower, swarm.upper)
        values, evaluated = yield from generation.evaluate_samples(swarm, members, inside)
        if (shift := generation.displacement(gaussian, inside[:-1], evaluated[:-1])) is not None:
            z += shift
        self._learn(swarm, z, values[:-1], (x - inside)[:-1])
        self._incumbent = swarm.best_value.item(swarm.leader)
        self._failing = self._incumbent == math.inf
        end = generation.ending(swarm, gaussian, self._progress, self.tuning.out_of_reach)
        if end is not None:
            yield end

    def _sample(self, swarm: gapso.Swarm, rng: np.random.Generator) -> Array:
        """Return standard normal vectors in opposite pairs. An odd one has no partner."""
        gaussian = self._gaussian
        z = rng.standard_normal((math.ceil(gaussian.size / 2), swarm.dimension))
        if swarm.best_value[swarm.leader] < self._incumbent:
            z[0] = generation.plausible(gaussian.whitened(swarm.best_x[swarm.leader]))
        return np.vstack([z, -z[: gaussian.size // 2]])

    def _learn(self, swarm: gapso.Swarm, z: Array, values: Array, outside: Array) -> None:
        gaussian = self._gaussian
        order = generation.best_first(values, outside, gaussian.spread, self.tuning.bound_penalty)
        gaussian.learn(z, order)
        gaussian.limit_spread(*generation.spread_limits(swarm, gaussian))
        self._progress.add(values)
