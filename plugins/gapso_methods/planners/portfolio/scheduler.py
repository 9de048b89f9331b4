"""One run of a portfolio: which arm has the next turn. It treats all arms alike."""

import copy
import math
from collections.abc import Generator

import numpy as np

import gapso
from gapso_methods.arms.multistart import LocalSearches
from gapso_methods.arms.timed import Timed
from gapso_methods.numerics.progress import better
from gapso_methods.planners.findings import Facts
from gapso_methods.planners.portfolio.keys import PortfolioKeys
from gapso_methods.planners.portfolio.shares import Shares
from gapso_methods.planners.portfolio.steps import ArmTurn
from gapso_methods.planners.steps import why_it_runs

# Why a stage runs.
IN_OPENING = "it is in the opening"
MOST_DUE = "it was farthest behind its share"
OWED = "it was below its least fraction"
NEW_BEST = "there was a new best point"


class Scheduler:
    def __init__(self, keys: PortfolioKeys, search: gapso.Search, rng: np.random.Generator) -> None:
        self._keys = keys
        self._search = search
        self._rng = rng
        self._facts = Facts(search, keys.facts, keys.named_facts())
        self._opening = keys.named_steps(keys.opening)
        self._polish_steps = keys.named_steps(keys.polish)
        self._arm_names = {id(arm): name for name, arm in keys.arms.items()}
        self._shares = Shares(list(keys.arms.values()), keys.adaptation, search)
        self._polished = math.inf
        """The best value at which a search has converged."""
        self._polishing = False
        self._paused: dict[str, tuple[gapso.Stage, float]] = {}
        """Stages of the opening, by their name, each with the best value when it was paused."""
        self._waiting = {
            step.arm: keys.arms[step.arm]
            for step in keys.opening
            if isinstance(step, ArmTurn) and keys.arms[step.arm].least_fraction
        }
        """The arms that have a `least_fraction` and whose step in the opening has not run yet."""
        place = rng.random(search.dimension) if keys.start == "random" else 0.5
        self._first = search.guess
        if self._first is None:
            self._first = search.lower + place * search.width

    def open(self) -> gapso.Plan:
        yield from self._take_opening()
        # Local searches do poorly on a rough or kinked objective, so an arm runs before the polish.
        has_run_arms = any(arm.record.stages for arm in self._keys.arms.values())
        if has_run_arms or not self._facts.now() & {"rough", "kinked"}:
            yield from self._polish()

    def _take_opening(self) -> gapso.Plan:
        for name, step in self._opening.items():
            if isinstance(step, ArmTurn):
                self._waiting.pop(step.arm, None)
                yield from self._take_turns(name, step)
            elif (reason := self._why_not(step)) is None:
                yield from self._take_step(name, step)
            else:
                self._search.note_skipped(name, reason)
        self._paused.clear()

    def restart_for_ever(self) -> gapso.Plan:
        while True:
            yield from self._run_due(self._shares.most_due(self._facts.now()))

    def _take_turns(self, name: str, turn: ArmTurn) -> gapso.Plan:
        search = self._search
        arm = self._keys.arms[turn.arm]
        most_misses = turn.misses or math.inf
        budget = math.inf if turn.budget is None else search.resolve_budget(turn.budget)
        end = arm.record.evaluations + budget
        for count in range(turn.repeat):
            reason = turn.why_not(self._facts.now()) or self._why_not(arm)
            if reason is None and search.progress >= turn.until:
                reason = f"it runs only in the first {100 * turn.until:g}% of the budget"
            elif reason is None and arm.record.evaluations >= end:
                reason = "it has no budget"
            elif reason is None and arm.record.misses >= most_misses:
                reason = "its arm's last stages found no new best value"
            if reason is not None:
                if count == 0:
                    search.note_skipped(name, reason)
                return
            yield from self._run(arm, name, why_it_runs(IN_OPENING, turn), in_opening=True)

    def _why_not(self, arm: gapso.Arm) -> str | None:
        """Return a clause that says why an arm cannot run now, or None if it can."""
        arm.facts = self._facts.now()
        if arm.share * arm.condition_factor(arm.facts) == 0:
            return arm.why_not(arm.facts) or "it is turned off"
        return None if arm.ready(self._search) else "it had nothing to do, or too little budget"

    def _next_stage(self, arm: gapso.Arm, name: str, why: str, in_opening: bool) -> gapso.Stage:
        arm.facts = self._facts.now()
        if isinstance(arm, Timed):
            arm.in_opening = in_opening
        stage = arm.next_stage(self._search, self._rng)
        if not isinstance(stage, gapso.Stage) or stage.swarm is not None:
            raise TypeError(f"{type(arm).__name__}.next_stage must return a new gapso.Stage")
        stage.step = name
        stage.why = stage.why or why
        stage.facts = arm.facts
        if self._first is not None and stage.start is not None and self._search.best_x is None:
            stage.start = self._first
            self._first = None
        if self._search.noisy:
            # The best value is a lucky draw, which no search can be expected to beat.
            stage.hints.rival = math.inf
        return stage

    def _take_step(self, name: str, arm: gapso.Arm) -> gapso.Plan:
        """Run a step of the opening, unless a new budget or new constraints turn it off."""
        search = self._search
        stage, value = self._paused.pop(arm.stage, (None, None))
        if stage is None or stage.finished or value != search.best_value:
            stage = self._next_stage(arm, name, why_it_runs(IN_OPENING, arm), in_opening=True)
        else:
            search.note_skipped(name, f"the paused stage of {stage.step!r} went on in its place")
        if arm.pause_after is not None:
            yield gapso.Turn([stage], iterations=arm.pause_after)
            stage.left_because = "its step paused it"
            self._paused[arm.stage] = stage, search.best_value
            self._facts.judge_landscape(stage)
            return
        turned_off = self._facts.turned_off(arm)
        yield gapso.Turn([stage], until=lambda: turned_off() or self._must_run_waiting_arms())
        if not stage.finished and not turned_off():
            yield from self._run_waiting_arms()
            yield gapso.Turn([stage], until=turned_off)
        if turned_off():
            stage.left_because = "its conditions changed"
            return
        arm.learn(stage, search)
        self._facts.judge_landscape(stage)
        if stage.converged and stage.best_value <= search.best_value:
            self._polished = search.best_value

    def _owed_arms(self) -> dict[str, gapso.Arm]:
        """Return the arms that have not yet received their minimum fraction of the evaluations.

        Only the arms in `_waiting` count. The minimum is an arm's `least_fraction`.
        """
        return {name: arm for name, arm in self._waiting.items() if self._shares.is_owed(arm)}

    def _must_run_waiting_arms(self) -> bool:
        """Say whether the waiting arms need all of the remaining budget."""
        owed = sum(arm.least_fraction for arm in self._owed_arms().values())
        return owed > 0 and self._search.remaining <= owed * self._search.budget

    def _run_waiting_arms(self) -> gapso.Plan:
        """Divide the remaining budget among the waiting arms, and run each of them."""
        waiting = self._owed_arms()
        self._waiting.clear()
        owed = sum(arm.least_fraction for arm in waiting.values())
        remaining = self._search.remaining
        for name, arm in waiting.items():
            if self._why_not(arm) is None:
                limit = math.ceil(remaining * arm.least_fraction / owed)
                yield from self._run(arm, name, why_it_runs(OWED, arm), limit=limit)

    def _run_due(self, arm: gapso.Arm) -> gapso.Plan:
        why = OWED if self._shares.is_owed(arm) else MOST_DUE
        return self._run(arm, self._arm_names[id(arm)], why_it_runs(why, arm))

    def _run(
        self,
        arm: gapso.Arm,
        name: str,
        why: str,
        in_opening: bool = False,
        limit: int | None = None,
    ) -> gapso.Plan:
        """Run one stage of an arm. If `limit` is given, pause it after that many evaluations."""
        search = self._search
        best_x = search.best_x
        before = search.best_value
        stage = self._resumed_stage(arm)
        if stage is None:
            stage = self._next_stage(arm, name, why, in_opening)
            self._shares.begin(arm, stage)
        others = [] if limit is not None else self._stages_beside(arm, name, why, in_opening)
        if others:
            stage = yield from self._run_together(arm, [stage, *others])
        elif arm.brief or limit is not None:
            yield from self._turn(arm, stage, limit)
        else:
            yield from self._run_in_slices(arm, stage)
        self._facts.compare(stage, best_x, before, arm.brief)
        holds_record = stage.best_value <= search.best_value
        if stage.finished:
            self._shares.end(arm, stage, holds_record and better(stage.best_value, before))
        if holds_record and stage.best_value < before:
            polishes = any(step.stage == stage.recipe for step in self._keys.polish)
            if stage.converged and (polishes or not search.constrained):
                self._polished = stage.best_value
            yield from self._polish()

    def _stages_beside(
        self, arm: gapso.Arm, name: str, why: str, in_opening: bool
    ) -> list[gapso.Stage]:
        """Begin a further stage for each worker that an arm's stage would leave idle."""
        search = self._search
        if not (isinstance(arm, LocalSearches) and arm.side_by_side and search.has_gradient):
            return []
        count = 0 if search.asynchronous else search.batch_size - 1
        stages = [self._next_stage(arm, name, why, in_opening) for _ in range(count)]
        for stage in stages:
            self._shares.begin(arm, stage)
        return stages

    def _run_together(
        self, arm: gapso.Arm, stages: list[gapso.Stage]
    ) -> Generator[gapso.Turn, None, gapso.Stage]:
        """Run stages to their end. Return the best one, and record the results of the others."""
        search = self._search
        before = search.best_value
        yield gapso.Turn(stages)
        *others, best = sorted(stages, key=lambda stage: -stage.best_value)
        for stage in others:
            self._shares.end(arm, stage, improved=False)
        gain = before - best.best_value if better(best.best_value, before) else 0.0
        self._shares.credit(arm, sum(stage.evaluations for stage in stages), gain)
        return best

    def _turn(self, arm: gapso.Arm, stage: gapso.Stage, length: int | None = None) -> gapso.Plan:
        """Run a stage for so many evaluations, or to its end, and credit the arm with its gain."""
        search = self._search
        before = search.best_value
        spent = stage.evaluations
        yield stage if length is None else gapso.Turn([stage], evaluations=length)
        gained = stage.best_value <= search.best_value and better(stage.best_value, before)
        gain = before - stage.best_value if gained else 0.0
        self._shares.credit(arm, stage.evaluations - spent, gain)

    def _resumed_stage(self, arm: gapso.Arm) -> gapso.Stage | None:
        """Return the stage that a lasting arm has kept alive, with its rival brought up to date."""
        resumes = arm.lasting and not self._search.asynchronous
        stage = self._shares.paused_stage(arm) if resumes else None
        if stage is not None and stage.hints.rival < math.inf:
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
            else:
                yield from self._interrupt(arm, better(search.best_value, record))
            self._update_rival(stage)

    def _update_rival(self, stage: gapso.Stage) -> None:
        """After the grace period, give a stage the run's best value as the value to beat."""
        search = self._search
        grace_period = self._keys.grace_period
        if grace_period is None or search.noisy:
            return
        is_behind = better(search.best_value, stage.best_value)
        if is_behind and stage.evaluations >= search.resolve_budget(grace_period):
            stage.hints.rival = search.best_value

    def _interrupt(self, paused: gapso.Arm, set_record: bool) -> gapso.Plan:
        """Run the arms that are behind. After a record, only those that are owed evaluations."""
        while (arm := self._shares.overdue(paused, self._facts.now(), set_record)) is not None:
            yield from self._run_due(arm)

    def _next_slice(self) -> tuple[int, bool]:
        """Return its evaluations, and whether the last polish follows it."""
        search = self._search
        keys = self._keys
        # The budget may end before the stage does, so the last polish comes a little earlier.
        reserve = search.resolve_budget(keys.last_polish)
        reserve = min(reserve, int(keys.last_polish_fraction * search.budget))
        length = max(
            search.resolve_budget(keys.slice), int(keys.slice_fraction * search.evaluations)
        )
        room = search.remaining - reserve
        last = 0 < room <= length and reserve >= search.resolve_budget(keys.least_polish)
        return room if last else length, last

    def _polish(self) -> gapso.Plan:
        search = self._search
        if self._polishing or not better(search.best_value, self._polished):
            return
        self._polishing = True
        for name, step in self._polish_steps.items():
            if self._why_not(arm := copy.deepcopy(step)) is None:
                stage = self._next_stage(arm, name, NEW_BEST, in_opening=True)
                yield stage
                if stage.converged:
                    break
        self._polished = search.best_value
        self._polishing = False
