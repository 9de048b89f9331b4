"""Evaluates the probes of a stencil, and turns their values into difference quotients."""

from collections.abc import Callable, Generator
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from gapso.derivatives.stencil import Stencil
from gapso.state.arrays import Array, Indices

Out = TypeVar("Out")
Back = TypeVar("Back")
Measure: TypeAlias = Callable[[Stencil, Indices, Array], Generator[Out, Back, tuple[Array, Array]]]
"""Evaluates `stencil.points(which, places)`. It returns the points as they were evaluated, and for
each a row of the values to be differentiated."""

# The most coordinates in one batch of probes (32 MB).
MAX_COORDINATES = 4_000_000
# A move by less than this fraction of a probe's step is only rounding.
STRAY = 1e-3


class Probes(NamedTuple):
    """One evaluated probe on each of some axes. Offsets are in the stencil's units."""

    offsets: Array
    """(n,): how far each probe went along its own axis."""
    changes: Array
    """(n, values): how much each value has changed."""
    all_offsets: Array | None
    """(n, axes), if some probe was moved off its axis, as under `keep_feasible`."""

    @property
    def quotients(self) -> Array:
        return self.changes / self.offsets[:, None]

    def take(self, rows: slice | Indices) -> "Probes":
        all_offsets = None if self.all_offsets is None else self.all_offsets[rows]
        return Probes(self.offsets[rows], self.changes[rows], all_offsets)


class Parabolas(NamedTuple):
    """The parabola through the point and two probes, for each axis and each value."""

    slopes: Array
    """(n, values). Where one probe has failed, it is the quotient of the other probe."""
    half_curvatures: Array
    """(n, values); NaN where a probe has failed."""

    @classmethod
    def through(cls, near: Probes, far: Probes) -> "Parabolas":
        one = near.quotients
        other = far.quotients
        half = (one - other) / (near.offsets - far.offsets)[:, None]
        has_both = np.isfinite(half)
        one_sided = np.where(np.isfinite(one), one, other)
        slopes = np.where(has_both, one - half * near.offsets[:, None], one_sided)
        return cls(slopes, np.where(has_both, half, np.nan))


class Differences(Generic[Out, Back]):
    """Finite differences at one point, which has the given `values`."""

    def __init__(self, stencil: Stencil, values: Array, measure: Measure[Out, Back]) -> None:
        self.stencil = stencil
        self.values = values
        self._measure = measure

    def probe(self, which: Indices, steps: Array) -> Generator[Out, Back, Probes]:
        """Take a signed step on each of some axes. An axis may occur several times."""
        stencil = self.stencil
        count = max(1, MAX_COORDINATES // len(stencil.x))
        own = []
        changes = []
        all_offsets = None
        for start in range(0, len(which), count):
            part = which[start : start + count]
            places = stencil.origin[part] + steps[start : start + count]
            points, rows = yield from self._measure(stencil, part, places)
            offsets = stencil.offsets(points)
            own.append(offsets[np.arange(len(part)), part])
            changes.append(rows - self.values)
            if len(which) <= count and _strays(stencil, points, part, steps, offsets):
                all_offsets = offsets
        return Probes(np.concatenate(own), np.concatenate(changes), all_offsets)

    def probe_twice(
        self, which: Indices, near: Array, far: Array
    ) -> Generator[Out, Back, tuple[Probes, Probes]]:
        """In one batch, probe all these axes with the steps `near`, and the first `len(far)` of
        them also with the steps `far`."""
        count = len(which)
        both = yield from self.probe(np.append(which, which[: len(far)]), np.append(near, far))
        return both.take(slice(count)), both.take(slice(count, None))


def _strays(stencil: Stencil, points: Array, which: Indices, steps: Array, offsets: Array) -> bool:
    """Say whether some probe has been moved along another axis than its own."""
    if np.count_nonzero(offsets) <= len(which):
        return False
    lengths = np.full(len(stencil.axes), np.abs(steps).max())
    lengths[which] = np.abs(steps)
    moves = np.abs(points[:, stencil.axes] - stencil.origin) / lengths
    moves[np.arange(len(which)), which] = 0.0
    return bool(moves.max() > STRAY)


def fitted_slopes(parts: list[Probes]) -> Array:
    """Fit the slopes (axes, values) to probes that went in any directions."""
    offsets = np.vstack([part.all_offsets for part in parts if part.all_offsets is not None])
    changes = np.vstack([part.changes for part in parts if part.all_offsets is not None])
    usable = np.isfinite(changes).all(axis=1)
    lengths = np.abs(offsets).max(axis=0)
    lengths[lengths == 0] = 1.0
    slopes = np.linalg.lstsq(offsets[usable] / lengths, changes[usable], rcond=STRAY)[0]
    return np.asarray(slopes / lengths[:, None])
