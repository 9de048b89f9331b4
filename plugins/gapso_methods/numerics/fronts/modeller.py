"""Fits the models that the expected gain in hypervolume needs."""

import numpy as np

import gapso
from gapso import Array, Indices, Mask
from gapso_methods.numerics.fronts.gains import epsilons
from gapso_methods.numerics.fronts.improvement import ExpectedGain, ObjectiveModel
from gapso_methods.numerics.fronts.parents import Parents
from gapso_methods.numerics.gp.design import spans
from gapso_methods.numerics.gp.frame import Frame
from gapso_methods.numerics.gp.modeller import FeasibilityModeller
from gapso_methods.numerics.gp.regression import Learner

# Samples are chosen among the latest rows of the archive: this many times the number of samples.
LOOKED_AT = 10
# With three or more objectives, the boxes are built from about this many points of the front.
MAX_FRONT = 150
# A value that is this many times the next lower value may be a penalty. Penalties are modelled as
# failures.
PENALTY_RATIO = 10.0


class FrontModeller:
    """Fits the models for each step. It keeps the kernels' parameters from one fit to the next."""

    def __init__(self, swarm: gapso.Swarm, most_samples: int, exploration: float) -> None:
        self._swarm = swarm
        self._most_samples = most_samples
        self._exploration = exploration
        noise = "measurement" if swarm.noisy else "none"
        self._objectives = [Learner(swarm.dimension, noise) for _ in range(swarm.objective_count)]
        self._feasibility = FeasibilityModeller(swarm)
        self._seen = 0

    def fit(self, parents: Parents) -> ExpectedGain:
        swarm = self._swarm
        archive = swarm.archive
        new = max(1, len(archive) - self._seen)
        self._seen = len(archive)
        rows = self._samples(parents)
        x = archive.x[rows]
        centre = np.where(swarm.unordered, parents.x[0], parents.x.mean(axis=0))
        frame = Frame(x, centre, spans(swarm), swarm.unordered)
        has_values = np.isfinite(archive.objective[rows])
        failed = archive.failed[-self._most_samples :]
        objectives = []
        front = parents.y[:0]
        if parents.scale is not None and has_values.any():
            y = parents.scale(archive.objectives[rows[has_values]])
            is_penalty = _are_penalties(y)
            failed = np.vstack([failed, x[has_values][is_penalty]])
            has_values[has_values] = ~is_penalty
            if has_values.any():
                for learner, column in zip(self._objectives, y[~is_penalty].T, strict=True):
                    objectives.append(ObjectiveModel(learner, frame, x[has_values], column, new))
                front = self._front_to_improve(parents, objectives, rows[has_values])
        constraints = self._feasibility.fit_constraints(frame, x, archive.constraints[rows], new)
        failures = self._feasibility.fit_failures(frame, x[has_values], failed, new)
        return ExpectedGain(objectives, constraints, failures, front, failed, self._exploration)

    def _front_to_improve(
        self, parents: Parents, models: list[ObjectiveModel], rows: Indices
    ) -> Array:
        swarm = self._swarm
        if swarm.noisy:
            return _predicted_front(models, swarm.archive.x[rows], swarm.archive.constraints[rows])
        stride = 1 if swarm.objective_count == 2 else 1 + len(parents) // MAX_FRONT
        return parents.y[::stride]

    def _samples(self, parents: Parents) -> Indices:
        """Return the rows of the archive to fit: a third are the latest, and the rest are earlier.

        The earlier rows are spread evenly from the nearest to the front to the farthest from it.
        """
        archive = self._swarm.archive
        most = self._most_samples
        rows = np.arange(len(archive))[-LOOKED_AT * most :]
        if len(rows) <= most or parents.scale is None:
            return rows[-most:]
        earlier = rows[: -(most // 3)]
        lead = epsilons(parents.scale(archive.objectives[earlier]), parents.y)
        # Poor points are included, or the model would be too optimistic about their regions.
        order = earlier[np.argsort(-lead, kind="stable")]
        ranks = np.linspace(0, len(order) - 1, most - most // 3).astype(int)
        return np.append(order[ranks], rows[-(most // 3) :])


def _are_penalties(y: Array) -> Mask:
    """Say which rows (n, M) contain a penalty: a constant value far above all other values.

    A Gaussian process cannot fit such a jump.
    """
    rising = np.sort(y, axis=0)
    is_gap = rising[1:] > PENALTY_RATIO * np.maximum(rising[:-1], 1.0)
    # A steep objective also has large jumps between its sorted values. But penalties are nearly
    # equal to each other, so the values above the jump must be within a factor of 2.
    is_gap &= rising[-1] < 2 * rising[1:]
    lowest = np.where(is_gap, rising[1:], np.inf).min(axis=0, initial=np.inf)
    return np.asarray((y >= lowest).any(axis=1))


def _predicted_front(models: list[ObjectiveModel], x: Array, constraints: Array) -> Array:
    """Return the front of the models' predictions at the samples, which have less noise."""
    import moocore

    y = np.column_stack([model.median(x) for model in models])[(constraints <= 0).all(axis=1)]
    y = y[moocore.is_nondominated(y)] if len(y) > 1 and len(models) > 1 else y
    return np.asarray(y[y[:, 0].argsort(kind="stable")])
