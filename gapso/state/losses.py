"""Robust losses, which limit the influence of outliers on a fit.

The definitions are those of scipy's `least_squares`: with z = (r / C)², a residual r adds
C² rho(z) to the objective. C is the argument `f_scale`.
"""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from gapso.state.arrays import Array

LINEAR = "linear"


class _Rho(NamedTuple):
    value: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    """The derivative of rho."""
    weight: Callable[[Array], Array]
    """rho' + 2 z rho'', the weight of a residual in the Hessian (Triggs et al., 1999)."""


_ROBUST = {
    "soft_l1": _Rho(
        lambda z: 2 * z / (1 + np.sqrt(1 + z)), lambda z: (1 + z) ** -0.5, lambda z: (1 + z) ** -1.5
    ),
    "huber": _Rho(
        lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        lambda z: np.maximum(z, 1) ** -0.5,
        lambda z: np.where(z <= 1, 1.0, 0.0),
    ),
    "cauchy": _Rho(np.log1p, lambda z: 1 / (1 + z), lambda z: (1 - z) / (1 + z) ** 2),
    "arctan": _Rho(np.arctan, lambda z: 1 / (1 + z**2), lambda z: (1 - 3 * z**2) / (1 + z**2) ** 2),
}
LOSSES = (LINEAR, *_ROBUST)


@attrs.frozen
class Loss:
    name: str = LINEAR
    scale: float = 1.0

    @property
    def is_robust(self) -> bool:
        return self.name != LINEAR

    def total(self, residuals: Array) -> Array:
        """Return the objective (n,) of residuals (n, m), rounded alike in a batch of any size."""
        with np.errstate(all="ignore"):
            terms = self._terms(residuals) if self.is_robust else np.square(residuals, order="C")
            totals: Array = np.ascontiguousarray(terms).sum(axis=1)
        return totals

    def transformed(self, residuals: Array) -> Array:
        """Return residuals whose plain sum of squares is the objective. Behaviors get these."""
        if not self.is_robust:
            return residuals
        with np.errstate(all="ignore"):
            return np.asarray(np.sign(residuals) * np.sqrt(self._terms(residuals)))

    def slopes(self, residuals: Array) -> Array:
        """Return the derivative of each transformed residual with respect to the residual."""
        if not self.is_robust:
            return np.ones_like(residuals)
        rho = _ROBUST[self.name]
        with np.errstate(all="ignore"):
            z = np.square(residuals / self.scale)
            return np.where(z > 0, rho.slope(z) * np.sqrt(z / rho.value(z)), 1.0)

    def weights(self, residuals: Array) -> Array:
        """Return the weight of each residual in the covariance. As in scipy, none is below eps."""
        if not self.is_robust:
            return np.ones_like(residuals)
        with np.errstate(all="ignore"):
            weights = _ROBUST[self.name].weight(np.square(residuals / self.scale))
        return np.asarray(np.fmax(weights, np.finfo(float).eps))

    def _terms(self, residuals: Array) -> Array:
        z = np.square(residuals / self.scale)
        # A bounded loss must not turn an infinite residual into a successful evaluation.
        return np.where(np.isinf(residuals), np.inf, self.scale**2 * _ROBUST[self.name].value(z))
