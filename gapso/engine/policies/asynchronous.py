"""Not waiting: whenever a worker is free, some generator has a point for it."""

import functools
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import TypeAlias

import numpy as np

from gapso.components.planner import Stage, Turn
from gapso.engine.assessments.assessment import Assessment
from gapso.engine.batch import Source, Tick
from gapso.engine.evaluation.evaluator import Evaluator
from gapso.engine.evaluation.filling import Filling
from gapso.engine.policies.dispatch import Dispatch
from gapso.engine.policies.overlap import Overlap
from gapso.engine.policies.policy import START_POINTS, WaitingPolicy
from gapso.engine.policies.requests import Request
from gapso.engine.policies.tasks import Awaited, Lane, Signal, Task, TaskLoop, Work
from gapso.engine.stages.roster import Stages
from gapso.state.arrays import Array
from gapso.state.table import ARCHIVED, LATEST, LOGGED, PENDING, Table

Running: TypeAlias = Generator[Awaited | Tick, Table, None]
NextPoint: TypeAlias = Generator[Tick, None, int | None]
"""Runs tasks until one has a point for a worker, and returns its serial number or None."""

# Filling points that are tried for one free worker, if they are refused or out already.
FILLING_TRIES = 1_000
# New lanes that are tried for one, if they end without a point.
LANE_TRIES = 3
# Before a run gives up, it checks this many more batches of points against `keep_feasible`.
LAST_BATCHES = 100
# The most coordinates in such a batch (32 MB).
MAX_COORDINATES = 4_000_000


