"""Chooses samples from the archive, and fits the models of objective, constraints and failure."""

import numpy as np

import gapso
from gapso import Array, Indices, Mask
from gapso_methods.numerics.gp.acquisition import Acquisition
from gapso_methods.numerics.gp.frame import Frame, squared_distances
from gapso_methods.numerics.gp.penalties import lowest_penalty
from gapso_methods.numerics.gp.regression import Learner, Posterior
from gapso_methods.numerics.gp.warping import (
    constraint_readings,
    failure_readings,
    objective_readings,
)

# With very many variables, a model takes fewer samples.
MAX_COORDINATES = 60_000
LEAST_SAMPLES = 10


def affordable_samples(wanted: int, dimension: int) -> int:
    return min(wanted, max(LEAST_SAMPLES, MAX_COORDINATES // dimension))


def representatives(distances: Array, values: Array, nearest: int, most: int) -> Indices:
    """Return at most `most` rows: the nearest, then the best others, then others of every rank."""
    order = np.argsort(distances, kind="stable")
    if len(order) <= most or nearest >= most:
        return order[:most]
    others = order[nearest:][np.argsort(values[order[nearest:]], kind="stable")]
    best = (most - nearest) // 2
    ranks = np.linspace(best, len(others) - 1, most - nearest - best).astype(int)
    return np.concatenate([order[:nearest], others[:best], others[ranks]])


class FeasibilityModeller:
    """Fits the models of the constraints and of failure. Each is None if there are no data."""

    def __init__(self, swarm: gapso.Swarm) -> None:
        self._constraints = Learner(swarm.dimension, "measurement" if swarm.noisy else "none")
        self._failures = Learner(swarm.dimension, "measurement")

    def fit_constraints(self, frame: Frame, x: Array, limits: Array, new: int) -> Posterior | None:
        known = ~np.isnan(limits).any(axis=1)
        if not (limits.size and known.any()):
            return None
        return self._constraints.fit(frame, x[known], constraint_readings(limits[known]), new)

    def fit_failures(self, frame: Frame, x: Array, failed: Array, new: int) -> Posterior | None:
        if not len(failed):
            return None
        readings = failure_readings(len(x), len(failed))
        return self._failures.fit(frame, np.vstack([x, failed]), readings, new)


class Modeller:
    """Fits at most `most` samples, of which `nearest` are the best point's neighbours."""

    def __init__(self, swarm: gapso.Swarm, nearest: int, most: int, exploration: float) -> None:
        self._swarm, self._nearest, self.most = swarm, nearest, most
        self._exploration = exploration
        noise = "measurement" if swarm.noisy else "rounding" if swarm.step.any() else "none"
        self.objective = Learner(swarm.dimension, noise)
        self._feasibility = FeasibilityModeller(swarm)

    def fit(self, centre: Array, span: Array, lengths: Array, new: int) -> Acquisition | None:
        """Model the archive around a centre; return None if its values there tell nothing.

        Neighbours are nearest in units of span * lengths. `new` is as for `Learner.fit`.
        """
        swarm, archive, metric = self._swarm, self._swarm.archive, span * lengths
        distances = squared_distances(archive.x, centre, metric, swarm.unordered)
        is_penalty = self._are_penalties(span)
        objective = np.where(is_penalty, np.inf, archive.objective)
        rows, has_all = self._rows(distances, objective)
        x, objective, limits = archive.x[rows], objective[rows], archive.constraints[rows]
        measured, feasible = np.isfinite(objective), np.asarray((limits <= 0).all(axis=1))
        # One success among failures is enough for a model: it shows where evaluations succeed.
        is_flat = len(rows) > 1 and feasible.all() and objective.min() == objective.max()
        if not len(rows) or is_flat:
            return None
        frame = Frame(x, centre, span, swarm.unordered)
        if not measured.any():
            # Only constraints are known so far, and they alone will steer.
            objective, measured = np.zeros(len(x)), ~measured
        model = self.objective.fit(frame, x[measured], objective_readings(objective[measured]), new)
        usable, means = feasible[measured], model.fitted[:, 0]
        best = near_miss = None
        if usable.any():
            best = float(means[usable].min())
            if swarm.noisy:
                centre = x[measured][usable][means[usable].argmin()]
            if len(tempting := rows[measured][~usable & (means < best)]):
                near_miss = archive.x[tempting[archive.value[tempting].argmin()]].copy()
        # A model of a part of the archive takes in failures up to twice as far off.
        farthest = np.inf if has_all else 4 * distances[rows].max()
        failed = np.vstack([archive.failed, archive.x[is_penalty]])
        failed = self._nearest_failures(failed, centre, metric, farthest)
        return Acquisition(
            objective=model,
            constraints=self._feasibility.fit_constraints(frame, x, limits, new),
            failures=self._feasibility.fit_failures(frame, x[measured], failed, new),
            centre=centre,
            best=best,
            samples=np.vstack([x, failed]),
            failed=failed,
            near_miss=near_miss,
            exploration=self._exploration,
        )

    def _rows(self, distances: Array, objective: Array) -> tuple[Indices, bool]:
        """Return the rows of the archive to fit, and whether they are all that could be used.

        Samples that only have a broken constraint are chosen separately, and half as many.
        Otherwise, points that were refused at no cost would displace those that have a value.
        """
        archive = self._swarm.archive
        has_value = np.isfinite(objective)
        only_infeasible = ~has_value & (archive.constraints > 0).any(axis=1)
        chosen = []
        for group, divisor in (has_value, 1), (only_infeasible, 2):
            sizes = self._nearest // divisor, self.most // divisor
            picked = representatives(distances[group], archive.value[group], *sizes)
            chosen.append(np.flatnonzero(group)[picked])
        rows = np.concatenate(chosen)
        return rows, len(rows) == np.count_nonzero(has_value | only_infeasible)

    def _are_penalties(self, span: Array) -> Mask:
        """Say which samples of the archive have a penalty as their objective."""
        swarm, archive = self._swarm, self._swarm.archive
        objective = archive.objective
        incumbent = float(objective[archive.value.argmin()])
        lowest = lowest_penalty(archive.x, objective, incumbent, span, swarm.unordered)
        return np.isfinite(objective) & (objective >= lowest)

    def _nearest_failures(
        self, failed: Array, centre: Array, metric: Array, farthest: float
    ) -> Array:
        """Return the nearest failures, up to a squared distance."""
        distances = squared_distances(failed, centre, metric, self._swarm.unordered)
        rows = np.argsort(distances, kind="stable")[: self.most]
        return failed[rows[distances[rows] <= farthest]]
