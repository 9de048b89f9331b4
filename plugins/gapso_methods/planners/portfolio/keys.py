"""The parameters of a portfolio."""

from collections.abc import Sequence
from typing import Literal, TypeVar

import attrs

import gapso
from gapso_methods.adaptation.by_rank import ByRank
from gapso_methods.planners.findings import FactRules
from gapso_methods.planners.portfolio.steps import ArmTurn
from gapso_methods.planners.steps import step_names
from gapso_methods.validators import between

MAX_ARMS = 200

Step = TypeVar("Step", bound=gapso.Arm | ArmTurn)


@attrs.define(kw_only=True)
class PortfolioKeys:
    start: Literal["center", "random"] = "center"
    """Where the first search begins, unless there is an `x0`."""
    opening: list[gapso.Arm | ArmTurn] = attrs.Factory(list)
    """The first steps, in order: arms that serve only here, or turns for those in `arms`. A turn
    has the keys `arm`, `label`, `if` and `if_not`; `repeat`, its number of stages; and three that
    end it sooner: `misses`, a number of stages in a row without a new best value, `budget`, its
    own evaluations, and `until`, the fraction of the run's budget that is spent."""
    arms: dict[str, gapso.Arm] = attrs.Factory(dict)
    """The kinds of restart that share the rest of the budget, by name; null removes one."""
    adaptation: gapso.Adaptation | None = attrs.Factory(ByRank)
    """How the shares follow what the arms earn. It is asked after each stage or slice."""
    polish: list[gapso.Arm] = attrs.Factory(list)
    """Local searches that refine each new best point. They run in order until one converges."""
    facts: FactRules = attrs.Factory(FactRules)
    """Where the facts that are matters of degree begin."""
    slice: gapso.Budget = "100*D"
    """A long stage is paused after so many evaluations. If they set no record, brief arms that are
    behind it take their turns."""
    slice_fraction: float = attrs.field(default=0.2, validator=between(0, 10))
    """A slice is also at least this fraction of what the run has spent."""
    grace_period: gapso.Budget | None = None
    """After this many evaluations, a long stage is compared with the run's best value at each
    pause. It gives up if it cannot reach that value. This does not apply to arms that continue one
    stage over many turns, such as `kept-runs`. With null, there is no such comparison."""
    last_polish: gapso.Budget = "30*(D + 3)"
    """A long stage is paused for a polish this many evaluations before the budget ends."""
    last_polish_fraction: float = attrs.field(default=0.1, validator=between(0, 1))
    """That is at most this fraction of the budget."""
    least_polish: gapso.Budget = "3*(D + 3)"
    """If that leaves fewer evaluations than this, there is no such pause."""

    def __attrs_post_init__(self) -> None:
        if len(self.arms) + len(self.opening) + len(self.polish) > MAX_ARMS:
            raise gapso.ConfigError(f"A portfolio may have at most {MAX_ARMS} arms and steps.")
        self.named_steps(self.opening)
        self.named_steps(self.polish)
        for step in self.opening:
            if isinstance(step, ArmTurn) and step.arm not in self.arms:
                raise gapso.ConfigError(
                    f"'opening' names the arm {step.arm!r}, but the arms are "
                    f"{', '.join(self.arms) or 'missing'}. Name one of them, or add it to 'arms'."
                )

    @staticmethod
    def named_steps(steps: Sequence[Step]) -> dict[str, Step]:
        usual = [step.arm if isinstance(step, ArmTurn) else step.stage for step in steps]
        return dict(zip(step_names([step.label for step in steps], usual), steps, strict=True))

    def named_facts(self) -> list[gapso.Fact]:
        parts = (*self.opening, *self.arms.values(), *self.polish)
        return [fact for part in parts for fact in part.named_facts()]
