"""One run of a portfolio: which arm has the next turn. It treats all arms alike."""

import copy
import math

import numpy as np

import gapso
from gapso_methods.arms.common import size_in
from gapso_methods.numerics.progress import better
from gapso_methods.planners.portfolio.facts import Facts
from gapso_methods.planners.portfolio.keys import PortfolioKeys
from gapso_methods.planners.portfolio.shares import Shares
from gapso_methods.planners.portfolio.steps import ArmTurn


class Scheduler:
    def __init__(self, keys: PortfolioKeys, search: gapso.Search, rng: np.random.Generator) -> None:
        self._keys = keys
        self._search = search
        self._rng = rng
        self._facts = Facts(search, keys.facts)
        self._shares = Shares(list(keys.arms.values()), keys.adaptation, search)
        self._polished = math.inf
        """The best value at which a search has converged."""
        self._polishing = False
        self._paused: dict[str, tuple[gapso.Stage, float]] = {}
        """Stages of the opening, by their name, each with the best value when it was paused."""
        place = rng.random(search.dimension) if keys.start == "random" else 0.5
        self._first = search.guess
        if self._first is None:
            self._first = search.lower + place * search.width

    def open(self) -> gapso.Plan:
        yield from self._take_opening()
        yield from self._polish()

    def _take_opening(self) -> gapso.Plan:
        for step in self._keys.opening:
            if isinstance(step, ArmTurn):
                yield from self._take_turns(step)
            elif self._can_run(step):
                yield from self._look(step)
        self._paused.clear()

    def restart_for_ever(self) -> gapso.Plan:
        while True:
            yield from self._run(self._shares.most_due(self._facts.now()))

    def _take_turns(self, turn: ArmTurn) -> gapso.Plan:
        arm = self._keys.arms[turn.arm]
        most_misses = turn.misses or math.inf
        for _ in range(turn.repeat):
            wanted = turn.is_on(self._facts.now()) and self._search.progress < turn.until
            if not (wanted and arm.record.misses < most_misses and self._can_run(arm)):
                return
            yield from self._run(arm)

    def _is_on(self, arm: gapso.Arm) -> bool:
        arm.facts = self._facts.now()
        return arm.share * arm.condition_factor(arm.facts) > 0

    def _can_run(self, arm: gapso.Arm) -> bool:
        return self._is_on(arm) and arm.ready(self._search)

    def _next_stage(self, arm: gapso.Arm) -> gapso.Stage:
        arm.facts = self._facts.now()
        stage = arm.next_stage(self._search, self._rng)
        if not isinstance(stage, gapso.Stage) or stage.swarm is not None:
            raise TypeError(f"{type(arm).__name__}.next_stage must return a new gapso.Stage")
        if self._first is not None and stage.start is not None and self._search.best_x is None:
            stage.start = self._first
            self._first = None
        if self._search.noisy:
            # The best value is a lucky draw, which no search can be expected to beat.
            stage.hints.rival = math.inf
        return stage

    def _look(self, arm: gapso.Arm) -> gapso.Plan:
        """Run a step of the opening, for as long as its conditions hold."""
        search = self._search
        stage, value = self._paused.pop(arm.stage, (None, None))
        if stage is None or stage.finished or value != search.best_value:
            stage = self._next_stage(arm)
        if arm.pause_after is not None:
            yield gapso.Turn([stage], iterations=arm.pause_after)
            self._paused[arm.stage] = stage, search.best_value
            self._facts.judge_landscape(stage)
            return
        while self._may_turn_off(arm) and not stage.finished:
            yield gapso.Turn([stage], iterations=1)
            if not self._is_on(arm):
                return
        yield stage
        arm.learn(stage, search)
        self._facts.judge_landscape(stage)
        if stage.converged and stage.best_value <= search.best_value:
            self._polished = search.best_value

    def _may_turn_off(self, arm: gapso.Arm) -> bool:
        """Say whether a fact that switches a step off may still change during its stage.

        A budget stops being scarce when the run is extended. Constraints that were not declared
        show in the first evaluation that succeeds. A stage in a finite space is not paused for
        them, because the engine would add sweep points to a last turn that pays for nothing.
        """
        if "scarce" in arm.unless:
            return True
        needs_no_constraints = 0 in (arm.when.get("constrained"), arm.when.get("restricted"))
        search = self._search
        return needs_no_constraints and search.best_value == math.inf and not search.step.all()

    def _run(self, arm: gapso.Arm) -> gapso.Plan:
        search = self._search
        best_x = search.best_x
        before = search.best_value
        stage = self._stage_for_turn(arm)
        yield from self._turn(arm, stage) if arm.brief else self._run_in_slices(arm, stage)
        self._facts.compare(stage, best_x, before, arm.brief)
        holds_record = stage.best_value <= search.best_value
        if stage.finished:
            self._shares.end(arm, stage, holds_record and better(stage.best_value, before))
        if holds_record and stage.best_value < before:
            polishes = any(step.stage == stage.recipe for step in self._keys.polish)
            if stage.converged and (polishes or not search.constrained):
                self._polished = stage.best_value
            yield from self._polish()

    def _turn(self, arm: gapso.Arm, stage: gapso.Stage, length: int | None = None) -> gapso.Plan:
        """Run a stage for so many evaluations, or to its end, and credit the arm with its gain."""
        search = self._search
        before = search.best_value
        spent = stage.evaluations
        yield stage if length is None else gapso.Turn([stage], evaluations=length)
        gained = stage.best_value <= search.best_value and better(stage.best_value, before)
        gain = before - stage.best_value if gained else 0.0
        self._shares.credit(arm, stage.evaluations - spent, gain)

    def _stage_for_turn(self, arm: gapso.Arm) -> gapso.Stage:
        resumes = arm.lasting and not self._search.asynchronous
        stage = self._shares.paused_stage(arm) if resumes else None
        if stage is None:
            self._shares.begin(arm, stage := self._next_stage(arm))
        elif stage.hints.rival < math.inf:
            stage.hints.rival = self._search.best_value
        return stage

    def _run_in_slices(self, arm: gapso.Arm, stage: gapso.Stage) -> gapso.Plan:
        """Let brief arms have their turns whenever a long stage stops setting records."""
        search = self._search
        while not stage.finished:
            length, last = self._next_slice()
            record = search.best_value
            yield from self._turn(arm, stage, length)
            if stage.finished or arm.lasting:
                return
            if last:
                yield from self._polish()
            elif not better(search.best_value, record):
                while (brief := self._shares.overdue(arm, self._facts.now())) is not None:
                    yield from self._run(brief)

    def _next_slice(self) -> tuple[int, bool]:
        """Return its evaluations, and whether the last polish follows it."""
        search = self._search
        keys = self._keys
        # The budget may end before the stage does, so the last polish comes a little earlier.
        reserve = size_in(search, keys.last_polish)
        reserve = min(reserve, int(keys.last_polish_fraction * search.budget))
        length = max(size_in(search, keys.slice), int(keys.slice_fraction * search.evaluations))
        room = search.remaining - reserve
        last = 0 < room <= length and reserve >= size_in(search, keys.least_polish)
        return room if last else length, last

    def _polish(self) -> gapso.Plan:
        search = self._search
        if self._polishing or not better(search.best_value, self._polished):
            return
        self._polishing = True
        for step in self._keys.polish:
            if self._can_run(arm := copy.deepcopy(step)):
                yield (stage := self._next_stage(arm))
                if stage.converged:
                    break
        self._polished = search.best_value
        self._polishing = False
