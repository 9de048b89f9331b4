"""Components that stand in for the one under test, and catch what the engine lets pass."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from gapso.components.arm import Arm
from gapso.components.moves import Move, Probe, Steps
from gapso.components.observer import Iteration, Observer
from gapso.components.planner import Plan, Planner, Search, Stage
from gapso.components.roles import Adaptation, Behavior, Initializer, Modifier, RestartManager
from gapso.engine.stages.closing import defines_close
from gapso.state.arrays import Array, Indices
from gapso.state.swarm import Swarm

LEAVE_THE_SWARM = (
    "The swarm's arrays and `members` are read-only: work on a copy, as in "
    "x = swarm.x[members].copy(), and hand back new points."
)
MAX_REQUESTS = 5000


class Breach(Exception):
    """A broken rule, worded to follow the component's name."""


def _arrays(swarm: Swarm) -> list[Array]:
    archive = swarm.archive
    own = [swarm.x, swarm.velocity, swarm.value, swarm.best_x, swarm.best_value]
    return [*own, swarm.lower, swarm.upper, swarm.width, archive.x, archive.value]


@contextlib.contextmanager
def _unchanged(swarm: Swarm) -> Iterator[None]:
    before = [array.tobytes() for array in _arrays(swarm)]
    try:
        yield
    finally:
        if before != [array.tobytes() for array in _arrays(swarm)]:
            raise Breach(f"wrote to the swarm. {LEAVE_THE_SWARM}")


def _contents(move: Move) -> list[bytes]:
    return [np.asarray(part).tobytes() for part in (move.x, move.velocity) if part is not None]


def _check_finite(request: object) -> None:
    if not isinstance(request, Move | Probe):
        return
    for what, numbers in (
        ("points", request.x),
        ("velocities", getattr(request, "velocity", None)),
    ):
        # Whatever is not numbers at all is the engine's to report.
        with contextlib.suppress(TypeError, ValueError):
            if numbers is not None and not np.isfinite(np.asarray(numbers)).all():
                raise Breach(
                    f"gave {what} that are not finite (NaN or infinity). Look for a division by "
                    "zero, or arithmetic on infinite values."
                )


def _watched(steps: Steps, swarm: Swarm) -> Steps:
    if not hasattr(steps, "send"):
        raise Breach("must yield its moves from step. To return points, define propose instead.")
    reply: Any = None
    for _ in range(MAX_REQUESTS):
        try:
            with _unchanged(swarm):
                request = steps.send(reply)
        except StopIteration:
            return
        _check_finite(request)
        reply = yield request
    raise Breach("never ends its step. Return after a few yields: step is called again.")


@attrs.define
class BehaviorSpy(Behavior):
    inner: Behavior

    @property
    def fixed_members(self) -> bool:
        return self.inner.fixed_members

    @property
    def reads_front(self) -> bool:  # type: ignore[override]
        return self.inner.reads_front

    @property
    def moves_singly(self) -> bool:
        return self.inner.moves_singly

    def start(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> None:
        with _unchanged(swarm):
            self.inner.start(swarm, members, rng)

    def step(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> Steps:
        return _watched(self.inner.step(swarm, members, rng), swarm)

    def close(self) -> None:
        if defines_close(type(self.inner)):
            self.inner.close()


@attrs.define
class InitializerSpy(Initializer):
    inner: Initializer

    @property
    def handles_start(self) -> bool:
        return self.inner.handles_start

    def step(self, swarm: Swarm, members: Indices, rng: np.random.Generator) -> Steps:
        yield from _watched(self.inner.step(swarm, members, rng), swarm)


@attrs.define
class ModifierSpy(Modifier):
    inner: Modifier

    def modify(self, move: Move, swarm: Swarm, rng: np.random.Generator) -> Move:
        before = _contents(move)
        with _unchanged(swarm):
            changed = self.inner.modify(move, swarm, rng)
        if _contents(move) != before:
            raise Breach(
                "changed the move that it was given, which the behavior may still use. "
                "Work on move.x.copy(), and return attrs.evolve(move, x=x)."
            )
        _check_finite(changed)
        return changed


@attrs.define
class RestartSpy(RestartManager):
    inner: RestartManager

    def should_restart(self, swarm: Swarm, rng: np.random.Generator) -> bool:
        with _unchanged(swarm):
            answer = self.inner.should_restart(swarm, rng)
        if not isinstance(answer, bool | np.bool_):
            raise Breach(f"answered {answer!r}. Return True or False from should_restart.")
        return answer


@attrs.define
class AdaptationSpy(Adaptation):
    inner: Adaptation

    @property
    def personal_gains(self) -> bool:
        return self.inner.personal_gains

    def weigh(self, weights: Array, gains: Array, proposals: Array) -> Array:
        answer = self.inner.weigh(weights, gains, proposals)
        if np.shape(answer) == weights.shape and not np.isfinite(answer).all():
            raise Breach(
                f"gave the weights {answer}, which are not finite. Gains and proposals may all "
                "be zero: guard any division by them."
            )
        return answer


@attrs.define
class ArmSpy(Planner):
    """Gives one arm every turn, as a portfolio would."""

    inner: Arm

    def required_recipes(self) -> Sequence[str]:
        return [self.inner.stage]

    def plan(self, search: Search, rng: np.random.Generator) -> Plan:
        arm = self.inner
        while True:
            arm.ready(search)
            if not 0 <= (cost := arm.expected_cost(search)) < np.inf:
                raise Breach(f"gave the expected cost {cost!r}. Return a finite number, 0 or more.")
            if not 0 < (promise := arm.promise(search)) < np.inf:
                raise Breach(f"gave the promise {promise!r}. Return a finite number above 0.")
            before, stage = search.best_value, arm.next_stage(search, rng)
            _check_stage(stage, arm, search)
            yield stage
            arm.learn(stage, search)
            arm.record.add(stage, improved=stage.best_value < before)


def _check_stage(stage: object, arm: Arm, search: Search) -> None:
    if not isinstance(stage, Stage) or stage.swarm is not None:
        raise Breach(f"gave {stage!r:.60}. Return a new gapso.Stage from each call of next_stage.")
    if stage.recipe != arm.stage:
        raise Breach(f"ran the stage {stage.recipe!r}. Names are the user's: pass self.stage.")
    for point in (stage.start, *(stage.region or ())):
        if point is None:
            continue
        if np.shape(point) != (search.dimension,) or not np.isfinite(point).all():
            raise Breach(f"gave the point {point}. A start or a corner is D finite numbers.")


@attrs.define
class ObserverSpy(Observer):
    inner: Observer

    def observe(self, iteration: Iteration) -> None:
        with _unchanged(iteration.swarm):
            self.inner.observe(iteration)

    def findings(self) -> Any:
        return self.inner.findings()
