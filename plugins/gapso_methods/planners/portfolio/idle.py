"""Finds the parts of a portfolio that can have no effect."""

from collections.abc import Iterator

import gapso
from gapso_methods.adaptation.by_rank import ByRank
from gapso_methods.arms.from_best import FromBest
from gapso_methods.planners.findings import FINDINGS
from gapso_methods.planners.portfolio.keys import PortfolioKeys
from gapso_methods.planners.portfolio.steps import ArmTurn


def idle_parts(keys: PortfolioKeys) -> Iterator[str]:
    yield from _in_opening(keys)
    for name, arm in keys.arms.items():
        yield from _in_arm(f"The arm {name!r}", arm)
        if arm.label is not None:
            yield f"The arm {name!r} has a 'label', but an arm is named by its key. Remove it."
    for name, step in keys.named_steps(keys.polish).items():
        yield from _in_step(f"The polish step {name!r}", step)
    running = [arm for arm in keys.arms.values() if arm.why_never() is None]
    if len(running) == 1 and keys.adaptation not in (None, ByRank()):
        yield "The planner's 'adaptation' has only one arm to weigh. Add an arm, or remove it."


def _in_opening(keys: PortfolioKeys) -> Iterator[str]:
    has_looked = False
    endless = None
    for name, step in keys.named_steps(keys.opening).items():
        who = f"The step {name!r}"
        if endless is not None:
            yield f"{who} runs only if the step {endless!r} ends early, since that has 100%."
        elif needed := sorted(set(step.if_) & FINDINGS - {"confirmed"} if not has_looked else ()):
            yield f"{who} never runs: it needs {needed[0]!r}, and no step before it finds that out."
        elif isinstance(step, ArmTurn):
            if (reason := step.why_never()) is not None:
                yield f"{who} never runs, since {reason}."
        else:
            yield from _in_step(who, step, may_pause=True)
        has_looked = has_looked or not isinstance(step, ArmTurn)
        if getattr(step, "budget", None) == "100%" and not step.named_facts():
            endless = endless or name


def _in_step(who: str, step: gapso.Arm, may_pause: bool = False) -> Iterator[str]:
    yield from _in_arm(who, step, may_pause)
    factors = [step.share, *step.when.values(), *step.unless.values()]
    if step.least_fraction or any(factor not in (0, 1) for factor in factors):
        yield f"{who} has a share, a factor or a 'least_fraction', which only count in 'arms'."


def _in_arm(who: str, arm: gapso.Arm, may_pause: bool = False) -> Iterator[str]:
    if (reason := arm.why_never()) is not None:
        yield f"{who} never runs, since {reason}. To remove it, set it to null."
    if isinstance(arm, FromBest) and arm.iterations is not None and not may_pause:
        yield f"{who} has 'iterations', which only count in the 'opening'. Give it a 'budget'."
