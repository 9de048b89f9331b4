"""The accounts of a portfolio: what each arm has spent, against what it is entitled to."""

import math
import sys
from collections.abc import Sequence

import numpy as np

import gapso


class Shares:
    def __init__(
        self, arms: Sequence[gapso.Arm], adaptation: gapso.Adaptation | None, search: gapso.Search
    ) -> None:
        self._arms = arms
        self._adaptation = adaptation
        self._search = search
        self._places = {id(arm): place for place, arm in enumerate(arms)}
        self._weights = self._initial_weights = np.array([arm.share for arm in arms], dtype=float)
        self._running: list[list[gapso.Stage]] = [[] for _ in arms]

    def begin(self, arm: gapso.Arm, stage: gapso.Stage) -> None:
        self._running[self._places[id(arm)]].append(stage)

    def paused_stage(self, arm: gapso.Arm) -> gapso.Stage | None:
        """Return the stage that a lasting arm has kept alive, if any."""
        return next(iter(self._running[self._places[id(arm)]]), None)

    def end(self, arm: gapso.Arm, stage: gapso.Stage, improved: bool) -> None:
        self._running[self._places[id(arm)]].remove(stage)
        arm.learn(stage, self._search)
        arm.record.add(stage, improved)

    def credit(self, arm: gapso.Arm, evaluations: int, gain: float) -> None:
        """Adapt the shares to a turn that lowered the run's best value by `gain`."""
        if self._adaptation is None:
            return
        place = self._places[id(arm)]
        gains, proposals = np.zeros((2, len(self._arms)))
        # The first finite value is no gain, as in a swarm.
        gains[place] = gain if gain < math.inf else 0
        proposals[place] = max(1, evaluations)
        weights = self._adaptation.weigh(self._initial_weights.copy(), gains, proposals)
        weights = np.asarray(weights, dtype=float)
        if weights.shape != gains.shape or not weights.min() >= 0:
            name = type(self._adaptation).__name__
            raise ValueError(f"{name} must return {len(gains)} weights >= 0, not {weights}")
        top = min(weights.max(), sys.float_info.max)
        self._weights = np.minimum(weights, top) / top if top else self._initial_weights

    def most_due(self, facts: frozenset[gapso.Fact], brief: bool = True) -> gapso.Arm:
        """Return the arm that is farthest behind its share; without `brief`, a long one if any."""
        shares = self._shares(facts)
        if not shares:
            # Any search is better than none.
            suited = [
                place
                for place, arm in enumerate(self._arms)
                if arm.share * arm.condition_factor(facts)
            ]
            shares = dict.fromkeys(suited or range(len(self._arms)), 1.0)

        def urgency(place: int) -> tuple[bool, bool, bool, float]:
            arm = self._arms[place]
            return (
                not arm.ready(self._search),
                arm.brief and not brief,
                not self.is_owed(arm),
                self._due(place, shares[place]),
            )

        return self._arms[min(shares, key=urgency)]

    def is_owed(self, arm: gapso.Arm) -> bool:
        """Say whether an arm has had less than its least fraction of the run's evaluations."""
        least = arm.least_fraction * self._search.evaluations
        return least > 0 and self._spent(arm) < least

    def _spent(self, arm: gapso.Arm) -> int:
        running = self._running[self._places[id(arm)]]
        return arm.record.evaluations + sum(stage.evaluations for stage in running)

    def overdue(
        self, paused: gapso.Arm, facts: frozenset[gapso.Fact], only_owed: bool = False
    ) -> gapso.Arm | None:
        """Return the arm of short turns that is farthest behind a paused one, if any is behind."""
        if only_owed and not any(map(self.is_owed, self._arms)):
            return None
        shares = self._shares(facts)
        own = self._places[id(paused)]
        dues = {
            place: self._due(place, share)
            for place, share in shares.items()
            if self._takes_short_turns(self._arms[place]) and self._arms[place].ready(self._search)
        }
        if owed := [place for place in dues if self.is_owed(self._arms[place])]:
            return self._arms[min(owed, key=dues.__getitem__)]
        if only_owed or own not in shares or not dues:
            return None
        place = min(dues, key=dues.__getitem__)
        return self._arms[place] if dues[place] < self._spent(paused) / shares[own] else None

    def _takes_short_turns(self, arm: gapso.Arm) -> bool:
        # In an asynchronous run, a lasting stage has a lane and is never paused.
        return arm.brief or (arm.lasting and not self._search.asynchronous)

    def _shares(self, facts: frozenset[gapso.Fact]) -> dict[int, float]:
        """Return the share of each arm that has one, by its place."""
        shares = {}
        for place, (arm, weight) in enumerate(zip(self._arms, self._weights.tolist(), strict=True)):
            # Assigning runs the arm's validators, which is slower than comparing.
            if arm.facts != facts:
                arm.facts = facts
            if arm.share and (share := weight * arm.condition_factor(facts)) > 0:
                shares[place] = share * arm.promise(self._search)
        return {place: share for place, share in shares.items() if share > 0}

    def _due(self, place: int, share: float) -> float:
        """Return when the arm's next stage would be half done, on the clock of its share."""
        arm = self._arms[place]
        cost = arm.expected_cost(self._search)
        running = sum(max(stage.evaluations, cost, 1) for stage in self._running[place])
        return (arm.record.evaluations + running + cost / 2) / share
