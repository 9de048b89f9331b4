"""The numbers that steer the evolution strategies, beyond those that their papers fix."""

import attrs

from gapso_methods.numerics.constants import Constants
from gapso_methods.validators import above, at_least, between


@attrs.frozen
class StrategyTuning(Constants):
    """Finer points of an evolution strategy."""

    bound_penalty: float = attrs.field(default=0.15, validator=at_least(0))
    """Ranks lost for leaving the box, against the spread of ranks."""
    out_of_reach: float = attrs.field(default=10.0, validator=at_least(0))
    """A run is given up when it lies this many times its recent range above its rival."""


@attrs.frozen
class CmaTuning(StrategyTuning):
    """Finer points of CMA-ES."""

    most_pending: float = attrs.field(default=2.0, validator=between(1, 1000))
    """In an asynchronous run, how many generations of points it draws for idle workers."""
    least_news: float = attrs.field(default=0.33, validator=between(0, 1000))
    """In an asynchronous run, a model moves the distribution only once this many values are back
    for each one that is out."""


@attrs.frozen
class ModelTuning(Constants):
    """The Gaussian process that screens samples. Errors are in spreads of its predictions."""

    samples: int = attrs.field(default=120, validator=between(4, 5000))
    """The most points that it is fitted to, and the largest generation that it screens."""
    farthest: float = attrs.field(default=5.5, validator=above(0))
    """A point farther away than this many typical steps belongs to another scale."""
    nearest: float = attrs.field(default=0.05, validator=at_least(0))
    """A point is left out if the next one lies within this share of a typical step."""
    trusted: float = attrs.field(default=0.35, validator=between(0, 1))
    """The error at which one sample of a generation is evaluated."""
    useless: float = attrs.field(default=1.1, validator=above(1))
    """The error at which all are."""
    worst_error: float = attrs.field(default=2.0, validator=above(0))
    """An error counts as at most this."""
    error_rate: float = attrs.field(default=0.4, validator=between(0, 1))
    """The weight of the latest error in their running mean."""
    longest_rest: int = attrs.field(default=16, validator=at_least(0))
    """The most generations in a row that go without a model after useless ones."""
    noisy_nugget: float = attrs.field(default=0.5, validator=above(0))
    """The variance that it leaves unexplained in a noisy run."""
    bowl: float = attrs.field(default=100.0, validator=at_least(0))
    """The prior variance of a plane with a round bowl; the remainder's is 1."""
    quadratic: float = attrs.field(default=1.0, validator=at_least(0))
    """The prior variance of any other quadratic."""
    length: float = attrs.field(default=2.0, validator=above(0))
    """The remainder's correlation length, in typical distances of the points from the centre."""
    lift: float = attrs.field(default=0.3, validator=above(0))
    """Before a power of the values is taken, the lowest is put here and the median one higher."""
