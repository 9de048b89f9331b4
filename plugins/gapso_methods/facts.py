"""The facts that follow from what the user has declared."""

from collections.abc import Callable

import numpy as np

import gapso

SCARCE = "min(max(201, 100 + 20*D), 400, 200000/D)"
AMPLE = 10_000
LARGE = 20
WIDE = 100
LOOSE = 0.2


def noisy(search: gapso.Search) -> bool:
    """The run is noisy."""
    return search.noisy


def constrained(search: gapso.Search) -> bool:
    """There are constraints. Those that come with the values count from the first value on."""
    return search.constrained


def residuals(search: gapso.Search) -> bool:
    """The run is a least-squares fit."""
    return search.least_squares


def gradient(search: gapso.Search) -> bool:
    """The user gives the gradient, or a fit's Jacobian, and it has not proved wrong."""
    return search.has_gradient


def multiobjective(search: gapso.Search) -> bool:
    """There are several objectives."""
    return search.objective_count > 1


def discrete(search: gapso.Search) -> bool:
    """Some variables are discrete."""
    return bool(search.step.any())


def finite(search: gapso.Search) -> bool:
    """All variables are discrete."""
    return bool(search.step.all())


def restricted(search: gapso.Search) -> bool:
    """There are constraints or discrete variables."""
    return constrained(search) or discrete(search)


def guess(search: gapso.Search) -> bool:
    """There is an x0, or a scale that is in use."""
    return search.guess is not None


def scarce(search: gapso.Search, limit: gapso.Size = SCARCE) -> bool:
    """The budget is small: at most 200 for up to 5 variables, and below 400 for 15 or more."""
    return search.budget < search.resolve_budget(limit)


def ample(search: gapso.Search) -> bool:
    """The budget is above 10,000, so evaluations are likely to be cheap."""
    return search.budget > AMPLE


def large(search: gapso.Search, limit: int = LARGE) -> bool:
    """There are more than 20 variables."""
    return search.dimension > limit


def wide(search: gapso.Search) -> bool:
    """There are more than 100 variables."""
    return search.dimension > WIDE


def loose(search: gapso.Search, limit: float = LOOSE) -> bool:
    """The bounds say little: a variable is mapped, or the guess is small beside most ranges."""
    if search.guess is None or search.knee.any():
        return search.guess is not None
    low, high, start = search.to_linear(np.array([search.lower, search.upper, search.guess]))
    size = np.abs(start)
    smaller = (np.minimum(high, size) - np.maximum(low, -size)) / (high - low)
    # A guess of zero says nothing, and one on the bound nearest to zero no more.
    smaller = smaller[(smaller > 0) & (search.step == 0)]
    return len(smaller) > 0 and bool(np.exp(np.log(smaller).mean()) < limit)


FACTS: dict[str, Callable[[gapso.Search], bool]] = {
    fact.__name__: fact
    for fact in (
        *(noisy, constrained, residuals, gradient, multiobjective, discrete, finite),
        *(restricted, guess, scarce, ample, large, wide, loose),
    )
}