class Asynchronous(WaitingPolicy[Awaited, Table]):
    """Gives a free worker to the first that has a point.

    That is an assessment, the plan, the further lanes from the oldest on, a new lane, and last the
    filling of the space. So the end of a plan does not end the run.
    """

    def __init__(
        self, evaluator: Evaluator, stages: Stages, filling: Filling, assessment: Assessment | None
    ) -> None:
        super().__init__(evaluator, stages, filling, assessment)
        self.dispatch = Dispatch(evaluator)
        self._loop = TaskLoop()
        self._lanes: list[Lane] = []
        self._new_lane: Callable[[], Work]
        self._overlaps = weakref.WeakKeyDictionary[Stage, Overlap]()
        self._alarms: dict[Signal, int] = {}
        self._assessing: Task | None = None
        self._assessment_lane = Lane()
        self._filling_lane = Lane()
        self._admitted = deque[Array]()
        """Filling points (1, D) that are known to meet `keep_feasible`, and wait for a worker."""
        self._empty_lanes = 0
        """How many times in a row a new lane had no point."""
        self._backoff = 0
        """How many points to fill in before another new lane is tried."""
        self.over = False
        """Whether there was no point to give, though none was out."""

    def begin(self, plan: Work, new_lane: Callable[[], Work]) -> None:
        self._new_lane = new_lane
        self._open(plan)

    def next_point(self) -> NextPoint:
        """Return the serial number of a new point, or None if there is none to give."""
        assessment = self.assessment
        if assessment is not None:
            if (number := (yield from self._assess(assessment))) is not None:
                return number
            if assessment.goal_met() and (assessment.running or assessment.current):
                return None
            assessment.current = False
        number = None if self._all_out() else (yield from self._search())
        if number is None and not self.dispatch.out:
            number = yield from self._find_feasible()
        self.over = number is None and not self.dispatch.out
        return number

    def receive(self, number: int, evaluation: Table) -> Iterator[Tick]:
        """Take the evaluation of one point. The iterator runs whatever has waited for it."""
        self.dispatch.receive(number, evaluation)
        return self._loop.settle()

    def _search(self) -> NextPoint:
        if self.evaluator.all_failed and (number := self._fill()) is not None:
            return number
        for signal in [one for one, due in self._alarms.items() if due <= self.dispatch.sent]:
            del self._alarms[signal]
            self._loop.wake(signal)
            yield from self._loop.settle()
        for lane in self._lanes:
            waits = lane.queue or lane.spare
            if waits and (number := (yield from self._serve(lane))) is not None:
                return number
        self._lanes = [lane for lane in self._lanes if not lane.over]
        if self._backoff <= 0 and self.context.space.dimension:
            for _ in range(LANE_TRIES):
                lane = self._open(self._new_lane())
                if (number := (yield from self._serve(lane))) is not None:
                    self._empty_lanes = 0
                    return number
                if not lane.over:
                    break
            self._backoff = 2**self._empty_lanes
            self._empty_lanes += 1
        self._backoff -= 1
        return self._fill()

    def _find_feasible(self) -> NextPoint:
        """Check many more filling points before the run ends, since feasible ones may be rare."""
        guard = self.evaluator.guard
        count = min(FILLING_TRIES, MAX_COORDINATES // max(1, self.context.space.dimension))
        for _ in range(LAST_BATCHES):
            if guard is None or guard.given_up or not len(x := self.filling.points(count)):
                break
            x, constraints = guard.admit(self.context.space.snap(x))
            admitted = np.asarray((constraints <= 0).all(axis=1))
            if not admitted.all():
                self.evaluator.refuse(x[~admitted], constraints[~admitted])
            self._admitted.extend(x[admitted, None])
            while self._admitted:
                if (number := self._send_filling(self._admitted.popleft())) is not None:
                    return number
            yield Tick(False, [])
        return None

    def _all_out(self) -> bool:
        cache = self.evaluator.cache
        size = self.context.space.size
        known = 0 if cache is None else len(cache.rows)
        return cache is not None and size is not None and known + self.context.out >= size

    def _serve(self, lane: Lane) -> NextPoint:
        return self._loop.serve(lane, self.dispatch.send)

    def _open(self, plan: Work) -> Lane:
        def follow() -> Running:
            yield from plan
            lane.over = True

        self._lanes.append(lane := Lane())
        self._loop.spawn(follow(), lane)
        return lane

    def _fill(self) -> int | None:
        filling = self.filling
        tries = 0
        while (filling.sweeps or tries < FILLING_TRIES) and len(x := self._filling_point()):
            tries += 1
            if (number := self._send_filling(x, may_join=tries < 10)) is not None:
                return number
            if self.evaluator.guard is not None and tries >= FILLING_TRIES:
                break
        return None

    def _filling_point(self) -> Array:
        return self._admitted.popleft() if self._admitted else self.filling.points(1)

    def _send_filling(self, x: Array, may_join: bool = True) -> int | None:
        request = self._offering(self.context.space.snap(x), self.filling.source)
        request.close()
        return self.dispatch.send(request, self._filling_lane, may_join)

    def _offering(self, x: Array, source: Source) -> Request:
        """Return a request that nobody waits for; a new best among its points goes to a stage."""

        def offer(row: int, evaluation: Table) -> None:
            if (
                source.label == START_POINTS.label
                or evaluation.merit[0] <= self.evaluator.statistics.best_merit
            ):
                self.stages.offer(evaluation.x, evaluation.merit)

        request = Request(x, source, quorum=0)
        request.on_straggler = offer
        return request

    def _assess(self, assessment: Assessment) -> NextPoint:
        loop = self._loop
        lane = self._assessment_lane
        if cost := assessment.due():
            if self._assessing is not None:
                loop.cancel(self._assessing)
            self._assessing = loop.spawn(assessment.run(cost, self._ask), lane)
        send = functools.partial(self.dispatch.send, may_join=False)
        number = yield from loop.serve(lane, send)
        while (
            number is None and assessment.may_hurry and self.context.unspent <= self.context.reserve
        ):
            assert self._assessing is not None
            loop.hurry(self._assessing)
            number = yield from loop.serve(lane, send)
        return number

    def _ask(self, x: Array, source: Source) -> Generator[Awaited, Table, Table]:
        # A noisy run asks for many repeats, whose large vectors would fill the memory.
        large = () if self.context.problem.noisy else LATEST
        return (yield Request(x, source, wanted=(*ARCHIVED, *LOGGED, *large)))

    @property
    def spent(self) -> int:
        return self._loop.lane.spent

    def start_from(self, x0: Array, source: Source) -> Running:
        table = yield self._offering(x0, source)
        self.stages.offer(table.x, np.where(table.answered, table.merit, np.inf))
        if self.stages.known is None and table.status[0] == PENDING:
            self.stages.known = x0[:1], np.array([np.inf])

    def take(self, turn: Turn) -> Running:
        if not turn.stages and turn.evaluations:
            yield from self._sleep(turn.evaluations)
        stages = [stage for stage in turn.stages if not stage.finished]
        limit = np.inf if turn.evaluations is None else turn.evaluations
        end = limit + sum(stage.evaluations for stage in stages)

        def within_limit() -> bool:
            if turn.until is not None and turn.until():
                return False
            return sum(stage.evaluations for stage in stages) < end

        running = len(stages)
        signal = Signal()

        def run(stage: Stage) -> Running:
            nonlocal running
            yield from self._run(stage, turn.iterations, within_limit)
            running -= 1
            self._loop.wake(signal)

        for stage in stages:
            self._loop.spawn(run(stage))
        while running:
            yield signal

    def _sleep(self, evaluations: int) -> Running:
        """Leave this many evaluations to the other lanes."""
        # Waiting for others is no standstill.
        self._loop.lane.spent += 1
        self._alarms[signal := Signal()] = self.dispatch.sent + evaluations
        yield signal

    def _run(
        self, stage: Stage, iterations: int | None, within_limit: Callable[[], bool]
    ) -> Running:
        stages = self.stages
        guard = self.evaluator.guard
        runner = stages.runner(stage)
        if stage not in self._overlaps:
            self._overlaps[stage] = Overlap(runner, self._loop, self.context)
        overlap = self._overlaps[stage]
        left = np.inf if iterations is None else iterations
        while not stage.finished and (left > 0 or not runner.placed):
            counts = runner.placed
            before = stage.evaluations
            known = stages.known
            stages.known = None
            left -= counts
            yield from overlap.iterate(known)
            yield stages.end_iteration([runner], counts)
            if counts and stage.evaluations == before and self.filling.can_exhaust:
                yield from self.sweep(runner.swarm.size)
            if not within_limit() or (guard is not None and guard.given_up):
                break
        stages.pause([stage])
        if stage.finished:
            overlap.abandon()

    def sweep(self, count: int) -> Running:
        def visit() -> Running:
            # One at a time, since a lane that gets no more workers must not sit on any.
            for _ in range(count):
                if len(x := self.filling.points(1)):
                    yield Request(x, self.filling.source, quorum=0)

        self._loop.spawn(visit())
        yield from ()

    def conclude(self) -> Running:
        """Further lanes carry on."""
        yield from ()
