"""Decides when a run is over, and says why."""

from gapso.engine.engine import Engine
from gapso.run.settings import Settings


class Stopping:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
        self._context = engine.context
        self._settings = settings
        self.halt: str | None = None
        """A reason from outside the search."""
        self._met: str | None = None
        self.adopt(settings)

    def adopt(self, settings: Settings) -> None:
        if (settings.target, settings.patience) != (self._settings.target, self._settings.patience):
            self._met = None
        self._settings = settings
        has_goal = settings.target is not None or settings.patience is not None
        self._may_end = bool(has_goal or self._context.space.size or self._engine.evaluator.guard)
        """Whether anything but the budget and the plan can end the run."""

    def check_goal(self) -> bool:
        """Say whether the target is reached or the patience has run out, and remember it if so.

        Values that are still out, or that only assess the best point, must not revive the run.
        """
        self._met = self._met or self._target() or self._patience()
        return self._met is not None

    def _target(self) -> str | None:
        target = self._settings.target
        evaluator = self._engine.evaluator
        if target is not None:
            best = evaluator.estimate if self._context.problem.noisy else evaluator.best
            if (
                best is not None
                and best.objective.item() <= self._context.problem.sign * target
                and best.usable[0]
            ):
                return f"Reached the target of {target:g}."
        return None

    def _patience(self) -> str | None:
        if (patience := self._settings.patience) is not None:
            waited = self._context.evaluations - self._engine.evaluator.statistics.improved_at
            if waited >= patience:
                return f"Ran out of patience: no improvement in {_evaluations(waited)}."
        return None

    def reason(self, evaluations: int, plan_is_over: bool) -> str | None:
        budget = self._context.budget
        if self.halt is not None or (evaluations < budget and not (self._may_end or plan_is_over)):
            return self.halt
        engine = self._engine
        size = self._context.space.size
        assessment = engine.assessment
        guard = engine.evaluator.guard
        owed = assessment is not None and evaluations < budget and assessment.owed
        if not owed and (reason := self._met or self._target()):
            return reason
        if size is not None and engine.evaluator.exhausted:
            done = "evaluated or refused" if guard and guard.refused else "evaluated"
            points = "its only point is" if size == 1 else f"all {size:,} points are"
            return f"Exhausted the space: {points} {done}."
        if evaluations >= budget:
            return f"Used the budget of {_evaluations(budget)}."
        if not owed and (reason := self._patience()):
            return reason
        if guard is not None and not guard.found and (plan_is_over or guard.given_up):
            return f"Gave up after {guard.refused:,} points that broke a keep_feasible constraint."
        return engine.ending if plan_is_over else None


def reason_for(error: BaseException) -> str:
    """Return the message of a run that an exception has ended."""
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted."
    return f"Stopped by {type(error).__name__}."


def _evaluations(count: int) -> str:
    return "1 evaluation" if count == 1 else f"{count:,} evaluations"
