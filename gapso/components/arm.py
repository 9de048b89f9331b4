"""The arms among which a portfolio shares its budget."""

import math
from collections.abc import Collection, Mapping, Sequence

import attrs
import numpy as np

from gapso.components.conditions import Conditions, Fact
from gapso.components.planner import Search, Stage
from gapso.components.recipe import MAIN
from gapso.components.roles import Component
from gapso.errors import ConfigError

MAX_FACTOR = 1e6


def _check_factor(name: str, factor: float) -> None:
    if not 0 <= factor <= MAX_FACTOR:
        raise ConfigError(f"{name} must be from 0 to {MAX_FACTOR:,.0f}, not {factor!r}.")


def _check_factors(
    _: object, field: "attrs.Attribute[dict[Fact, float]]", given: Mapping[Fact, float]
) -> None:
    for fact, factor in given.items():
        _check_factor(f"{field.name!r}: the factor for {fact!r}", factor)


def _check_fraction(_: object, field: "attrs.Attribute[float]", fraction: float) -> None:
    if not 0 <= fraction <= 1:
        raise ConfigError(f"{field.name!r} must be from 0 to 1, not {fraction!r}.")


@attrs.define
class ArmRecord:
    """What an arm's finished stages have spent and found."""

    stages: int = 0
    evaluations: int = 0
    last_evaluations: int = 0
    best_value: float = math.inf
    misses: int = 0
    """Stages since one improved the run's best value."""

    def add(self, stage: Stage, improved: bool) -> None:
        self.last_evaluations = max(1, stage.evaluations)
        self.stages += 1
        self.evaluations += self.last_evaluations
        self.best_value = min(self.best_value, stage.best_value)
        self.misses = 0 if improved else self.misses + 1


@attrs.define(kw_only=True)
class Arm(Conditions, Component):
    """A kind of restart in a portfolio: it makes the next stage, and learns from the last.

    Write it as an attrs class, and define `next_stage`:

        @attrs.define
        class Corners(gapso.Arm):
            def next_stage(self, search, rng):
                corner = np.where(rng.random(search.dimension) < 0.5, search.lower, search.upper)
                return gapso.Stage(self.stage, start=corner, budget=100 * search.dimension)

    An arm lasts for the whole run, so its fields keep their values from stage to stage. Only a step
    of `polish` is copied afresh each time. The portfolio keeps `record` and `facts` up to date. In
    an asynchronous run, several stages of one arm may be running at once.
    """

    stage: str = MAIN
    """The stage that it runs: a key of the config's `stages`, or "main"."""
    label: str | None = None
    """As a step of an opening or a polish, its name; by default that of its stage."""
    share: float = attrs.field(default=1.0, validator=lambda _, __, v: _check_factor("'share'", v))
    """Its part of the budget, against the other arms' shares; 0 turns it off."""
    least_fraction: float = attrs.field(default=0.0, validator=_check_fraction)
    """While it has had less than this fraction of the run's evaluations, it goes before all other
    arms, whatever they earn."""
    when: dict[Fact, float] = attrs.field(factory=dict, validator=_check_factors)
    """Multiplies the share by a factor for each fact that holds; 0 turns it off."""
    unless: dict[Fact, float] = attrs.field(factory=dict, validator=_check_factors)
    """The same, for each fact that does not hold."""

    record: ArmRecord = attrs.field(factory=ArmRecord, init=False, repr=False)
    """Its `stages`, `evaluations`, `last_evaluations`, `best_value` and `misses` so far."""
    facts: frozenset[Fact] = attrs.field(default=frozenset(), init=False, repr=False)
    """The facts that hold at present."""

    @property
    def brief(self) -> bool:
        """Whether its stages are short: they are never paused, and may run in others' pauses."""
        return False

    @property
    def lasting(self) -> bool:
        """Whether its stage stays alive between its turns, which are one slice each. Like a brief
        arm, it may then run in others' pauses."""
        return False

    @property
    def pause_after(self) -> int | None:
        """Iterations after which the opening goes on to its next step; None to run to the end."""
        return None

    def next_stage(self, search: Search, rng: np.random.Generator) -> Stage:
        """Return a new `Stage(self.stage, ...)`. Give it a budget unless it is sure to finish."""
        raise NotImplementedError(f"{type(self).__name__} must define next_stage")

    def learn(self, stage: Stage, search: Search) -> None:
        """Look at one of its stages that has finished. `record` does not count it yet."""

    def ready(self, search: Search) -> bool:
        """Say whether another stage is of use now. It is passed over while other arms are ready."""
        return True

    def expected_cost(self, search: Search) -> float:
        """Return about how many evaluations the next stage will take."""
        return self.record.last_evaluations

    def promise(self, search: Search) -> float:
        """Return a factor above 0 on its share, by its own judgement of its recent stages."""
        return 1.0

    def condition_factor(self, facts: frozenset[Fact]) -> float:
        """Return the product of the factors in `when` and `unless`; 0 if a condition fails."""
        if Conditions.why_not(self, facts) is not None:
            return 0.0
        product = math.prod(factor for fact, factor in self.when.items() if fact in facts)
        return product * math.prod(f for fact, f in self.unless.items() if fact not in facts)

    def named_facts(self) -> Sequence[Fact]:
        return [*super().named_facts(), *self.when, *self.unless]

    def why_not(self, facts: Collection[Fact]) -> str | None:
        return "its share is 0" if self.share == 0 else self._switches().why_not(facts)

    def why_never(self) -> str | None:
        return "its share is 0" if self.share == 0 else self._switches().why_never()

    def _switches(self) -> Conditions:
        """Return its conditions, together with the factors of 0 that turn it off."""
        needed = [fact for fact, factor in self.unless.items() if factor == 0]
        barred = [fact for fact, factor in self.when.items() if factor == 0]
        return Conditions(if_=[*self.if_, *needed], if_not=[*self.if_not, *barred])
