"""What the engine leaves to its way of waiting for values."""

from collections.abc import Generator
from typing import Generic

from gapso.components.planner import Turn
from gapso.engine.assessments.assessment import Assessment, Back, Out
from gapso.engine.batch import Source, Tick
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.evaluation.filling import Filling
from gapso.engine.stages.roster import Stages
from gapso.state.arrays import Array

START_POINTS = Source("x0", as_given=True)
# A step that makes this many requests in a row and pays for nothing is cut off.
IDLE_REQUESTS = 10_000


class WaitingPolicy(Generic[Out, Back]):
    """Its generators yield ticks, and an `Out` where they need values; they are sent a `Back`."""

    def __init__(
        self, evaluator: Evaluator, stages: Stages, filling: Filling, assessment: Assessment | None
    ) -> None:
        self.evaluator = evaluator
        self.context = evaluator.context
        self.stages = stages
        self.filling = filling
        self.assessment = assessment

    @property
    def spent(self) -> int:
        """The evaluations that the running plan has caused."""
        raise NotImplementedError

    def start_from(self, x0: Array, source: Source) -> Generator[Out | Tick, Back, None]:
        """Evaluate the user's start points, and offer them to the stages."""
        raise NotImplementedError

    def take(self, turn: Turn) -> Generator[Out | Tick, Back, None]:
        """Run a turn's stages to their end, or to its limits."""
        raise NotImplementedError

    def sweep(self, count: int) -> Generator[Out | Tick, Back, None]:
        """Visit new points of a finite space."""
        raise NotImplementedError

    def conclude(self) -> Generator[Out | Tick, Back, None]:
        """Do what is left to do after the plan has ended."""
        raise NotImplementedError
