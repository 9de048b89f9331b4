"""NSGA-II, the genetic algorithm with non-dominated sorting.

Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm: NSGA-II"
(2002), doi:10.1109/4235.996017.
The defaults, the tournament and the removal of duplicates are those of pymoo 0.6.
"""

from collections.abc import Sequence

import attrs
import numpy as np

import gapso
from gapso_methods.numerics.swarms.crowding import Population
from gapso_methods.numerics.swarms.genetic import polynomial_steps, simulated_binary_crossover
from gapso_methods.switches import switched_off
from gapso_methods.validators import between

# The chance that a variable takes part in a crossover, and that the children then exchange it.
VARIABLE_CROSSOVER = 0.5
EXCHANGE = 0.5
# The probability that a variable mutates is 1/D, but no more than this.
MOST_VARIABLE_MUTATION = 0.5
# The largest number of attempts to replace children that are duplicates.
BREEDING_ROUNDS = 10


@attrs.define
class Nsga2(gapso.Behavior):
    """Breed a population, and keep its best points by Pareto rank and crowding distance.

    The population is as large as the swarm. Every new sample of the archive competes for a place in
    it, whichever behavior proposed it. Each particle proposes one child, and moves there if the
    child survives.
    """

    crossover: float = attrs.field(default=0.9, validator=between(0, 1))
    """The chance that two parents are crossed, by simulated binary crossover (p_c)."""
    crossover_index: float = attrs.field(default=15.0, validator=between(0, 1000))
    """The larger it is, the nearer the children are to their parents (eta_c)."""
    mutation: float = attrs.field(default=0.9, validator=between(0, 1))
    """The chance that a child undergoes polynomial mutation, of one variable on average."""
    mutation_index: float = attrs.field(default=20.0, validator=between(0, 1000))
    """The larger it is, the shorter the steps of a mutation are (eta_m)."""

    _population: Population = attrs.field(init=False, repr=False, eq=False)
    _read: int = attrs.field(default=0, init=False, repr=False, eq=False)
    """How many samples of the archive it has seen."""
    _last_read: bytes = attrs.field(default=b"", init=False, repr=False, eq=False)
    """The last sample that it saw. If that row now holds another point, the archive was emptied."""

    reads_front = True

    @property
    def moves_singly(self) -> bool:
        # This makes an asynchronous run steady-state: each child competes as soon as it is
        # evaluated.
        return type(self).step is Nsga2.step

    def idle_parts(self) -> Sequence[str]:
        idle: list[str] = []
        if not self.crossover:
            idle += switched_off(self, ["crossover_index"], "'crossover' is 0")
        if not self.mutation:
            idle += switched_off(self, ["mutation_index"], "'mutation' is 0")
        return idle

    def start(self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator) -> None:
        # The first population is the swarm as it was placed, whose objectives are in the archive.
        rows = np.flatnonzero(np.isin(swarm.archive.value, swarm.value))
        self._population = Population.from_archive(swarm, rows).survivors(swarm.size, rng)
        self._mark_as_read(swarm)

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        def survives(values: gapso.Array, _: gapso.Array) -> gapso.Mask:
            # A child is recognized by its value, since a modifier or a repair may have moved it.
            self._select(swarm, rng)
            return np.isin(values, self._population.value)

        yield gapso.Move(members, self.propose(swarm, members, rng), accept=survives)

    def propose(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Array:
        self._select(swarm, rng)
        if not len(self._population):
            return rng.uniform(*swarm.region, (len(members), swarm.dimension))
        children = self._distinct_children(swarm, len(members), rng)
        if swarm.iteration == 0:
            # Fill the places in the first population that have no successful evaluation.
            is_missing = swarm.best_value[members] == np.inf
            children[is_missing] = rng.uniform(*swarm.region, children[is_missing].shape)
        return children

    def _select(self, swarm: gapso.Swarm, rng: np.random.Generator) -> None:
        """Let the archive's new samples compete with the population."""
        archive = swarm.archive
        is_intact = archive.x[: self._read][-1:].tobytes() == self._last_read
        rows = np.arange(self._read if is_intact else 0, len(archive))
        if len(rows):
            candidates = self._population.joined(Population.from_archive(swarm, rows))
            self._population = candidates.survivors(swarm.size, rng)
        self._mark_as_read(swarm)

    def _mark_as_read(self, swarm: gapso.Swarm) -> None:
        self._read = len(swarm.archive)
        self._last_read = swarm.archive.x[-1:].tobytes()

    def _distinct_children(
        self, swarm: gapso.Swarm, count: int, rng: np.random.Generator
    ) -> gapso.Array:
        """Return children that differ from the population and from each other, if possible."""
        seen = {point.tobytes() for point in self._population.x}
        distinct: list[gapso.Array] = []
        for _ in range(BREEDING_ROUNDS):
            # Breeding a few spare children usually saves a further round.
            children = self._children(swarm, 1 + count * 6 // 10, rng)
            for child in children:
                if (key := child.tobytes()) not in seen:
                    seen.add(key)
                    distinct.append(child)
            if len(distinct) >= count:
                break
        return np.array([*distinct, *children][:count])

    def _children(self, swarm: gapso.Swarm, pairs: int, rng: np.random.Generator) -> gapso.Array:
        """Return two children for each pair of parents, with siblings in adjacent rows."""
        parents = self._population.x[self._population.tournament_winners(2 * pairs, rng)]
        children = self._crossed(swarm, parents[0::2], parents[1::2], rng)
        children = self._mutated(swarm, children.reshape(parents.shape), rng)
        return swarm.snap(np.clip(children, swarm.lower, swarm.upper))

    def _crossed(
        self, swarm: gapso.Swarm, first: gapso.Array, second: gapso.Array, rng: np.random.Generator
    ) -> gapso.Array:
        """Return the two children of each pair, (n, 2, D)."""
        box = (swarm.lower, swarm.upper)
        low, high = simulated_binary_crossover(first, second, box, self.crossover_index, rng)
        # The options of a choice have no order, so they are only exchanged.
        blended = np.where(swarm.unordered, [first, second], [low, high])
        blended = np.where(rng.random(first.shape) < EXCHANGE, blended[::-1], blended)
        is_crossed = rng.random(first.shape) < VARIABLE_CROSSOVER
        is_crossed &= rng.random((len(first), 1)) < self.crossover
        return np.where(is_crossed, blended, [first, second]).swapaxes(0, 1)

    def _mutated(self, swarm: gapso.Swarm, x: gapso.Array, rng: np.random.Generator) -> gapso.Array:
        is_mutated = rng.random(x.shape) < min(MOST_VARIABLE_MUTATION, 1 / swarm.dimension)
        is_mutated &= rng.random((len(x), 1)) < self.mutation
        rows, axes = is_mutated.nonzero()
        old = x[rows, axes]
        lower = swarm.lower[axes]
        width = swarm.width[axes]
        steps = width * polynomial_steps((old - lower) / width, self.mutation_index, rng)
        # A discrete variable moves by at least one step. Rounding would undo a smaller mutation.
        steps = np.copysign(np.maximum(np.abs(steps), swarm.step[axes]), steps)
        # A choice takes any of its options.
        anywhere = lower + width * rng.random(len(old))
        mutated = x.copy()
        mutated[rows, axes] = np.where(swarm.unordered[axes], anywhere, old + steps)
        return mutated
