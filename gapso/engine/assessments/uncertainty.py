"""The covariance of a least-squares fit, from the residuals' derivatives."""

import functools
from typing import NamedTuple

import attrs
import numpy as np

from gapso.derivatives.step_search import norms
from gapso.state.arrays import Array, Indices, Mask

# A direction is free if the residuals change along it by less than this, relative to the others.
SINGULAR = 1e-8
# A derivative with a larger relative error is no measurement.
ROUGH = 0.1
# The derivatives still hold after a move by this fraction of each value, if they predict its
# effect.
STILL_LINEAR = 2e-3
# A standard error is called imprecise if the derivatives may have changed it by this fraction.
IMPRECISE = 0.05


class Uncertainty(NamedTuple):
    """inv(J'J), the covariance of the P real variables for a noise of 1."""

    deviations: Array
    """(P,): the roots of its diagonal. An entry is infinite if the variable can change without the
    residuals, and NaN if it is not measured."""
    correlations: Array
    """(P, P); NaN beside a deviation that is not finite."""
    imprecise: Mask
    """(P,)."""


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Linearization:
    """The residuals near one point, in the user's units of its Q independent variables."""

    axes: Indices
    """(Q,)."""
    values: Array
    """(Q,): the point."""
    residuals: Array
    """(m,)."""
    slopes: Array
    """(Q, m)."""
    steps: Array
    """(Q,): the lengths of the differences."""
    errors: Array
    """(Q,): the relative error of each variable's slopes."""
    weights: Array
    """(m,): the weight of each residual under the loss."""
    basis: Array
    """(P, Q): how all real variables follow the independent ones, under linear equalities."""

    def holds_at(self, point: Array, residuals: Array) -> bool:
        """Say whether the slopes are also those of another point (D,), in the user's units."""
        values = point[self.axes]
        offset = values - self.values
        if (np.abs(offset) <= 2.5 * self.steps).all():
            return True
        terms = np.nan_to_num(self.slopes) * offset[:, None]
        miss = np.linalg.norm(residuals - self.residuals - terms.sum(axis=0))
        effects = np.linalg.norm(terms, axis=1)
        typical = np.sqrt(np.mean(residuals**2))
        # A move by a small part of a standard error does not matter.
        if effects.max() <= typical / 10:
            return True
        # A variable that acts linearly may still scale the slopes of the others.
        slight = (np.abs(offset) <= STILL_LINEAR * np.abs(values)) | (effects <= typical / 100)
        return bool(slight.all() and miss <= 10 * STILL_LINEAR * effects.max())

    @functools.cached_property
    def uncertainty(self) -> Uncertainty:
        slopes = self.slopes * np.sqrt(self.weights)
        peaks = np.abs(slopes).max(axis=1)
        is_measured = (peaks > 0) & (peaks < np.inf) & (self.errors < ROUGH)
        is_free = peaks == 0
        is_imprecise = np.zeros(len(peaks), bool)
        factor = np.zeros((len(peaks), 1))
        """A matrix whose product with its transpose is the covariance."""
        if is_measured.any():
            scaled = slopes[is_measured] / peaks[is_measured, None]
            lengths = np.linalg.norm(scaled, axis=1)
            triangle = np.linalg.qr(scaled.T / lengths, mode="r")
            _, sizes, directions = np.linalg.svd(triangle)
            error = float(self.errors[is_measured].max())
            tolerance = max(SINGULAR, error)
            rank = int(np.count_nonzero(sizes > tolerance))
            root = (directions[:rank] / sizes[:rank, None]).T
            spread = np.linalg.norm(root, axis=1)
            # Errors in the slopes leak this much of a free direction into the other variables.
            leak = np.minimum(10 * tolerance * spread, 0.1)
            is_free[is_measured] = np.linalg.norm(directions[rank:], axis=0) > leak
            is_imprecise[is_measured] = error * spread > IMPRECISE
            factor = np.zeros((len(peaks), rank))
            factor[is_measured] = root / (lengths * peaks[is_measured])[:, None]
        return self._of_all_variables(factor, is_free, ~is_measured & ~is_free, is_imprecise)

    def _of_all_variables(
        self, factor: Array, free: Mask, unknown: Mask, imprecise: Mask
    ) -> Uncertainty:
        follows = self.basis != 0
        factor = self.basis @ factor
        deviations = norms(factor)
        deviations[follows @ unknown] = np.nan
        deviations[follows @ free] = np.inf
        is_finite = np.isfinite(deviations)
        unit = factor / np.where(deviations > 0, deviations, 1.0)[:, None]
        correlations = np.where(np.outer(is_finite, is_finite), unit @ unit.T, np.nan)
        return Uncertainty(deviations, correlations, (follows @ imprecise) & is_finite)
