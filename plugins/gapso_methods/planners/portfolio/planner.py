"""The default's planner."""

from collections.abc import Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

import gapso
from gapso_methods.arms.timed import TimedRuns
from gapso_methods.planners.portfolio.completion import complete
from gapso_methods.planners.portfolio.idle import idle_parts
from gapso_methods.planners.portfolio.keys import PortfolioKeys
from gapso_methods.planners.portfolio.lanes import LaneScheduler
from gapso_methods.planners.portfolio.scheduler import Scheduler
from gapso_methods.planners.portfolio.steps import ArmTurn


@attrs.define(kw_only=True)
class Portfolio(PortfolioKeys, gapso.Planner):
    """Take the steps of an opening, then share the budget among arms by what they earn.

    A stage that a config adds, without writing `arms`, gets an arm `kept-runs` of its own name,
    and a turn before the opening's last step. Removing a stage removes the arms that run it.
    """

    adds_stages: ClassVar[bool] = True
    former_keys: ClassVar[Sequence[str]] = ("shares",)
    step_lists: ClassVar[Sequence[str]] = ("opening", "polish")

    _scheduler: Scheduler | None = attrs.field(default=None, init=False, repr=False, eq=False)

    @classmethod
    def complete_keys(cls, layer: gapso.PlannerLayer) -> dict[str, Any]:
        return complete(layer)

    def required_recipes(self) -> Sequence[str]:
        steps = [step for step in self.opening if not isinstance(step, ArmTurn)]
        return list(dict.fromkeys(arm.stage for arm in (*steps, *self.arms.values(), *self.polish)))

    def idle_parts(self) -> Sequence[str]:
        return list(idle_parts(self))

    def plan(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        scheduler = self._scheduler_for(search, rng)
        yield from scheduler.open()
        yield from scheduler.restart_for_ever()

    def lane(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        scheduler = self._scheduler_for(search, rng)
        assert isinstance(scheduler, LaneScheduler)
        return scheduler.lane()

    def _scheduler_for(self, search: gapso.Search, rng: np.random.Generator) -> Scheduler:
        if self._scheduler is None:
            stages = self.required_recipes() or search.recipes
            self.arms = self.arms or {stage: TimedRuns(stage=stage) for stage in stages}
            self._scheduler = (LaneScheduler if search.asynchronous else Scheduler)(
                self, search, rng
            )
        return self._scheduler
