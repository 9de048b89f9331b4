"""What a portfolio knows of its run, as the facts that `when` and `unless` name."""

import statistics

import attrs
import numpy as np

import gapso
from gapso_methods.arms.common import size_in
from gapso_methods.validators import between


@attrs.define
class FactRules:
    """Where the facts that are matters of degree begin."""

    scarce: gapso.Size = "2*D + 10"
    """A budget below this is `scarce`."""
    large: int = attrs.field(default=20, validator=between(1, 1_000_000))
    """A problem of more variables than this is `large`."""
    loose: float = attrs.field(default=0.2, validator=between(0, 1))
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


def _is_loose(search: gapso.Search, limit: float) -> bool:
    if search.guess is None or search.knee.any():
        return search.guess is not None
    low, high, guess = search.to_linear(np.array([search.lower, search.upper, search.guess]))
    size = np.abs(guess)
    smaller = (np.minimum(high, size) - np.maximum(low, -size)) / (high - low)
    # A guess of zero says nothing, and one on the bound nearest to zero no more.
    smaller = smaller[(smaller > 0) & (search.step == 0)]
    return len(smaller) > 0 and bool(np.exp(np.log(smaller).mean()) < limit)


class Facts:
    def __init__(self, search: gapso.Search, rules: FactRules) -> None:
        self._search = search
        self._rules = rules
        self._found: set[gapso.Fact] = {"loose"} if _is_loose(search, rules.loose) else set()

    def now(self) -> frozenset[gapso.Fact]:
        search = self._search
        discrete = bool(self._search.step.any())
        holds: dict[gapso.Fact, bool] = {
            "noisy": search.noisy,
            "constrained": search.constrained,
            "discrete": discrete,
            "finite": bool(search.step.all()),
            "restricted": discrete or search.constrained,
            "scarce": search.budget < size_in(search, self._rules.scarce),
            "guess": search.guess is not None,
            "residuals": search.least_squares,
            "large": search.dimension > self._rules.large,
        }
        return frozenset(fact for fact, true in holds.items() if true).union(self._found)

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
        limit = min(size_in(search, rules.quick), rules.quick_fraction * search.remaining)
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
