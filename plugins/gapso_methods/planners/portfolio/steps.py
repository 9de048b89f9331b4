"""A step of a portfolio's opening that names one of its arms."""

from collections.abc import Collection, Sequence

import attrs

import gapso
from gapso_methods.validators import between


@attrs.define(kw_only=True)
class ArmTurn(gapso.Conditions):
    """A turn for one of the portfolio's arms. It is skipped if the arm is turned off."""

    arm: str
    """A key of `arms`."""
    label: str | None = None
    """The step's name; by default that of its arm."""
    when: dict[gapso.Fact, float] = attrs.Factory(dict)
    """As for an arm: a factor of 0 for a fact that holds skips the turn."""
    unless: dict[gapso.Fact, float] = attrs.Factory(dict)
    """The same, for each fact that does not hold."""
    repeat: int = attrs.field(default=1, validator=between(0, 100_000))
    """How many stages the arm runs."""
    misses: int | None = attrs.field(default=None, validator=between(1, 100_000))
    """It stops sooner after this many stages in a row without a new best value."""
    until: float = attrs.field(default=1.0, validator=between(0, 1))
    """It starts no stage once this fraction of the budget is spent."""
    budget: gapso.Budget | None = None
    """It starts no stage once its own stages have spent this many evaluations."""

    def __attrs_post_init__(self) -> None:
        # An arm checks the factors.
        self._as_arm()

    def named_facts(self) -> Sequence[gapso.Fact]:
        return self._as_arm().named_facts()

    def why_not(self, facts: Collection[gapso.Fact]) -> str | None:
        return self._as_arm().why_not(facts)

    def why_never(self) -> str | None:
        if self.repeat == 0 or self.until == 0:
            return f"its {'repeat' if self.repeat == 0 else 'until'!r} is 0"
        return self._as_arm().why_never()

    def _as_arm(self) -> gapso.Arm:
        return gapso.Arm(if_=self.if_, if_not=self.if_not, when=self.when, unless=self.unless)
