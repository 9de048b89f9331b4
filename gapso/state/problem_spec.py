"""The description of a run's problem, which every layer receives whole.

The job keys, the command line's switches, the run file's header and the check on resuming are all
derived from the fields of `Options`. docs/architecture.md says how to add one.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import attrs

from gapso.state.arrays import Array
from gapso.state.losses import LINEAR, Loss
from gapso.state.objectives import Directions, ObjectiveSet
from gapso.state.space import Space


def _option(meaning: str, *, opposite: str | None = None, may_change: bool = False) -> bool:
    """Declare a switch: an option that is either on or off, and is off by default.

    Args:
        meaning: The help text on the command line.
        opposite: The switch that turns the option off; by default, its name after "no-".
        may_change: Whether a resumed run may change it, which starts a new search.
    """
    metadata = {"meaning": meaning, "opposite": opposite, "may_change": may_change}
    return attrs.field(default=False, metadata=metadata)


@attrs.frozen(kw_only=True)
class Options:
    """What the user declares about a problem, under the same names in Python and in a job."""

    maximize: bool = _option(
        "Find the highest value, or the lowest.  [default: minimize]", opposite="minimize"
    )
    least_squares: bool = _option("The objective gives residuals, to be fitted.")
    asynchronous: bool = _option("Workers do not wait for each other.", may_change=True)
    noisy: bool = _option("The same point may give different values.")
    jac: bool = _option("The objective returns its value and its gradient.", may_change=True)
    loss: str = attrs.field(default=LINEAR, metadata={"may_change": False})
    """In a fit, the function of each residual that is summed."""
    f_scale: float = attrs.field(default=1.0, metadata={"may_change": False})
    """Under a robust loss, the size from which a residual counts as an outlier."""
    absolute_sigma: bool = _option(
        "The residuals are in units of their known standard deviations.", may_change=True
    )
    objectives: Directions | None = attrs.field(default=None, metadata={"may_change": False})
    """With several objectives, "min" or "max" for each: in a list, or in a dict by name."""
    reference: list[float | None] | None = attrs.field(default=None, metadata={"may_change": True})
    """The worst acceptable value of each objective, in the user's signs; None for no limit."""

    def options(self) -> dict[str, Any]:
        """Return the value of each option by its name."""
        return {name: getattr(self, name) for name in OPTIONS}


OPTIONS = attrs.fields_dict(Options)
SWITCHES = {name: option for name, option in OPTIONS.items() if option.default is False}


@attrs.frozen(eq=False)
class KeepFeasible:
    """The constraints marked `keep_feasible`, as functions of rows in the user's units."""

    values: Callable[[Array], Array]
    """Maps rows (n, V) to k values each, which are feasible at or below zero. An evaluation's
    constraint values begin with these k."""
    linear: tuple[Array, Array] | None = None
    """The linear ones among them, as A (j, V) and b (j,) of A @ row <= b."""


class Declared(NamedTuple):
    """One entry of the argument `constraints`, as far as it is known before any evaluation."""

    name: str
    size: int
    """The number of its values. A function counts as one, unless its limits say otherwise."""
    columns: tuple[tuple[int, float], ...]
    """For each column, the index of its value, and 1 for an upper or -1 for a lower limit."""
    equalities: frozenset[int]
    """The indices of the values that are equalities."""


@attrs.frozen(kw_only=True)
class ProblemSpec(Options):
    """All that is known of a problem before its first evaluation."""

    space: Space
    constraints: tuple[str, ...] | None = None
    """A fingerprint of each declared constraint; None where the user tells their values."""
    keep_feasible: KeepFeasible | None = None
    declared: tuple[Declared, ...] = ()
    """The declared constraints, in the order of their columns."""
    equalities: tuple[Array, Array] | None = attrs.field(default=None, eq=False)
    """The linear equalities, as A (p, V) and b (p,) of A @ row == b."""
    has_linear_constraints: bool = False
    has_constraint_jac: bool = False
    """Whether some declared constraint has a function for its Jacobian."""

    @cached_property
    def fit_loss(self) -> Loss:
        return Loss(self.loss, self.f_scale)

    @cached_property
    def objective_set(self) -> ObjectiveSet | None:
        """The objectives, if there are several."""
        return ObjectiveSet.of(self.objectives, self.reference or ()) if self.objectives else None

    @property
    def objective_count(self) -> int:
        return len(self.objectives) if self.objectives else 1

    @property
    def sign(self) -> float:
        """The factor that turns the user's values into values to minimize, and back."""
        return -1.0 if self.maximize else 1.0

    @property
    def has_large_vectors(self) -> bool:
        """Whether an evaluation may be so large that a batch must be evaluated in pieces."""
        return self.least_squares
