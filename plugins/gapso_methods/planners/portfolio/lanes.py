"""A portfolio in an asynchronous run, where the stages of several arms are alive at once."""

import numpy as np

import gapso
from gapso_methods.numerics.progress import better
from gapso_methods.planners.portfolio.keys import PortfolioKeys
from gapso_methods.planners.portfolio.scheduler import Scheduler
from gapso_methods.planners.portfolio.steps import ArmTurn


class LaneScheduler(Scheduler):
    """The plan itself runs only brief stages, which need few workers and have first call on them.

    Each long stage gets a lane, where it takes the workers that older ones leave. So it is never
    paused, and with many workers hardly slowed.
    """

    def __init__(self, keys: PortfolioKeys, search: gapso.Search, rng: np.random.Generator) -> None:
        super().__init__(keys, search, rng)
        self._long_turns = [
            (name, step)
            for name, step in self._opening.items()
            if isinstance(step, ArmTurn) and not keys.arms[step.arm].brief
        ]
        self._start = self._first
        self._is_first_lane = True
        self._long_stages: list[tuple[gapso.Arm, gapso.Stage]] = []
        """The long stages that are running, as (arm, stage) pairs in the order they started."""

    def open(self) -> gapso.Plan:
        """Take the brief steps. The polish can wait for the long turns, if there are any."""
        return self._take_opening() if self._long_turns else super().open()

    def lane(self) -> gapso.Plan:
        """Run the opening's next long turn, or else one stage of the long arm that is most due."""
        if self._long_turns or self._is_first_lane:
            # Until a value is back, the first start point is the best that is known.
            self._first = self._start
        self._is_first_lane = False
        if self._long_turns:
            yield from super()._take_turns(*self._long_turns.pop(0))
            yield from self._polish()
        else:
            yield from self._run_due(self._shares.most_due(self._facts.now(), brief=False))

    def restart_for_ever(self) -> gapso.Plan:
        """Let brief arms have their turns whenever the long stages stop setting records."""
        search = self._search
        while True:
            (length, last), record = self._next_slice(), search.best_value
            yield gapso.Turn([], evaluations=length)
            if last:
                yield from self._polish()
            elif not better(search.best_value, record):
                while (brief := self._overdue()) is not None:
                    yield from self._run_due(brief)
            for arm, stage in self._long_stages:
                if not arm.lasting:
                    self._update_rival(stage)

    def _overdue(self) -> gapso.Arm | None:
        if not self._long_stages:
            return None
        oldest_arm, _ = self._long_stages[0]
        return self._shares.overdue(oldest_arm, self._facts.now())

    def _take_turns(self, name: str, turn: ArmTurn) -> gapso.Plan:
        if self._keys.arms[turn.arm].brief:
            yield from super()._take_turns(name, turn)

    def _run_in_slices(self, arm: gapso.Arm, stage: gapso.Stage) -> gapso.Plan:
        self._long_stages.append((arm, stage))
        yield from self._turn(arm, stage)
        self._long_stages = [pair for pair in self._long_stages if pair[1] is not stage]
