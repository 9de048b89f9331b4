"""Facts about the whole run, and the read-only view of them that components get."""

from collections.abc import Callable, Mapping

import attrs
import numpy as np

from gapso.state.archive import Archive
from gapso.state.arrays import Array, Mask
from gapso.state.derivative_check import DerivativeCheck
from gapso.state.front import Front
from gapso.state.latest import LatestVectors
from gapso.state.problem_spec import ProblemSpec
from gapso.state.schema import Schema
from gapso.state.space import Space
from gapso.state.table import Table

# To detect outliers on the front, its values are compared with about this many archive samples.
_COMPARED_SAMPLES = 1_000


@attrs.define
class Context:
    problem: ProblemSpec
    archive: Archive
    budget: int = 1
    batch_size: int = 1
    evaluations: int = 0
    reserve: int = 0
    """Evaluations at the end of the budget that the search may not plan on."""
    out: int = 0
    """In an asynchronous run, the points that are handed out and not yet answered."""
    pending: Callable[[], list[Array]] = list
    """Lists the points that are asked for and not yet answered."""
    schema: Schema = attrs.Factory(Schema)
    """The widths of the columns that the engine has seen."""
    latest: Mapping[str, LatestVectors] = attrs.Factory(dict)
    """The large vectors of recent points as the user gave them, by the name of their column."""
    derivative_check: DerivativeCheck = attrs.Factory(DerivativeCheck)
    corrected_steps: dict[int, float] = attrs.Factory(dict)
    """By axis, the new step from the first time that a search corrected its finite difference."""
    space: Space = attrs.field(init=False)
    front_rows: Callable[[], Table | None] = lambda: None
    """Returns the rows of the front. With a single objective, that is the best feasible row."""
    _front: tuple[Table | None, Front] | None = attrs.field(default=None, init=False)

    def __attrs_post_init__(self) -> None:
        self.space = self.problem.space

    @property
    def front(self) -> Front:
        rows = self.front_rows()
        if self._front is None or self._front[0] is not rows:
            self._front = rows, self._front_of(rows)
        return self._front[1]

    def _front_of(self, rows: Table | None) -> Front:
        objectives = self.problem.objective_set
        limits = np.array([np.inf]) if objectives is None else objectives.limits
        if rows is None:
            return Front(np.empty((0, self.space.dimension)), np.empty((0, len(limits))), limits)
        if objectives is None:
            return Front(rows.x, rows.objective[:, None], limits)
        samples = self.archive.objectives[:: 1 + len(self.archive) // _COMPARED_SAMPLES]
        return Front(rows.x, rows.objectives, limits, samples.copy())

    @property
    def constrained(self) -> bool:
        """Whether the run has constraint values.

        Before the first successful evaluation, it is enough that the user has declared constraints.
        """
        schema = self.schema
        declared = bool(self.problem.constraints) and not schema.is_fixed
        return declared or schema.widths["constraints"] > 0

    @property
    def has_gradient(self) -> bool:
        """Whether the user gives the objective's derivatives, and they have not proved wrong."""
        is_given = self.problem.jac or self.latest["gradient"].width > 0
        return is_given and not self.derivative_check.objective_is_wrong

    @property
    def wanted_derivatives(self) -> frozenset[str]:
        """The columns that a request for derivatives asks for."""
        problem = self.problem
        wanted = ["gradient"] if self.has_gradient else []
        is_given = problem.has_constraint_jac or self.latest["constraint_gradients"].width > 0
        # Finite differences of the objective give those of linear constraints at no further cost.
        if is_given or (wanted and problem.has_linear_constraints):
            wanted.append("constraint_gradients")
        return frozenset(wanted)

    @property
    def unspent(self) -> int:
        return self.budget - self.evaluations - self.out


@attrs.frozen
class Scope:
    """The part of a run that components see. With a single objective, that is the whole run."""

    archive: Archive
    first: int = 0
    """The number of evaluations before this part."""
    last: int | None = None
    """The number of its last evaluation; None if it lasts until the run ends."""


class ContextView:
    """What both a swarm and a planner's search tell about the run."""

    __slots__ = ("_context", "_scope")

    def __init__(self, context: Context, scope: Scope | None = None) -> None:
        self._context = context
        self._scope = scope or Scope(context.archive)

    def _end(self) -> int:
        """Return the last evaluation that the search may plan on."""
        end = self._context.budget - self._context.reserve
        return end if self._scope.last is None else min(end, self._scope.last)

    @property
    def dimension(self) -> int:
        """The number of variables that are free to change."""
        return self._context.space.dimension

    @property
    def lower(self) -> Array:
        return self._context.space.lower

    @property
    def upper(self) -> Array:
        return self._context.space.upper

    @property
    def width(self) -> Array:
        return self._context.space.width

    @property
    def step(self) -> Array:
        """For each variable: 1 if it is discrete (`snap` gives whole numbers), else 0."""
        return self._context.space.step

    @property
    def unordered(self) -> Mask:
        """For each variable: whether it is a choice, whose neighbouring values mean nothing."""
        return self._context.space.unordered

    @property
    def knee(self) -> Array:
        """For each variable: k if the search sees it as asinh(value / k), else 0."""
        return self._context.space.knee

    @property
    def guess(self) -> Array | None:
        """The user's first start point, (D,), if there is one."""
        return self._context.space.guess

    @property
    def archive(self) -> Archive:
        return self._scope.archive

    @property
    def objective_count(self) -> int:
        """The number of objectives, M."""
        return self._context.problem.objective_count

    @property
    def front(self) -> Front:
        """The feasible points that no other evaluation of the run dominates."""
        return self._context.front

    @property
    def noisy(self) -> bool:
        return self._context.problem.noisy

    @property
    def constrained(self) -> bool:
        """Whether there are constraints. Those that only come with the values, in an `Evaluation`
        or through `tell`, are unknown before the first evaluation."""
        return self._context.constrained

    @property
    def least_squares(self) -> bool:
        """Whether the objective is a sum of squares, whose residuals the archive keeps."""
        return self._context.problem.least_squares

    @property
    def has_gradient(self) -> bool:
        """Whether the user gives the gradient, or in a fit the Jacobian. It turns true when an
        `Evaluation` brings one, and false if the gradient proves wrong."""
        return self._context.has_gradient

    @property
    def asynchronous(self) -> bool:
        """Whether values come back one by one, while other points are still out."""
        return self._context.problem.asynchronous

    @property
    def pending(self) -> Array:
        """The points whose values are awaited, (n, D). Only an asynchronous run has any."""
        points = self._context.pending()
        return np.array(points).reshape(len(points), self.dimension)

    @property
    def batch_size(self) -> int:
        """How many evaluations can run at once."""
        return self._context.batch_size

    @property
    def progress(self) -> float:
        """The share of the run's budget that is used."""
        first = self._scope.first
        return min(1.0, max(0, self._context.evaluations - first) / max(1, self._end() - first))

    @property
    def remaining(self) -> int:
        """Evaluations left, beyond those that are pending."""
        context = self._context
        return max(0, self._end() - context.evaluations - context.out)

    def snap(self, x: Array) -> Array:
        """Return points as they would be evaluated, with discrete variables rounded."""
        return self._context.space.snap(x)

    def shift(self, x: Array, steps: Array | int) -> Array:
        """Snap points (..., D), and move each discrete variable on by this many of its values."""
        return self._context.space.shift(x, steps)

    def to_linear(self, x: Array) -> Array:
        """Return points (..., D) in the user's units, neither rounded nor clipped."""
        return self._context.space.to_linear(x)

    def from_linear(self, values: Array) -> Array:
        """Undo `to_linear`."""
        return self._context.space.from_linear(values)

    def linear_slope(self, x: Array) -> Array:
        """Return the derivative of `to_linear` for each real variable at points (..., D)."""
        return self._context.space.linear_slope(x)


def context_of(view: ContextView) -> Context:
    """Return the run behind a swarm, for the core's own code."""
    return view._context
