"""Sequential quadratic programming (Han, 1977; Powell, 1978).

Steps are judged by the l1 merit function: the objective plus a weighted sum of the violations
(Nocedal and Wright, "Numerical Optimization", 2006, section 18.3).
"""

import math
from typing import NamedTuple

import numpy as np

import gapso
from gapso import Array
from gapso_methods.numerics.local.curvature import LagrangianCurvature
from gapso_methods.numerics.local.descent import Descent
from gapso_methods.numerics.local.linear_steps import LinearSteps
from gapso_methods.numerics.local.probing import Probing, measure
from gapso_methods.numerics.local.sqp_model import Matrix, SqpModel, identity_like
from gapso_methods.numerics.local.tuning import DescentTuning

# The first step may be this many times as long as in an unconstrained descent, because the
# constraints also limit its length.
LONGER = 2.0
# A step is always accepted if it reduces the violation to this fraction of the smallest violation
# so far. The merit function may reject such a step, because its first weights can be too small.
MUCH_NEARER = 0.1
# A correction aims at a point inside a violated constraint. The distance from the boundary is this
# fraction of the violation.
OVERSHOOT = 0.3
# The maximum number of corrections after a step. They stop once one fails to halve the violation.
RESTORATIONS = 3


class _Trial(NamedTuple):
    x: Array
    row: Array
    merit: float

    @property
    def violations(self) -> Array:
        return np.maximum(self.row[1:], 0.0)


class _Last(NamedTuple):
    """The data of the last iteration that the Hessian update needs, in the user's units."""

    step: Array
    unit: Array
    jacobian: Array
    multipliers: Array


