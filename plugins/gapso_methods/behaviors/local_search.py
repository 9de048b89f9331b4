"""What the local searches from the swarm's best point have in common."""

from typing import TypeAlias

import numpy as np

import gapso
from gapso_methods.numerics.local.probing import Probing

Beginning: TypeAlias = Probing[bool]
Iterating: TypeAlias = Probing[gapso.Finish | None]


class LocalSearch(gapso.Behavior):
    """Runs one iteration of a search in each step.

    The search begins at the swarm's best point, and begins again whenever another behavior has
    found a better one.
    """

    _incumbent: float | None = None
    """The best value that the search knew of after its last step."""

    @property
    def tolerates_noise(self) -> bool:
        return False

    @property
    def fixed_members(self) -> bool:
        return True

    @property
    def only_probes(self) -> bool:
        return True

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        must_begin = self._incumbent is None or swarm.best_value[swarm.leader] < self._incumbent
        if must_begin and not (yield from self._begin(swarm)):
            yield gapso.Finish(converged=False)
            return
        try:
            end = yield from self._iterate(rng)
        except np.linalg.LinAlgError:
            end = gapso.Finish(converged=False)
        self._incumbent = self._best_known(swarm)
        if end is not None:
            yield end

    def _begin(self, swarm: gapso.Swarm) -> Beginning:
        """Set the search up at the swarm's best point. Return False if it cannot run there."""
        raise NotImplementedError

    def _iterate(self, rng: np.random.Generator) -> Iterating:
        """Run one iteration, and return how the search ended, if it did."""
        raise NotImplementedError

    def _best_known(self, swarm: gapso.Swarm) -> float:
        """Return the value that another behavior must beat to make the search begin again."""
        return float(swarm.best_value[swarm.leader])
