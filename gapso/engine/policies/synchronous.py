"""Waiting for whole batches: the requests of all running behaviors go out together."""

from collections.abc import Generator
from typing import TypeAlias

import numpy as np

from gapso.components.planner import Turn
from gapso.engine.batch import Attribution, Batch, Evaluating, Source, Tick, select_attribution
from gapso.engine.policies.policy import IDLE_REQUESTS, WaitingPolicy
from gapso.engine.stages.step_runner import StepRunner
from gapso.state.arrays import Array
from gapso.state.table import Table

Running: TypeAlias = Generator[Batch | Tick, Table, None]


class Synchronous(WaitingPolicy[Batch, Table]):
    @property
    def spent(self) -> int:
        return self.context.evaluations

    def start_from(self, x0: Array, source: Source) -> Running:
        yield from self._offer(x0, source)
        yield Tick(False, [])

    def _offer(self, x: Array, source: Source) -> Running:
        table = yield from self._evaluate(x, [(source, len(x))])
        self.stages.offer(table.x, table.merit)

    def take(self, turn: Turn) -> Running:
        context = self.context
        stages = self.stages
        guard = self.evaluator.guard
        runners = [stages.runner(stage) for stage in turn.stages if not stage.finished]
        iterations = np.inf if turn.iterations is None else turn.iterations
        end = np.inf if turn.evaluations is None else context.evaluations + turn.evaluations
        while runners:
            counts = runners[0].placed or any(runner.placed for runner in runners)
            if counts and iterations <= 0:
                return
            iterations -= counts
            before = context.evaluations
            step_runners = []
            for runner in runners:
                step_runners += runner.begin(stages.known)
                stages.known = None
            yield from self._perform(step_runners)
            yield stages.end_iteration(runners, counts)
            if self.evaluator.all_failed:
                yield from self._fill()
            if counts and context.evaluations == before and self.filling.can_exhaust:
                yield from self.sweep(runners[0].swarm.size)
            if context.evaluations >= end or (guard is not None and guard.given_up):
                return
            if turn.until is not None and turn.until():
                return
            runners = [runner for runner in runners if not runner.stage.finished]

    def _perform(self, steps: list[StepRunner]) -> Running:
        """Advance all steps together, one batch at a time, to the end of their iteration."""
        context = self.context
        idle = 0
        evaluate = self.evaluator.evaluate if self.assessment is None else self._evaluate
        while (steps := list(filter(StepRunner.advance, steps))) and idle < IDLE_REQUESTS:
            before = context.evaluations
            if len(steps) == 1:
                step = steps[0]
                step.settle((yield from evaluate(step.x, [(step.source, len(step.x))])))
            else:
                attribution = [(step.source, len(step.x)) for step in steps]
                table = yield from evaluate(np.concatenate([step.x for step in steps]), attribution)
                start = 0
                for step in steps:
                    rows = slice(start, start + len(step.x))
                    step.settle(table.take(rows))
                    start = rows.stop
            idle = 0 if context.evaluations > before else idle + 1

    def _fill(self) -> Running:
        """Fill the space until a value is finite, in batches that grow with the search."""
        context = self.context
        guard = self.evaluator.guard
        while self.evaluator.all_failed and not (guard is not None and guard.given_up):
            tried = context.evaluations + (0 if guard is None else guard.refused)
            batches = 1 + min(tried // 10, 1000) // context.batch_size
            if not len(x := self.filling.points(batches * context.batch_size)):
                return
            yield from self._offer(context.space.snap(x), self.filling.source)
            yield Tick(True, [])

    def sweep(self, count: int) -> Running:
        if len(x := self.filling.points(count)):
            yield from self._evaluate(x, [(self.filling.source, len(x))])
            yield Tick(False, [])

    def conclude(self) -> Running:
        assessment = self.assessment
        while self.filling.can_exhaust and not self.evaluator.exhausted:
            yield from self.sweep(max(100, self.context.batch_size))
        if assessment and self.evaluator.best and (cost := assessment.cost_at_end()) > 0:
            yield from assessment.run(cost, self._ask)

    def _evaluate(self, x: Array, attribution: Attribution) -> Evaluating:
        """Evaluate points, with a pause for each assessment that falls due among them."""
        context = self.context
        assessment = self.assessment
        if assessment is None:
            return (yield from self.evaluator.evaluate(x, attribution))
        x = context.space.snap(x)
        parts: list[Table] = []
        done = 0
        while done < len(x):
            while cost := assessment.due():
                yield from assessment.run(cost, self._ask)
            room = context.unspent - context.reserve
            before = context.evaluations
            rows = np.arange(done, min(len(x), done + room) if room > 0 else len(x))
            owners = attribution if len(rows) == len(x) else select_attribution(attribution, rows)
            parts.append((yield from self.evaluator.evaluate(x[rows], owners)))
            assessment.current &= context.evaluations == before
            done += len(rows)
        return parts[0] if len(parts) == 1 else Table.concat(parts)

    def _ask(self, x: Array, source: Source) -> Evaluating:
        return self.evaluator.evaluate(x, [(source, len(x))])
