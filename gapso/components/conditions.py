"""Facts about a run, and the conditions that steps, arms and cases put on them."""

from collections.abc import Collection, Sequence
from typing import Annotated, TypeAlias

import attrs

Fact: TypeAlias = Annotated[str, "fact"]
"""The name of something that may be true of a run. It is checked when a config is read."""

FINDINGS = ("smooth", "kinked", "rough", "coarse", "quick", "confirmed")
"""The facts that a planner learns from the stages that it has run. All others are registered."""

# Each fact on the left implies the facts on the right.
_IMPLIED = {
    "finite": ("discrete", "restricted"),
    "discrete": ("restricted",),
    "constrained": ("restricted",),
    "loose": ("guess",),
}
# These facts exclude each other.
_EXCLUSIVE = ("smooth", "kinked", "rough")


@attrs.define(kw_only=True)
class Conditions:
    """The keys `if` and `if_not`, as a base for whatever a planner runs only in some runs."""

    if_: list[Fact] = attrs.Factory(list)
    """It runs only if all of these facts hold."""
    if_not: list[Fact] = attrs.Factory(list)
    """It runs only if none of these facts holds."""

    def named_facts(self) -> Sequence[Fact]:
        """Return the facts that its conditions depend on."""
        return [*self.if_, *self.if_not]

    def why_not(self, facts: Collection[Fact]) -> str | None:
        """Return a clause that names a condition which is not met, or None if all are met."""
        for fact in self.if_:
            if fact not in facts:
                return f"{fact!r} does not hold"
        for fact in self.if_not:
            if fact in facts:
                return f"{fact!r} holds"
        return None

    def why_never(self) -> str | None:
        """Return a clause that says why no run can meet its conditions, or None if one can."""
        for fact in self.if_:
            if fact in self.if_not:
                return f"{fact!r} is in both 'if' and 'if_not'"
            for implied in _IMPLIED.get(fact, ()):
                if implied in self.if_not:
                    return f"{implied!r} holds whenever {fact!r} does"
        if len(needed := [fact for fact in _EXCLUSIVE if fact in self.if_]) > 1:
            return f"'if' needs all its facts, and {needed[0]!r} rules out {needed[1]!r}"
        return None
