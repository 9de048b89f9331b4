"""The numbers that steer a descent."""

import attrs

import gapso
from gapso_methods.numerics.constants import Constants
from gapso_methods.validators import above, at_least, between


@attrs.frozen
class DescentTuning(Constants):
    """Finer points of a descent. Lengths are shares of each variable's range."""

    shortest_first_difference: float = attrs.field(default=1e-12, validator=above(0))
    """The least length of a forward difference before any curvature is known."""
    longest_first_difference: float = attrs.field(default=2e-8, validator=above(0))
    """Its greatest length then."""
    longest_difference: float = attrs.field(default=1e-6, validator=above(0))
    """Its greatest length later on."""
    fine_difference: float = attrs.field(default=1e-5, validator=above(0))
    """The central difference that a stuck descent tries for precision, in lengths of its step."""
    coarse_difference: float = attrs.field(default=1e-2, validator=above(0))
    """The one that it tries, to see through noise, if it is stuck from the start."""
    measuring_difference: float = attrs.field(default=1e-3, validator=above(0))
    """The one with which the second gradient measures each variable's own curvature."""
    good_fit: float = attrs.field(default=0.97, validator=between(0, 1))
    """Those curvatures are adopted if they explain the first step this well."""
    unequal_scales: float = attrs.field(default=3.0, validator=at_least(0))
    """They also are if their logarithms have this standard deviation."""
    line_rounds: int = attrs.field(default=10, validator=between(1, 1000))
    """The most rounds of one line search."""
    most_growth: float = attrs.field(default=8.0, validator=above(1))
    """The most by which one round lengthens the step."""
    most_shrink: float = attrs.field(default=0.05, validator=[above(0), between(0, 1)])
    """The least share to which one round shortens it."""
    pointed: float = attrs.field(default=0.55, validator=at_least(0))
    """A line that gains this share of what its slope promised may be a power of a parabola, as a
    cone is. A parabola gains half."""
    misfit: float = attrs.field(default=3e-4, validator=between(0, 1))
    """It counts as one if the power leaves at most this share of a plain parabola's error."""
    power_trials: int = attrs.field(default=3, validator=at_least(0))
    """After so many pointed lines that are none, it looks no more. With a rival it never does."""
    least_height: float = attrs.field(default=1e-6, validator=[above(0), between(0, 1)])
    """If one line brings such a parabola down to this share, the descent starts afresh."""
    fading: float = attrs.field(default=0.8, validator=between(0, 1))
    """Lines that are far from parabolas are counted; each step multiplies the count by this."""
    rough_lines: float = attrs.field(default=3.5, validator=at_least(0))
    """The count at which the descent gives up."""
    impatient_rough_lines: float = attrs.field(default=2.2, validator=at_least(0))
    """The same for a first look, whose hints allow no patience."""
    first_line: float = attrs.field(default=0.4, validator=at_least(0))
    """A first look ends at once if its first line's share is farther than this from a half."""
    near_minimum: float = attrs.field(default=0.0, validator=at_least(0))
    """If the first line search starts closer than this to its estimated minimum, the objective is
    not reported as rough. Near a minimum, a finite-difference gradient is mostly error."""
    coarse_error: float = attrs.field(default=0.05, validator=above(0))
    """A first look ends on coarse values if its gradient misses a probe by this fraction."""
    ripple_test: int = attrs.field(default=4, validator=at_least(1))
    """The iteration in which a first look compares its curvature with that of distant samples."""
    distant: float = attrs.field(default=0.07, validator=between(0, 1))
    """How far off those are, in each variable."""
    ripple_ratio: gapso.Size = "6 + D"
    """A curvature this many times theirs means ripples. A narrow valley alone can make it about D
    times as sharp."""
    recent_steps: int = attrs.field(default=3, validator=between(1, 1000))
    """The steps whose gains tell whether the descent can catch up with its rival."""
    settled: float = attrs.field(default=1e-5, validator=at_least(0))
    """After a step this short, a descent that is given up has found its optimum all the same."""
    sufficient_decrease: float = attrs.field(default=0.05, validator=between(0, 1))
    """Under constraints, the share of the promised gain at which a step is taken."""
    backtracks: int = attrs.field(default=8, validator=between(1, 1000))
    """Under constraints, the most rounds of shortening a step."""
    corrections: int = attrs.field(default=4, validator=between(0, 100))
    """Under constraints, the most steps back to the feasible side at the end."""
    hedges: int = attrs.field(default=4, validator=between(1, 100))
    """In an asynchronous run, the most probes of one axis that race for the same derivative."""
    ladder: int = attrs.field(default=6, validator=between(1, 1000))
    """In an asynchronous run, the most lengths that one round of a line search tries."""
