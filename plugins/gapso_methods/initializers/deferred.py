"""A start that costs nothing."""

import attrs
import numpy as np

import gapso


@attrs.define
class Deferred(gapso.Initializer):
    """Evaluate nothing, for behaviors that draw their own first points, as CMA-ES does.

    Only a stage with the hint `other_starts` has its starts evaluated.
    """

    @property
    def handles_start(self) -> bool:
        return True

    def step(
        self, swarm: gapso.Swarm, members: gapso.Indices, rng: np.random.Generator
    ) -> gapso.Steps:
        others = swarm.hints.other_starts
        if others is not None and len(others):
            yield gapso.Probe(others if swarm.start is None else np.vstack([swarm.start, others]))
