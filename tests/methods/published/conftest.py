import numpy as np
import pytest

from gapso.state.context import Context
from gapso.state.problem_spec import ProblemSpec
from gapso.state.space import Space
from gapso.state.swarm import Particles, StageState, Swarm


class Rigged:
    """A generator whose uniform draws are the given numbers in turn, the last for ever."""

    def __init__(self, *draws):
        self._draws = list(draws)

    def random(self, shape=(), out=None):
        out = np.empty(shape) if out is None else out
        out[...] = self._draws.pop(0) if self._draws[1:] else self._draws[0]
        return out

    def permutation(self, items):
        return np.arange(items) if np.isscalar(items) else np.array(items)

    def standard_normal(self, shape):
        return np.ones(shape)


@pytest.fixture(scope="session")
def rigged():
    return Rigged


@pytest.fixture(scope="session")
def swarm_at():
    """Make a swarm whose particles stand on their best points."""

    def make(x, value, box, velocity=0.0, repair="clip", rng=None, noisy=False, budget=10_000):
        x = np.array(x, dtype=float).reshape(len(value), -1)
        space, particles = Space([box] * x.shape[1]), Particles(x)
        particles.place(particles.everyone, x, np.array(value, dtype=float))
        particles.velocity[:] = velocity
        state = StageState((space.lower, space.upper), repair=repair)
        return Swarm(
            Context(ProblemSpec(space=space, noisy=noisy), None, budget), particles, state, rng
        )

    return make
