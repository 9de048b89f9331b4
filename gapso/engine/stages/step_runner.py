"""Carries out the requests of one step of a behavior or an initializer."""

import warnings
from collections.abc import Callable

import attrs
import numpy as np

from gapso.components.moves import Finish, Move, Probe, Resize, Steps
from gapso.engine.component_errors import component_error, describe
from gapso.engine.stages.activity import Activity
from gapso.engine.stages.replies import answer, fill_in, part_of
from gapso.engine.stages.request_checks import accepted, check_quorum, checked_move, checked_points
from gapso.errors import ComponentError
from gapso.state.arrays import Array, Indices
from gapso.state.context import Context
from gapso.state.swarm import Particles, Swarm
from gapso.state.table import PENDING, Table


class StepRunner:
    """Alternates `advance`, which leaves points in `x`, with `settle`, which takes their table.

    `again` starts a further step, for a behavior that only probes and has some allowance left.
    With several objectives, `rate` gives a table the values of the stage's scalarization.
    """

    x: Array
    request: Move | Probe
    _proposed: Array
    _reply: Array | None = None
    _moved = False
    _probed = 0

    def __init__(
        self,
        activity: Activity,
        steps: Steps,
        members: Indices,
        swarm: Swarm,
        particles: Particles,
        rng: np.random.Generator,
        context: Context,
        again: Callable[[], Steps] | None = None,
        rate: Callable[[Table], Table] | None = None,
    ) -> None:
        self.activity = activity
        self.source = activity.source
        self.members = members
        self._swarm = swarm
        self._particles = particles
        self._rng = rng
        self._context = context
        self._steps = steps
        self._again = again
        self._rate = rate
        self._name = activity.name

    def advance(self) -> bool:
        """Run to the next request for points; return False when the step is over."""
        while True:
            try:
                request = self._steps.send(self._reply)  # type: ignore[arg-type]
            except StopIteration:
                if self._again is not None and self._charge():
                    self._steps = self._again()
                    self._reply = None
                    continue
                return False
            except Exception as error:
                raise component_error(self._name, error) from error
            swarm = self._swarm
            dimension = self._context.space.dimension
            if isinstance(request, Move):
                request = checked_move(request, self.members, dimension, self._name)
                self._moved = True
                if self._particles.unplaced is not None:
                    request = self._scattered(request)
                if self.activity.modifiers and len(request.x):
                    request = self._modified(request)
            elif isinstance(request, Probe):
                request.x = checked_points(request.x, None, dimension, self._name)
            elif isinstance(request, Resize):
                self._resize(np.asarray(request.keep))
                self._reply = np.empty(0)
                continue
            elif isinstance(request, Finish):
                self.activity.finish = request
                if self._again is not None:
                    self._charge()
                return False
            else:
                hint = " For a generator, write 'yield from'." if hasattr(request, "send") else ""
                raise ComponentError(
                    f"{self._name} yielded a {type(request).__name__}. "
                    f"Yield a Move, Probe, Resize or Finish.{hint}"
                )
            if request.quorum is not None:
                check_quorum(request.quorum, self._name)
            if len(request.x):
                self.request = request
                self.source = self.activity.source
                if isinstance(request, Probe) and request.derivatives:
                    self.source = self.activity.source_wanting(self._context.wanted_derivatives)
                self._proposed = request.x
                self.x = self._without_nan(swarm.repair(request.x))
                return True
            self._reply = np.empty(0)
            if isinstance(request, Probe):
                answer(request, request.x, Table.pending(0), self._context)

    def _charge(self) -> bool:
        """Charge a step that only probed; return whether the allowance pays for another."""
        probed = self._probed
        self._probed = 0
        if self._moved or not probed:
            return False
        self.activity.allowance -= probed
        return self.activity.allowance > 0

    def settle(self, table: Table) -> None:
        if self._rate is not None:
            table = self._rate(table)
        request = self.request
        value = table.merit
        x = self.x
        self._reply = value.copy()
        if table.x is not x and self._was_replaced(x, table.x):
            # Discrete coordinates keep their fractions, unless the value that they stand for moved.
            x = np.where(table.x == self._swarm.snap(x), x, table.x)
            self._proposed = np.where(self.x == self._proposed, x, self._proposed)
        if isinstance(request, Probe):
            answer(request, x, table, self._context)
        if self._context.problem.asynchronous and not table.is_complete:
            answered = table.answered
            self._probed += table.count(PENDING)
            x = x[answered]
            value = value[answered]
            self._proposed = self._proposed[answered]
            if not len(value):
                return
            if isinstance(request, Move):
                request = part_of(request, answered.nonzero()[0])
        self._probed += len(value)
        activity = self.activity
        if isinstance(request, Move):
            if activity.record is not None:
                own = self._particles.best_value[request.members]
                activity.count(value, own if activity.personal_gains else None)
            self._move(request, x, value)
        else:
            activity.count(value)
            top = value.argmin()
            self._adopt(x[top], value.item(top))

    def _was_replaced(self, asked: Array, evaluated: Array) -> bool:
        """Say whether other points were evaluated, as after a projection or a user's change."""
        return evaluated.tobytes() != self._context.space.snap(asked).tobytes()

    def straggler_taker(self) -> Callable[[int, Table], None]:
        """Return a function for the values that come after the step has left this request."""
        request = self.request
        points = self.x

        def take(row: int, evaluation: Table) -> None:
            if self._rate is not None:
                evaluation = self._rate(evaluation)
            replaced = self._was_replaced(points[row], evaluation.x)
            x = evaluation.x[0] if replaced else points[row]
            self.activity.count(evaluation.merit)
            self._adopt(x, evaluation.merit[0])
            # A cancelled step has never had its answer.
            if isinstance(request, Probe) and hasattr(request, "pending"):
                fill_in(request, row, x, evaluation, self._context)

        return take

    def _adopt(self, x: Array, value: float) -> None:
        """Give a point that beats the whole swarm to the behavior's best particle."""
        best_value = self._particles.best_value
        members = self.members
        if value < best_value.item(best_value.argmin()):
            if members[-1] >= len(best_value):  # A straggler from before a resize.
                members = self._particles.everyone
            self._particles.place(int(members[best_value[members].argmin()]), x, value)

    def _move(self, move: Move, x: Array, value: Array) -> None:
        particles = self._particles
        members = move.members
        # A slice is several times faster than a list of all indices.
        rows = slice(None) if members is particles.everyone else members
        particles.note_bests(members, x, value)
        if move.velocity is not None:
            particles.velocity[rows] = move.velocity
        proposed = self._proposed
        if not (isinstance(move.accept, str) and move.accept == "always"):
            taken = accepted(move, value, particles.value[rows], self._name)
            rows = members[taken]
            value = value[taken]
            # `take` is several times faster than indexing rows.
            x = x.take(taken, axis=0)
            proposed = proposed.take(taken, axis=0)
        if move.velocity is None:
            velocity = x - particles.x[rows]
            # Bytes are the cheapest way to see that nothing was repaired.
            if x.tobytes() != proposed.tobytes():
                velocity *= x == proposed
            particles.velocity[rows] = velocity
        particles.x[rows] = x
        particles.value[rows] = value

    def _scattered(self, move: Move) -> Move:
        """Spread out the particles that an initializer left on one point and the move leaves there.

        A behavior that steps by the differences between particles would never leave that point.
        """
        particles = self._particles
        swarm = self._swarm
        members = move.members
        assert particles.unplaced is not None
        stuck = particles.unplaced[members] & (move.x == particles.x[members]).all(axis=1)
        particles.unplaced[members] = False
        # The first particle stays, so that the point itself is evaluated. Alone, it goes next time.
        if swarm.size > 1:
            stuck &= (members > 0) & (particles.best_value[members] == np.inf)
        elif swarm.iteration == 0:
            particles.unplaced[members] = stuck
            return move
        if not particles.unplaced.any():
            particles.unplaced = None
        stuck &= self.source.is_behavior
        if not stuck.any():
            return move
        x = move.x.copy()
        anywhere = self._rng.uniform(*swarm.region, move.x[stuck].shape)
        x[stuck] += min(1.0, swarm.hints.step_factor) * (anywhere - x[stuck])
        return attrs.evolve(move, x=x)

    def _modified(self, move: Move) -> Move:
        for modifier in self.activity.modifiers:
            name = f"{describe('modifier', modifier)} of {self.source.label!r}"
            try:
                changed = modifier.modify(move, self._swarm, self._rng)
            except Exception as error:
                raise component_error(name, error) from error
            if not isinstance(changed, Move) or not np.array_equal(changed.members, move.members):
                raise ComponentError(f"{name} must return a Move of the same members.")
            move = checked_move(changed, self.members, self._swarm.dimension, name)
        return move

    def _without_nan(self, x: Array) -> Array:
        # The minimum is NaN if any entry is, and is the cheapest way to find out.
        lowest = x.item(x.argmin())
        if lowest == lowest:
            return x
        message = f"{self._name} proposed NaN; those coordinates were drawn uniformly instead."
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        swarm = self._swarm
        return np.where(np.isnan(x), self._rng.uniform(swarm.lower, swarm.upper, x.shape), x)

    def _resize(self, keep: Indices) -> None:
        size = self._swarm.size
        if len(self.members) != size:
            raise ComponentError(
                f"{self._name} tried to resize a swarm that it shares. "
                "Resize only when len(members) == swarm.size."
            )
        valid = keep.ndim == 1 and len(keep) and keep.dtype.kind in "iu"
        if not (valid and keep.min() >= 0 and keep.max() < size):
            raise ComponentError(f"{self._name} must resize to one or more indices below {size}.")
        self._particles.keep(keep)
        self.members = self.activity.members = self._particles.everyone
