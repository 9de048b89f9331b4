"""Gaussian-process regression.

Equations are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006).
"""

from collections.abc import Callable

import numpy as np

from gapso import Array
from gapso_methods.numerics.gp.frame import Frame
from gapso_methods.numerics.gp.kernel import SHARED, Kernel, prior
from gapso_methods.numerics.gp.warping import Readings

# The parameters are trained again whenever this share of the samples is new.
RENEWAL = 1 / 15
TRAINING_STEPS = 3
# In deviations of the prior: a parameter's first step, and how far it may stray.
FIRST_STEP, FARTHEST = 0.25, 7.0
# A parameter rests where a step of one deviation would gain less log likelihood than this.
LEVEL = 0.1
# Rprop's factors on a step whose slope turned, was level, or kept its sign.
STEP_FACTORS = np.array([0.5, 1.0, 1.2])
# The log odds against each part of the prior's mixture but the first.
DOUBT = 2.0


class Posterior:
    """The belief about one or more outputs that share a kernel, each with its own amplitude."""

    def __init__(self, frame: Frame, kernel: Kernel, features: Array, readings: Readings) -> None:
        self.frame, self.kernel, self.features = frame, kernel, features
        self._known, self._whitening = features, _whitening(kernel.gram(features))
        count, ways = len(features), readings.values
        white = (self._whitening @ ways.reshape(count, -1)).reshape(ways.shape)
        variances = np.square(white).mean(axis=0) + 1e-100
        # Equation 5.8, with the amplitudes at their best. Rounding must not settle a tie.
        cost = count / 2 * np.log(variances).sum(axis=1) - readings.log_jacobians
        self.way = way = int(np.argmax(cost <= cost.min() + 1e-3))
        """The index of the transform of the observations that it has chosen."""
        self.cost = float(cost[way] - ways.shape[2] * np.log(self._whitening.diagonal()).sum())
        """Minus the log likelihood, up to a constant."""
        self.amplitude: Array = np.sqrt(variances[way])
        self.weights: Array = self._whitening.T @ white[:, way]
        """(n, outputs): the mean anywhere is its covariances with the samples, times these."""
        self.fitted: Array = ways[:, way] - kernel.noise * self.weights
        """(n, outputs): the means at the samples."""

    def likelihood_gradient(self) -> Array:
        """Return the slope of the log likelihood in the kernel's parameters (equation 5.9)."""
        scaled, inverse = self.weights / self.amplitude, self._whitening.T @ self._whitening
        weights = scaled @ scaled.T - len(self.amplitude) * inverse
        return self.kernel.sensitivity(self.features, weights) / 2

    def predict(self, x: Array) -> tuple[Array, Array]:
        """Return means and deviations at points, each (n, outputs) (equations 2.25 and 2.26)."""
        features = self.frame(x)
        across = self.kernel(features, self._known)
        white = across @ self._whitening.T
        variance = self.kernel.variance(features) - np.einsum("ij,ij->i", white, white)
        deviation = np.sqrt(np.maximum(variance, 1e-12))[:, None] * self.amplitude
        return across[:, : len(self.weights)] @ self.weights, deviation

    def assume_known(self, x: Array) -> None:
        """Take these points, in place of earlier such, as found to have their predicted values."""
        self._known = np.vstack([self.features, self.frame(x)])
        self._whitening = _whitening(self.kernel.gram(self._known))


class Learner:
    """Keeps a kernel's parameters near their most probable values as the samples change.

    It takes a few steps of Rprop at a time (Blum and Riedmiller, 2013). That uses only the signs
    of slopes, so its cost is fixed, and another machine's rounding does not move its result.
    """

    def __init__(self, dimension: int, noise: str) -> None:
        self._means, self._deviation = prior(dimension, noise)
        self._part = 0
        """Of the prior's mixture, the one that is believed."""
        self._parameters = self._means[0]
        self._renewed = 1.0

    @property
    def lengths(self) -> Array:
        """How far each variable must move to matter, against the others, (D,)."""
        logs = self._parameters[SHARED:]
        lengths: Array = np.exp(logs - logs.mean())
        return lengths

    def fit(self, frame: Frame, x: Array, readings: Readings, new: int) -> Posterior:
        """Return the belief given samples x (n, D), of which about `new` came since last time."""
        features = frame(x)

        def posterior(parameters: Array) -> Posterior:
            return Posterior(frame, Kernel(parameters, frame.axes), features, readings)

        self._renewed += new / len(x)
        if self._renewed < RENEWAL:
            return posterior(self._parameters)
        self._renewed = 0.0
        return self._climb(
            self._choose_part(posterior), posterior, TRAINING_STEPS * (1 + (new > 1))
        )

    def _choose_part(self, posterior: Callable[[Array], Posterior]) -> Posterior:
        """Try the mixture's other parts outright, since small steps would never cross to them."""
        starts = self._means.copy()
        starts[:, SHARED:], starts[self._part] = self._parameters[SHARED:], self._parameters
        models = [posterior(start) for start in starts]
        costs = np.square((starts - self._means) / self._deviation).sum(axis=1) / 2
        costs += [model.cost + DOUBT * (part > 0) for part, model in enumerate(models)]
        self._part = int(costs.argmin())
        self._parameters = starts[self._part]
        return models[self._part]

    def _climb(
        self, model: Posterior, posterior: Callable[[Array], Posterior], steps: int
    ) -> Posterior:
        mean = self._means[self._part]
        sizes, last = np.full(len(mean), FIRST_STEP), np.zeros(len(mean), int)
        for _ in range(steps):
            place = (self._parameters - mean) / self._deviation
            slope = model.likelihood_gradient() * self._deviation - place
            signs = (slope > LEVEL).astype(int) - (slope < -LEVEL)
            sizes, last = sizes * STEP_FACTORS[1 + signs * last], signs
            place = np.clip(place + signs * sizes, -FARTHEST, FARTHEST)
            self._parameters = mean + place * self._deviation
            model = posterior(self._parameters)
        return model


def _whitening(gram: Array) -> Array:
    """Return the inverse of the Cholesky factor."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    factor, failed = dpotrf(gram, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariances are not positive definite")
    return np.asarray(dtrtri(factor, lower=True)[0], dtype=float)