class Sqp(Descent):
    def __init__(
        self,
        swarm: gapso.Swarm,
        x: Array,
        here: Array,
        reach: float,
        dense: bool,
        tuning: DescentTuning,
    ) -> None:
        super().__init__(swarm, x, here, reach, tuning, units="user")
        self._steps = LinearSteps(swarm, self._axes)
        self._curvature = LagrangianCurvature(LONGER * reach, dense)
        self._penalties = np.zeros(len(here) - 1)
        self._least_violation = math.inf
        self._last: _Last | None = None

    def iterate(self) -> Probing[gapso.Finish | None]:
        self._iteration += 1
        model, jacobian = yield from self._linearize()
        matrix = self._curvature.matrix(model.gradient)
        if (solution := model.best_step(matrix)) is None:
            return gapso.Finish(converged=False)
        step, multipliers = solution
        self._penalties = np.maximum(1.1 * multipliers, (self._penalties + multipliers) / 2)
        best = start = _Trial(self.x, self.here, self._merit(self.here))
        self._least_violation = min(self._least_violation, start.violations.sum())
        change = np.append(self._unit * (model.gradient @ step), model.normals @ step)
        # The model predicts this decrease of the merit.
        decrease = start.merit - self._merit(self.here + change)
        margins = model.margins(model.normals, self.x)
        # Only the constraints that are nearly active add rounding errors to the merit.
        is_near = np.maximum(self.here, self.here + change)[1:] > -10 * margins
        noise = self._noise + self._penalties @ (margins * is_near)

        if decrease > 10 * noise:
            best = yield from self._search(start, step, decrease, model, matrix)
        if best is not start:
            best = yield from self._restore(start, best, model, matrix)
            moved = self._steps.between(self.x, best.x)
            unit = self._steps.unit
            self._last = _Last(moved * unit, unit, jacobian, multipliers)
            self._stride = math.sqrt(moved @ moved / len(moved))
            self.x, self.here, _ = best
        gain = start.merit - best.merit
        if gain > 10 * noise:
            end = self._hopeless(self._unit * best.merit, self._unit * gain)
        else:
            end = (
                gapso.Finish() if decrease <= 10 * noise and self._iteration > 1 else self._stuck()
            )
        if end is not None and end.reason != "outclassed":
            self.x, self.here, _ = yield from self._inside(best, model, matrix)
        return end

    def _linearize(self) -> Probing[tuple[SqpModel, Array]]:
        """Return the model at the present point, and the derivatives in the user's units."""
        steps = self._steps
        # The Lagrangian's curvature says little about the constraints', so lengths stay fixed.
        lengths = self._difference_lengths(None, self._central)
        slopes = yield from self._derivatives.at(
            self.x, self.here, lengths * steps.ranges, bool(self._central)
        )
        steps.rescale(self.x, self._derivatives.reach)
        jacobian = slopes.jacobian[:, self._axes]
        self._unit = self._unit or float(np.abs(jacobian[0] * steps.unit).max()) or 1.0
        jacobian[0] /= self._unit
        if (last := self._last) is not None:
            unit = np.sqrt(last.unit * steps.unit)
            change = np.append(1.0, last.multipliers) @ (jacobian - last.jacobian)
            self._curvature.update(last.step / unit, change * unit)
            self._last = None
        equalities = slopes.equalities[:, self._axes] * steps.unit
        model = SqpModel(steps, self.x, self.here[1:], jacobian * steps.unit, equalities)
        self._estimate_noise(model.gradient, steps.position(self.x))
        return model, jacobian

    def _merit(self, row: Array) -> float:
        merit = float(row[0] / self._unit + self._penalties @ np.maximum(row[1:], 0))
        return merit if math.isfinite(merit) else math.inf

    def _try(self, origin: Array, steps: Array) -> Probing[list[_Trial]]:
        points, rows = yield from measure(self._steps.points(origin, steps))
        return [_Trial(x, row, self._merit(row)) for x, row in zip(points, rows, strict=True)]

    def _search(
        self, start: _Trial, step: Array, decrease: float, model: SqpModel, matrix: Matrix
    ) -> Probing[_Trial]:
        """Try the full step, then its second-order correction, then shorter steps."""
        best = start
        correction = np.zeros(len(step))
        length = 1.0
        # The full step's value is needed, and shorter ones would only be waited for in vain.
        count = 1 if self._swarm.asynchronous else self._swarm.batch_size
        ladder = 0.6 ** (np.arange(count) * min(1.0, 8 / count))
        for attempt in range(self._tuning.backtracks):
            lengths = length * ladder[:, None]
            trials = yield from self._try(start.x, lengths * step + lengths**2 * correction)
            if trials[0].row[0] == math.inf:
                # The objective may exist only on the feasible side, as under `keep_feasible`.
                trials[0] = yield from self._inside(trials[0], model, matrix)
            trial = trials[0]
            best = min([best, *trials], key=lambda one: one.merit)
            enough = start.merit - self._tuning.sufficient_decrease * length * decrease
            is_nearer = trial.violations.sum() < MUCH_NEARER * self._least_violation
            if is_nearer and enough < trial.merit < math.inf:
                return trial._replace(merit=start.merit - length * decrease)
            if attempt == 0 and trial.merit < math.inf and trial.violations.any():
                # This is the second-order correction (Fletcher, 1982).
                deeper = np.minimum(OVERSHOOT * trial.violations, model.depths)
                corrected = model.corrected_step(matrix, step, trial.row[1:] + deeper)
                if corrected is not None and np.square(corrected - step).sum() < step @ step:
                    correction = corrected - step
                    continue
            if best.merit <= enough:
                break
            excess = trial.merit - start.merit + length * decrease
            length *= min(0.5, max(0.1, length * decrease / (2 * excess)))
        return best

    def _restore(
        self, start: _Trial, best: _Trial, model: SqpModel, matrix: Matrix
    ) -> Probing[_Trial]:
        """Try to correct an infeasible step, without computing a new gradient."""
        # On a parabola, slope at the end = first slope + 2 * (slope of the secant - first slope).
        normals = model.normals + 2 * self._secant_update(model.normals, start, best)
        trial = best
        for _ in range(RESTORATIONS):
            if not (distance := (trial.violations / model.lengths).max()):
                break
            deeper = np.minimum(OVERSHOOT * distance * model.lengths, model.depths)
            values = trial.row[1:] + deeper * (trial.violations > 0)
            if (step := model.step_inside(matrix, normals, values, trial.x)) is None:
                break
            last = trial
            trial = (yield from self._try(last.x, step[None]))[0]
            best = min(best, trial, key=lambda one: one.merit)
            if not (trial.violations / model.lengths).max() < distance / 2:
                break
            normals = normals + self._secant_update(normals, last, trial)
        return best

    def _secant_update(self, normals: Array, one: _Trial, other: _Trial) -> Array:
        """Return Broyden's secant update (1965) of the constraint gradients, from two points."""
        step = self._steps.between(one.x, other.x)
        error = other.row[1:] - one.row[1:] - normals @ step
        return np.outer(error, step / (step @ step + 1e-300))

    def _inside(self, trial: _Trial, model: SqpModel, matrix: Matrix) -> Probing[_Trial]:
        """Go to the feasible side, by the shortest steps, which aim ever farther inside."""
        for attempt in range(self._tuning.corrections):
            if not trial.violations.any() or not np.isfinite(trial.row[1:]).all():
                break
            deeper = np.minimum(4**attempt * (attempt > 0) * trial.violations, model.depths)
            values = trial.row[1:] + deeper
            step = model.step_inside(identity_like(matrix), model.normals, values, trial.x)
            if step is None:
                break
            trial = (yield from self._try(trial.x, step[None]))[0]
        return trial
