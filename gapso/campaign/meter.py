"""A run's only way to its problem, whether a config or an outside solver is searching."""

import functools

import attrs

from gapso.campaign.fronts.recorder import FrontRecorder
from gapso.campaign.recorder import Recorder
from gapso.campaign.watchdog import Watchdog
from gapso.components.problem import Problem
from gapso.run.evaluation.constraints import EQUALITY_TOLERANCE, read_constraints
from gapso.run.evaluation.objective import Objective
from gapso.state.arrays import Array
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import Table


class Meter:
    """Evaluates points, has them recorded, and ends the run that has solved its problem."""

    def __init__(
        self,
        problem: Problem,
        spec: ProblemSpec,
        recorder: Recorder | FrontRecorder,
        watchdog: Watchdog,
    ) -> None:
        self.space = spec.space
        self.objectives = spec.objective_set
        self.recorder = recorder
        self.watchdog = watchdog
        self._vectorized = problem.vectorized
        self._noisy = problem.noisy
        self.constraints = read_constraints(
            problem.constraints, spec.space, problem.vectorized, EQUALITY_TOLERANCE
        )
        plain = attrs.evolve(spec, least_squares=False)
        self._values = Objective(problem.fun, (), self.constraints, plain, problem.vectorized)
        self._fit = self._values
        if problem.residuals is not None:
            fit = attrs.evolve(spec, least_squares=True)
            self._fit = attrs.evolve(self._values, fun=problem.residuals, problem=fit)
        self._exact = None
        if problem.true_fun is not None:
            self._exact = Objective(problem.true_fun, (), (), plain, problem.vectorized)

    def parts(self, rows: Array) -> Array:
        """Split rows (n, D) into the calls that the problem takes."""
        return rows[None] if self._vectorized else rows[:, None]

    def evaluate(self, rows: Array, residuals: bool = False) -> Table:
        """Evaluate one of the `parts`, or raise RunOver."""
        self.watchdog.check()
        table = (self._fit if residuals else self._values).evaluate(rows)
        self.watchdog.check()
        if isinstance(self.recorder, FrontRecorder):
            self.recorder.note(table)
        elif not self._noisy:
            exact = functools.partial(_value_at, self._exact, rows) if self._exact else None
            constraints = table.constraints if "constraints" in table else None
            self.recorder.note(table.value, constraints, exact)
            if self.recorder.solved:
                self.watchdog.end()
                self.watchdog.check()
        return table


def _value_at(objective: Objective, rows: Array, place: int) -> float:
    return float(objective.evaluate(rows[[place]]).value[0])
