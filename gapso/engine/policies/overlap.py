"""A stage in an asynchronous run, whose behaviors and particles do not wait for each other."""

from collections import Counter
from collections.abc import Generator

import attrs
import numpy as np

from gapso.components.moves import Probe
from gapso.engine.policies.policy import IDLE_REQUESTS
from gapso.engine.policies.requests import Request
from gapso.engine.policies.tasks import Awaited, Signal, Task, TaskLoop
from gapso.engine.stages.replies import probe_columns
from gapso.engine.stages.runner import Known, StageRunner
from gapso.engine.stages.step_runner import StepRunner
from gapso.state.arrays import Indices
from gapso.state.context import Context
from gapso.state.table import Table

INITIALIZER = -1
"""Stands for the index of a behavior."""


@attrs.define(eq=False)
class _Step:
    """A step of one behavior, by its index, on some particles."""

    index: int
    members: Indices
    task: Task = attrs.field(init=False)


class Overlap:
    """An iteration is over once every behavior has done an iteration's work.

    Those that are quicker take further steps with the workers that are left, and a step may outlast
    its iteration. A behavior that finishes, or that pays for nothing, rests until the next one.
    """

    def __init__(self, runner: StageRunner, loop: TaskLoop, context: Context) -> None:
        self._runner = runner
        self._loop = loop
        self._context = context
        self._steps: dict[_Step, None] = {}
        self._signal = Signal()
        self._free: dict[int, None] = {}
        """The particles that wait for a step of their own, the longest waiting first."""
        self._busy: set[int] = set()
        self._owner: dict[int, int] = {}
        """For each particle that moves singly in this iteration, its behavior."""
        self._whole: dict[int, Indices] = {}
        """The other behaviors that may take a step, with their particles."""
        self._stepping = Counter[int]()
        self._owed = Counter[int]()
        """The steps that each behavior has yet to complete in this iteration."""
        self._counting: dict[int, Request] = {}
        """By behavior, its open request if stragglers count toward that."""

    def iterate(self, known: Known | None) -> Generator[Awaited, Table, None]:
        """Place the swarm, or run one iteration."""
        runner = self._runner
        if not runner.placed:
            yield from self._place(runner.begin(known))
            return
        self._deal(runner.deal(known))
        while self._owed and self._launch():
            yield self._signal
        for step in [step for step in self._steps if not step.task.started]:
            self._loop.cancel(step.task)
            self._release(step)

    def abandon(self) -> None:
        """End the steps that outlast the stage. Values that are out still reach the archive."""
        for step in self._steps:
            self._loop.cancel(step.task)
        self._steps.clear()

    def _place(self, placings: list[StepRunner]) -> Generator[Awaited, Table, None]:
        """Run the steps that place the swarm. The initializer does not wait for the start point."""
        for placing in placings[1:]:
            step = _Step(INITIALIZER, placing.members)
            self._steps[step] = None
            step.task = self._loop.spawn(self._place_meanwhile(step, placing))
        if placings:
            yield from self._perform(placings[0], INITIALIZER)
        while self._steps:
            yield self._signal

    def _place_meanwhile(self, step: _Step, placing: StepRunner) -> Generator[Awaited, Table, None]:
        yield from self._perform(placing, INITIALIZER)
        del self._steps[step]
        self._loop.wake(self._signal)

    def _deal(self, groups: dict[int, Indices]) -> None:
        self._owner = {}
        self._whole = {}
        self._owed = Counter()
        for index, members in groups.items():
            if self._runner.moves_singly(index):
                self._owner.update(dict.fromkeys(members.tolist(), index))
                self._owed[index] = len(members)
            else:
                self._whole[index] = members
                self._owed[index] = 1
        waiting = self._free | dict.fromkeys(self._owner)
        self._free = {p: None for p in waiting if p in self._owner and p not in self._busy}

    def _launch(self) -> bool:
        """Queue every step that can start; return whether any is under way."""
        for index, members in self._whole.items():
            if not self._stepping[index] and self._busy.isdisjoint(members.tolist()):
                self._spawn(_Step(index, members))
        for particle in self._free:
            self._spawn(_Step(self._owner[particle], np.array([particle])))
        self._free = {}
        return bool(self._steps)

    def _spawn(self, step: _Step) -> None:
        spare = self._stepping[step.index] >= self._owed[step.index]
        self._steps[step] = None
        self._stepping[step.index] += 1
        self._busy.update(step.members.tolist())
        step.task = self._loop.spawn(self._take(step), spare=spare)

    def _release(self, step: _Step, rests: bool = False) -> None:
        del self._steps[step]
        self._stepping[step.index] -= 1
        particles = step.members.tolist()
        self._busy.difference_update(particles)
        if rests:
            self._whole.pop(step.index, None)
        elif self._owner:
            self._free.update({p: None for p in particles if p in self._owner})

    def _take(self, step: _Step) -> Generator[Awaited, Table, None]:
        runner = self._runner.launch(step.index, step.members)
        paid = yield from self._perform(runner, step.index)
        self._release(step, rests=not paid or runner.activity.spent)
        self._owed[step.index] -= 1
        if self._owed[step.index] <= 0:
            del self._owed[step.index]
        self._loop.wake(self._signal)

    def _perform(self, runner: StepRunner, index: int) -> Generator[Awaited, Table, bool]:
        """Carry out a step's requests; return whether any had a new point."""
        paid = False
        idle = 0
        while idle < IDLE_REQUESTS and runner.advance():
            request = self._request(runner, index)
            table = yield request
            self._counting.pop(index, None)
            runner.settle(table)
            paid = paid or request.paid > 0
            idle = 0 if request.paid else idle + 1
        return paid

    def _request(self, runner: StepRunner, index: int) -> Request:
        asked = runner.request
        context = self._context
        wanted = probe_columns(context, len(runner.x)) if isinstance(asked, Probe) else ()
        if not wanted and context.problem.objective_set is not None:
            # The stage computes merits from its own scalarization, and needs the constraints for
            # that.
            wanted = ["constraints"]
        request = Request(context.space.snap(runner.x), runner.source, asked.quorum, wanted)
        if isinstance(asked, Probe) and asked.count_stragglers:
            self._counting[index] = request
        if asked.quorum is not None:
            take = runner.straggler_taker()

            def on_straggler(row: int, evaluation: Table) -> None:
                if counting := self._counting.get(index):
                    counting.lower_quorum()
                take(row, evaluation)

            request.on_straggler = on_straggler
        return request
