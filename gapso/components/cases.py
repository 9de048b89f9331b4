"""The planner of a config with `cases`, which hands the run to the first case that applies."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from gapso.components.conditions import Conditions
from gapso.components.planner import Plan, Planner, Search, Turn


@attrs.define(kw_only=True)
class Case(Conditions):
    planner: Planner


@attrs.define
class Cases(Planner):
    """The last case has no conditions, so one of them always applies."""

    cases: dict[str, Case]

    _chosen: str = attrs.field(default="", init=False)
    _declared: tuple[int, bool, bool] | None = attrs.field(default=None, init=False)
    """The budget, and whether there were constraints and a gradient, when the case was chosen."""

    def idle_parts(self) -> Sequence[str]:
        return [
            f"The case {name!r} is never chosen, since {reason}."
            for name, reason in self._never_chosen()
        ]

    def _never_chosen(self) -> Iterator[tuple[str, str]]:
        earlier: dict[str, Case] = {}
        for name, case in self.cases.items():
            wider = [
                f"the earlier case {other_name!r} applies whenever it does"
                for other_name, other in earlier.items()
                if set(other.if_) <= set(case.if_) and set(other.if_not) <= set(case.if_not)
            ]
            if reason := case.why_never() or next(iter(wider), None):
                yield name, reason
            earlier[name] = case

    def plan(self, search: Search, rng: np.random.Generator) -> Plan:
        name = None
        while name != (chosen := self._choose(search)):
            name = chosen
            yield from self._follow(name, self.cases[name].planner.plan(search, rng), search)

    def lane(self, search: Search, rng: np.random.Generator) -> Plan:
        name = self._choose(search)
        return self._follow(name, self.cases[name].planner.lane(search, rng), search)

    def planner_for(self, search: Search) -> Planner:
        """Return the planner of the case that applies at present."""
        return self.cases[self._choose(search)].planner

    def _choose(self, search: Search) -> str:
        """Choose again only after a change of the budget, the constraints or the gradient."""
        declared = (search.budget, search.constrained, search.has_gradient)
        if declared != self._declared:
            self._declared = declared
            self._chosen = next(name for name, case in self.cases.items() if _applies(case, search))
        return self._chosen

    def _follow(self, name: str, plan: Plan, search: Search) -> Plan:
        """Pass on a case's plan, until it ends or another case applies."""

        def outdated() -> bool:
            return self._choose(search) != name

        for order in plan:
            turn = Turn.of(order)
            for stage in turn.stages:
                stage.case = name
            yield turn.ending_when(outdated)
            if outdated():
                for stage in turn.stages:
                    stage.left_because = f"the case {self._chosen!r} took over"
                return


def _applies(case: Case, search: Search) -> bool:
    return case.why_not([fact for fact in case.named_facts() if search.holds(fact)]) is None
