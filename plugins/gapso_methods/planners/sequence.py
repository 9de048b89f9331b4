"""Stages one after another, each from the best point so far."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

import gapso
from gapso_methods import facts
from gapso_methods.planners.findings import FactRules, Facts
from gapso_methods.planners.steps import step_names, why_it_runs

MAX_STEPS = 200
# When the sequence starts again, a step is passed over if its budget is less than this many
# generations. It would spend most of that on placing its swarm.
LEAST_GENERATIONS = 3
BUDGET_USED = "it used its own budget"
_PORTFOLIO_FACTS = ("smooth", "quick", "confirmed")


@attrs.define(kw_only=True)
class Step(gapso.Conditions):
    """One step of a sequence."""

    stage: str
    """The stage that it runs: a key of the config's `stages`, or "main"."""
    label: str | None = None
    """Its name; by default that of its stage."""
    budget: gapso.Budget | None = None
    """Its evaluations. Steps without a budget get equal parts of what the others leave."""

    @property
    def percentage(self) -> float:
        """Its budget, if that is a plain percentage, or else 0."""
        plain = re.fullmatch(r"([\d.]+)\s*%", str(self.budget))
        return float(plain[1]) if plain else 0.0


@attrs.define(kw_only=True)
class StepSequence(gapso.Planner):
    """Run steps in order, each from the best point so far, and start again if budget remains.

    A step that ends early leaves its budget to the next. When the sequence starts again, its
    percentages are of the budget that remains.
    """

    step_lists: ClassVar[Sequence[str]] = ("steps",)

    steps: list[Step] = attrs.Factory(lambda: [Step(stage="main")])
    """The steps, in order. Each has a `stage`, and may have a `budget`, a `label`, `if` and
    `if_not`."""

    _running: gapso.Stage | None = attrs.field(default=None, init=False, repr=False, eq=False)
    """The stage of the step whose turn it is."""

    def __attrs_post_init__(self) -> None:
        if not 1 <= len(self.steps) <= MAX_STEPS:
            raise gapso.ConfigError(
                f"A sequence needs from 1 to {MAX_STEPS} 'steps', not {len(self.steps)}."
            )
        for name, step in zip(self._names(), self.steps, strict=True):
            for fact in set(step.named_facts()).intersection(_PORTFOLIO_FACTS):
                raise gapso.ConfigError(
                    f"The step {name!r} names the fact {fact!r}, which only a portfolio finds "
                    "out. Remove the condition, or use the planner 'portfolio'."
                )
        total = sum(step.percentage for step in self.steps if not step.named_facts())
        if total > 100 + 1e-9:
            raise gapso.ConfigError(
                f"The budgets of the steps add up to {total:g}%. Lower them to 100% or less."
            )

    @classmethod
    def complete_keys(cls, layer: gapso.PlannerLayer) -> dict[str, Any]:
        """Drop the steps whose stages a config removes."""
        steps = layer.keys.get("steps")
        if not isinstance(steps, list | tuple):
            return layer.keys
        kept = [step for step in steps if _stage_of(step) not in layer.removed_stages]
        return layer.keys | {"steps": kept}

    def required_recipes(self) -> Sequence[str]:
        return list(dict.fromkeys(step.stage for step in self.steps))

    def idle_parts(self) -> Sequence[str]:
        parts = []
        taken = 0.0
        for name, step in zip(self._names(), self.steps, strict=True):
            if (reason := step.why_never()) is not None:
                parts.append(f"The step {name!r} never runs, since {reason}.")
            elif step.budget == 0 or step.budget == "0%":
                parts.append(f"The step {name!r} has a budget of 0. To remove it, set it to null.")
            elif taken >= 100:
                parts.append(
                    f"The steps before {name!r} have 100% of the budget, so it runs only if one "
                    "of them ends early. Lower their budgets."
                )
            taken += 0 if step.named_facts() else step.percentage
        return parts

    def plan(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        named = [fact for step in self.steps for fact in step.named_facts()]
        known = Facts(search, FactRules(scarce=facts.SCARCE), named)
        is_first = True
        spent = 0
        while any(step.why_not(known.now()) is None for step in self.steps):
            before = search.evaluations
            # If the last round spent nothing, even a step with little budget is better than none.
            yield from self._round(search, known, is_first, skips_small=spent > 0)
            spent = search.evaluations - before
            is_first = False
        if is_first and not search.evaluations:
            raise gapso.ConfigError(
                "the conditions of every step fail in this run. Add a step without conditions."
            )

    def lane(self, search: gapso.Search, rng: np.random.Generator) -> gapso.Plan:
        """Give idle workers a further stage of the present step, until the next step begins."""
        if (running := self._running) is None:
            return
        stage = gapso.Stage(running.recipe, step=running.step, facts=running.facts)
        # A second local search from the best point would only repeat the first.
        if search.population(running.recipe) > 1:
            stage.start = search.best_x
        stage.budget = running.budget
        stage.why = "workers were idle"
        yield gapso.Turn([stage], until=lambda: self._running is not running)
        stage.left_because = "the next step began"

    def _names(self) -> list[str]:
        return step_names([one.label for one in self.steps], [one.stage for one in self.steps])

    def _budgets(self, search: gapso.Search, whole: int) -> list[int]:
        """Return each step's own evaluations, in a round that may spend `whole`."""
        written = [
            None if step.budget is None else search.resolve_budget(step.budget, whole)
            for step in self.steps
        ]
        rest = max(0, whole - sum(filter(None, written)))
        return [rest // written.count(None) if budget is None else budget for budget in written]

    def _round(
        self, search: gapso.Search, known: Facts, is_first: bool, skips_small: bool
    ) -> gapso.Plan:
        whole = search.budget if is_first else search.remaining
        budgets = self._budgets(search, whole)
        all_fit = sum(budgets) <= whole
        unused = 0
        for index, (name, step) in enumerate(zip(self._names(), self.steps, strict=True)):
            budget = budgets[index] + unused
            if all_fit:
                # An earlier step may have gone over its budget in its last iteration.
                budget = min(budget, search.remaining - sum(budgets[index + 1 :]))
            before = search.evaluations
            reason = step.why_not(known.now())
            is_small = budget < LEAST_GENERATIONS * search.population(step.stage)
            if reason is not None and is_first:
                search.note_skipped(name, reason)
            if reason is None and not (skips_small and is_small and step is not self.steps[-1]):
                place = f"it is step {index + 1}" + ("" if is_first else ", and budget remained")
                stage = gapso.Stage(step.stage, start=search.best_x, budget=max(1, budget))
                stage.step = name
                stage.why = why_it_runs(place, step)
                stage.facts = known.now()
                yield from self._take(stage, search, known.turned_off(step))
                if not stage.converged:
                    known.judge_landscape(stage)
            unused = max(0, budget - (search.evaluations - before))

    def _take(
        self, stage: gapso.Stage, search: gapso.Search, turned_off: Callable[[], bool]
    ) -> gapso.Plan:
        """Run a step's stage. In an asynchronous run, other lanes spend its budget too."""
        assert stage.budget is not None
        end = search.evaluations + stage.budget
        # If no step comes after it, the run's budget cuts its last iteration short.
        leaves_budget = stage.budget < search.remaining
        latest = search.evaluations

        def is_over() -> bool:
            """Stop before an iteration that would not fit, if it costs as much as the last one."""
            nonlocal latest
            cost = search.evaluations - latest
            latest = search.evaluations
            has_moved = stage.swarm is not None and stage.swarm.iteration > 0
            is_full = latest >= end or (leaves_budget and has_moved and latest + cost > end)
            return is_full or turned_off()

        self._running = stage
        yield gapso.Turn([stage], until=is_over)
        if not stage.finished:
            stage.left_because = "its conditions changed" if turned_off() else BUDGET_USED


def _stage_of(step: object) -> object:
    if not isinstance(step, Mapping):
        return None
    return next((value for key, value in step.items() if str(key).lower() == "stage"), None)
