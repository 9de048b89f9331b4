"""Plain restarts."""

import attrs
import numpy as np

import gapso


@attrs.define
class Restarts(gapso.Planner):
    """Start a new swarm in the whole box whenever one ends; with no restart manager, run one."""

    def plan(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        yield gapso.Stage(why="it is the first swarm")
        while search.can_restart():
            yield gapso.Stage(step="restart", why="the swarm before it had ended")
