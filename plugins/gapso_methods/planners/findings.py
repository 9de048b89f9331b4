"""The facts that a planner knows: those that were declared, and what its stages have found."""

import statistics
from collections.abc import Callable, Iterable

import attrs
import numpy as np

import gapso
from gapso_methods import facts
from gapso_methods.validators import between

FINDINGS = frozenset({"smooth", "kinked", "rough", "coarse", "quick", "confirmed"})


@attrs.define
class FactRules:
    """Where the facts that are matters of degree begin."""

    scarce: gapso.Size = "2*D + 10"
    """A budget below this is `scarce`."""
    large: int = attrs.field(default=facts.LARGE, validator=between(1, 1_000_000))
    """A problem of more variables than this is `large`."""
    loose: float = attrs.field(default=facts.LOOSE, validator=between(0, 1))
    """The bounds are `loose` if a variable is mapped, or if less than this fraction of each range,
    in the geometric mean, is smaller than the guess. For a random point that is about 0.37."""
    quick: gapso.Size = "(35 + D) * D"
    """A first descent that converges within so many evaluations is `quick`."""
    quick_fraction: float = attrs.field(default=0.1, validator=between(0, 1))
    """It must also cost less than this fraction of what is left."""
    same_place: float = attrs.field(default=1e-6, validator=between(0, 1))
    """A search that ends within this fraction of each range from the best point has `confirmed`
    it, if it began elsewhere or with a population of full-length steps."""
    elsewhere: float = attrs.field(default=0.15, validator=between(0, 1))
    """Elsewhere is farther off than this fraction of the range, in most variables."""


class Facts:
    def __init__(self, search: gapso.Search, rules: FactRules, named: Iterable[gapso.Fact]) -> None:
        """`named` are the facts in the planner's conditions. Other plugins' facts are not asked."""
        self._search = search
        self._rules = rules
        self._from_plugins = sorted(set(named) - facts.FACTS.keys() - FINDINGS)
        self._found: set[gapso.Fact] = set()
        self._declared: frozenset[gapso.Fact] = frozenset()
        self._declared_for: tuple[int, bool, bool] | None = None

    def now(self) -> frozenset[gapso.Fact]:
        if self._declared_for != self._what_may_change():
            self._declared_for = self._what_may_change()
            self._declared = self._find_declared()
        return self._declared.union(self._found, filter(self._search.holds, self._from_plugins))

    def _what_may_change(self) -> tuple[int, bool, bool]:
        """A run may be given a larger budget, constraints or a gradient may come with its first
        value, and a gradient may prove wrong."""
        search = self._search
        return search.budget, search.constrained, search.has_gradient

    def _find_declared(self) -> frozenset[gapso.Fact]:
        search = self._search
        rules = self._rules
        holds = {name: fact(search) for name, fact in facts.FACTS.items()}
        holds["scarce"] = facts.scarce(search, rules.scarce)
        holds["large"] = facts.large(search, rules.large)
        holds["loose"] = facts.loose(search, rules.loose)
        return frozenset(name for name, true in holds.items() if true)

    def turned_off(self, step: gapso.Conditions) -> Callable[[], bool]:
        """Return a test for whether a new budget, or new constraints, have turned a step off.

        Other facts that change do not end a step that is running.
        """
        at_start = self._what_may_change()
        return lambda: self._what_may_change() != at_start and bool(step.why_not(self.now()))

    def judge_landscape(self, stage: gapso.Stage) -> None:
        """Take the verdict of a first look that has come to one."""
        search = self._search
        rules = self._rules
        if stage.reason == "coarse":
            self._found.add("coarse")
        # On coarse values, a search also converges on a plateau.
        smooth = stage.converged and "coarse" not in self._found
        if not smooth and stage.reason not in ("kinked", "rough"):
            return
        self._found -= {"smooth", "kinked", "rough", "quick"}
        limit = min(search.resolve_budget(rules.quick), rules.quick_fraction * search.remaining)
        if stage.converged and search.evaluations < limit:
            self._found.add("quick")
        # Under constraints, a descent does not test its lines for roughness.
        if not search.constrained:
            kinked = stage.reason == "kinked"
            self._found.add("smooth" if stage.converged else "kinked" if kinked else "rough")

    def compare(
        self, stage: gapso.Stage, best_x: gapso.Array | None, best_value: float, brief: bool
    ) -> None:
        """See whether a finished stage has found again the point that was best before it."""
        if best_x is None or stage.best_x is None:
            return
        rules = self._rules
        width = self._search.width
        if not (np.abs(stage.best_x - best_x) < rules.same_place * width).all():
            if stage.best_value < best_value:
                self._found.discard("confirmed")
        elif not brief:
            if stage.finished and stage.hints.step_factor >= 1:
                self._found.add("confirmed")
        elif stage.start is not None:
            offsets = np.abs(stage.start - best_x) / width
            if statistics.median(offsets.tolist()) > rules.elsewhere:
                self._found.add("confirmed")
