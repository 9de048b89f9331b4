"""Candidates in other parts of a feasible region, for runs in which infeasible points are free.

Under `keep_feasible`, an infeasible point is refused at no cost. A model of the constraints only
knows the parts of the region that it has seen, so these candidates do not rely on it. They are
tried one after another until one is admitted.
"""

from typing import Literal, TypeAlias

import numpy as np

import gapso
from gapso import Array, Indices
from gapso_methods.numerics.gp.design import spans

Jump: TypeAlias = Literal["draw", "swap", "vary"]

# The numbers of candidates that are drawn from the whole box, and that are made from samples.
DRAWS, OFFSPRING = 200, 100
# The rank of a parent among the feasible samples is a uniform fraction to this power.
SELECTION_PRESSURE = 3
# Perturbations have sizes between these powers of ten, times each variable's span.
STEP_SIZES = -1.7, -0.5
# The probability that a transfer goes to a variable that is already nonzero.
TO_NONZERO = 0.8


def feasible_rows(swarm: gapso.Swarm) -> Indices:
    """Return the rows of the feasible samples, best first."""
    archive = swarm.archive
    rows = np.flatnonzero((archive.constraints <= 0).all(axis=1))
    return rows[np.argsort(archive.value[rows], kind="stable")]


class Jumps:
    """Makes candidates (n, D) of each kind. Most of them keep a sum and a count of nonzero values.

    If a variable's range does not include zero, the bound nearest to zero counts as its zero.
    """

    def __init__(self, swarm: gapso.Swarm) -> None:
        self._swarm = swarm
        self._linear_box = swarm.to_linear(np.array([swarm.lower, swarm.upper]))
        self._zero = self._from_linear(np.zeros(swarm.dimension))

    def candidates(self, kind: Jump, rng: np.random.Generator) -> Array:
        """Return candidates in random order. All kinds but "draw" need a feasible sample."""
        if kind == "draw":
            return self._draws(rng)
        parents = self._parents(rng)
        if kind == "swap":
            x = self._swapped(parents, rng)
            perturbed = self._perturbed(x, rng)
        else:
            x = self._transferred(parents, rng)
            perturbed = self._perturbed(parents, rng)
        return np.where(rng.random((len(x), 1)) < 0.5, perturbed, x)

    def _draws(self, rng: np.random.Generator) -> Array:
        """Return uniform points. In half of them, a random number of variables is zero."""
        swarm = self._swarm
        x = swarm.lower + swarm.width * rng.random((DRAWS, swarm.dimension))
        zeros = rng.integers(swarm.dimension, size=(DRAWS, 1)) * rng.integers(2, size=(DRAWS, 1))
        is_zero = rng.random(x.shape).argsort(axis=1) < zeros
        return swarm.snap(np.where(is_zero, self._zero, x))

    def _parents(self, rng: np.random.Generator) -> Array:
        rows = feasible_rows(self._swarm)
        ranks = len(rows) * rng.random(OFFSPRING) ** SELECTION_PRESSURE
        parents: Array = self._swarm.archive.x[rows[ranks.astype(int)]]
        return parents

    def _swapped(self, x: Array, rng: np.random.Generator) -> Array:
        """Exchange the values of two variables in each point."""
        first = self._donors(x, rng)
        second = self._receivers(first, np.zeros(x.shape), rng)
        rows = np.arange(len(x))
        before = self._swarm.to_linear(x)
        after = before.copy()
        after[rows, first] = before[rows, second]
        after[rows, second] = before[rows, first]
        return self._from_linear(after)

    def _transferred(self, x: Array, rng: np.random.Generator) -> Array:
        """Move a part of one variable's value to another variable in each point."""
        donors = self._donors(x, rng)
        preferred = (x != self._zero) * (rng.random((len(x), 1)) < TO_NONZERO)
        receivers = self._receivers(donors, preferred, rng)
        rows = np.arange(len(x))
        before = self._swarm.to_linear(x)
        after = before.copy()
        after[rows, donors] *= 1 - rng.random(len(x)) ** 2
        # The donor is rounded first, so that the sum stays the same on a grid too.
        after = self._swarm.to_linear(self._from_linear(after))
        after[rows, receivers] += (before - after)[rows, donors]
        return self._from_linear(after)

    def _perturbed(self, x: Array, rng: np.random.Generator) -> Array:
        """Add Gaussian noise to the nonzero variables."""
        swarm = self._swarm
        sizes = spans(swarm) * 10 ** rng.uniform(*STEP_SIZES, (len(x), 1))
        moved = x + np.maximum(sizes, swarm.step / 2) * rng.standard_normal(x.shape)
        moved = np.where((x == self._zero) | swarm.unordered, x, moved)
        return swarm.snap(np.clip(moved, swarm.lower, swarm.upper))

    def _donors(self, x: Array, rng: np.random.Generator) -> Indices:
        """Choose a variable of each point. One that is far from zero is more likely."""
        sizes = np.abs(x - self._zero) / self._swarm.width
        donors: Indices = (sizes * rng.random(x.shape)).argmax(axis=1)
        return donors

    def _receivers(self, donors: Indices, preferred: Array, rng: np.random.Generator) -> Indices:
        """Choose another variable of each point: if possible, one for which `preferred` is 1."""
        scores = preferred + rng.random(preferred.shape)
        scores[np.arange(len(donors)), donors] = -1
        receivers: Indices = scores.argmax(axis=1)
        return receivers

    def _from_linear(self, values: Array) -> Array:
        swarm = self._swarm
        x = swarm.from_linear(np.clip(values, *self._linear_box))
        return swarm.snap(np.clip(x, swarm.lower, swarm.upper))
