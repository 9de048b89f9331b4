"""CMA-ES's restart schedules."""

import math

import attrs
import numpy as np

import gapso
from gapso_methods.validators import between


@attrs.define
class Ipop(gapso.Planner):
    """Restart from a random point with a larger population each time (IPOP, or BIPOP)."""

    growth: float = attrs.field(default=2.0, validator=between(1, 100))
    """The factor by which the population grows."""
    small_runs: bool = False
    """Spend as much again on runs with small populations and steps (Hansen's BIPOP, 2009)."""

    def plan(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        def start() -> gapso.Array:
            return search.lower + search.width * rng.uniform(0.1, 0.9, search.dimension)

        first = search.population()
        centre = start() if search.best_x is None else search.best_x
        yield (large := gapso.Stage(start=centre, step="first", why="it is the first swarm"))
        size, lead = float(first), 0
        while True:
            if self.small_runs and lead > 0:
                population = int(first * max(1.0, size / (2 * first)) ** (rng.random() ** 2))
                hints = gapso.Hints(step_factor=10 ** (-2 * rng.random()))
                budget = math.ceil(large.evaluations / 2)
                small = gapso.Stage("main", population, None, start(), budget, hints=hints)
                small.step = "small"
                small.why = "the small populations had spent less than the large ones"
                yield small
                lead -= max(1, small.evaluations)
            else:
                size = max(first, min(size * self.growth, largest_population(search)))
                why = f"a restart with {int(size):,} particles was due"
                large = gapso.Stage(population=int(size), start=start(), step="large", why=why)
                yield large
                lead += large.evaluations


def largest_population(search: gapso.Search) -> int:
    """Return a population that leaves time for some generations, and fits in 16 MB."""
    return min(search.remaining // 20, 2_000_000 // search.dimension)
