"""What an objective returns where one simulation gives more than the value."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

import attrs
from numpy.typing import ArrayLike

from gapso.run.unpickling import restore_fields


def _copied(outputs: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
    """Copy a dict, because the objective may reuse the same one for the next point."""
    return dict(outputs) if isinstance(outputs, dict) else outputs


@attrs.frozen(eq=False, getstate_setstate=False)
class Evaluation:
    """An objective's value, with the constraints, derivatives and outputs of one simulation.

    Args:
        value: What the objective would return alone: a number, the values of several
            objectives, or residuals (m,) in least squares. A vectorized objective gives (n,) or
            (n, m).
        constraints: A number or several, feasible where all are at most 0, and as many at every
            point. A vectorized objective gives (n,) or (n, k). They join those of the argument
            `constraints`. A failed evaluation, whose value is NaN, may leave them out.
        gradient: The derivative of the value with respect to each variable, as an array or a dict
            by name. In least squares it is the Jacobian (m, D) of the residuals. A vectorized
            objective gives one for each point. It may be left out, or have NaN entries, at any
            point; finite differences then take its place.
        constraint_gradients: The same for the `constraints` of this evaluation: (k, D).
        outputs: Numbers or short texts by name, which are stored with the evaluation and do not
            affect the search. A vectorized objective gives n for each name, or one for all
            points. A run may have 100 names, and a text 1,000 characters.

    Example:
        >>> def beam(x):
        ...     mass, stress = x[0] * x[1], 6 / (x[0] * x[1] ** 2)
        ...     return gapso.Evaluation(mass, [stress - 250], outputs={"stress": stress})
    """

    value: ArrayLike | Mapping[str, ArrayLike]
    constraints: ArrayLike | None = None
    gradient: Any = attrs.field(default=None, kw_only=True)
    constraint_gradients: Any = attrs.field(default=None, kw_only=True)
    outputs: Mapping[str, Any] | None = attrs.field(default=None, kw_only=True, converter=_copied)

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_fields(self, state)


def is_list_with_evaluations(values: object) -> TypeGuard[Sequence[Any]]:
    """Say whether this is a list or a tuple in which at least one item is an `Evaluation`."""
    return isinstance(values, list | tuple) and Evaluation in set(map(type, values))
