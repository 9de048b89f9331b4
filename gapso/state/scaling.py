"""Decides which variables take their scale from the guess, and how far an open side reaches.

Such a variable is searched in z = asinh(x / knee), which is linear within the knee of zero and
logarithmic beyond it.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import attrs
import numpy as np
from attrs.validators import gt, le

from gapso.state.arrays import Array
from gapso.state.variables import Choice, Integer, Real, Variable

REACH = 1e8
"""An open side ends this many times beyond the largest number given for the variable."""
GRID_REACH = 1e3
"""The same for whole numbers and steps, which are not mapped."""
LEAST_POOLED = 20
"""This many variables with the same bounds, or more, may share one size."""
# In a group of n variables, a variable shares the size if its own size is between median /
# (POOLED_BELOW * n) and median * POOLED_ABOVE. Normally distributed guesses fall outside these
# limits in about one run of a hundred.
POOLED_ABOVE = 10
POOLED_BELOW = 50
# Guesses of both signs are scattered around zero, and say little of how large the values become.
# Their size is multiplied by this, so that the map does not bend the space between them.
AROUND_ZERO = 10


@attrs.frozen
class GuessRule:
    """When a finite box says nothing about a variable's scale, and the guess does."""

    knee: float = attrs.field(default=0.1, validator=[gt(0), le(1e6)])
    """The knee, as a fraction of the variable's size."""
    far_wider: float = attrs.field(default=100.0, validator=gt(0))
    """Boxes this many sizes wide are mapped, if most are or `surely_wider` holds for one."""
    surely_wider: float = attrs.field(default=2000.0, validator=gt(0))
    """A start point that is just some point in the box is rarely this small by chance."""


Rule: TypeAlias = Literal["box", "guess"] | GuessRule


class Scaling(NamedTuple):
    """One variable's knee (0 for none), and its bounds with a stand-in for each open side."""

    knee: float
    low: float
    high: float


def choose_scaling(variables: Sequence[Variable], starts: Array, rule: Rule) -> list[Scaling]:
    """Return each variable's scaling. `starts` is (n, variables), in the user's units; n may be 0.

    Under "box" only a variable with an open side is mapped. Under "guess", so is one whose box is
    far wider than its size. `Space` keeps the stand-ins and the map clear of overflow.
    """
    limits = rule if isinstance(rule, GuessRule) else GuessRule()
    guesses_of_each = starts.T.tolist()
    sizes = _pooled(variables, list(map(_size, variables, guesses_of_each)), starts)
    widths = [0.0] * len(sizes) if rule == "box" else list(map(_width_in_sizes, variables, sizes))
    measured = [width for width in widths if width]
    loose = sum(width > limits.far_wider for width in measured) > len(measured) / 2
    loose = loose or max(widths) > limits.surely_wider
    scalings = []
    for variable, guesses, size, width in zip(
        variables, guesses_of_each, sizes, widths, strict=True
    ):
        if isinstance(variable, Choice):
            scalings.append(Scaling(0.0, 0, len(variable.options) - 1))
        else:
            # A scale is given on purpose, so it is never small by chance.
            meant = loose or getattr(variable, "scale", None) is not None
            mapped = _is_mappable(variable) and (
                variable.is_open or (meant and width > limits.far_wider)
            )
            scalings.append(_scaling(variable, guesses, size, limits.knee * mapped))
    return scalings


def _is_mappable(variable: Real | Integer) -> bool:
    return variable.step is None and not variable.log


def _width_in_sizes(variable: Variable, size: float) -> float:
    """Return 0 for a variable that says nothing of how loose the user's bounds are."""
    if isinstance(variable, Choice) or not _is_mappable(variable):
        return 0.0
    low, high = variable.limits
    return (high - low) / size if size else 0.0


def _scaling(variable: Real | Integer, guesses: list[float], size: float, knee: float) -> Scaling:
    low, high = variable.limits
    if not variable.is_open:
        return Scaling(knee * size, low, high)
    size = size or 1.0
    given = [abs(number) for number in (size, low, high, *guesses) if math.isfinite(number)]
    end = max(given) * REACH if variable.step is None else max(*given, variable.step) * GRID_REACH
    return Scaling(knee * size, max(low, -end), min(high, end))


def _pooled(variables: Sequence[Variable], sizes: list[float], starts: Array) -> list[float]:
    """Give one size to many variables with the same bounds, such as the weights of a network.

    Their guesses are often random, and a guess that is small by chance is no sign of a small scale.
    A variable keeps its own size if that is too far from the others' to be chance.
    """
    groups: dict[tuple[float, float], list[int]] = {}
    for column, variable in enumerate(variables):
        if isinstance(variable, Real) and _is_mappable(variable) and variable.scale is None:
            groups.setdefault(variable.limits, []).append(column)
    pooled = np.array(sizes)
    for columns in groups.values():
        own = pooled[columns]
        if (count := np.count_nonzero(own)) >= LEAST_POOLED:
            typical = np.median(own[own > 0])
            is_alike = (own <= POOLED_ABOVE * typical) & (own >= typical / (POOLED_BELOW * count))
            common = typical * np.sqrt(np.mean((own[is_alike] / typical) ** 2))
            guesses = starts[0, columns]
            common *= AROUND_ZERO if guesses.min() < 0 < guesses.max() else 1
            pooled[columns] = np.where(is_alike | (own == 0), common, own)
    return list(pooled.tolist())


def _size(variable: Variable, guesses: list[float]) -> float:
    """Return the variable's scale, or else its first guess but 0, which says nothing; or 0."""
    if isinstance(variable, Real) and variable.scale is not None:
        return variable.scale
    return next((abs(guess) for guess in guesses if guess != 0), 0.0)
