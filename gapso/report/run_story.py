"""What a run file says of its run: the records, the stages, and who earned what."""

from typing import Any

import attrs
import numpy as np

from gapso.engine.merit import violation
from gapso.run.runfile.recording import Recording
from gapso.run.runfile.summary import summarize
from gapso.state.arrays import Array, Indices
from gapso.state.table import FAILED

TOLD = "told unasked"
SHOWN_PRECISION = 1e-10


@attrs.frozen
class Account:
    label: str
    is_behavior: bool
    evaluations: int
    improvements: int
    progress: float
    """Its share of the way from the first best value to the last, measured in decades."""


class Story:
    """Its arrays have an entry for each evaluation, and its values are lower for better."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        columns = recording.searched
        self.sign = recording.problem.sign
        self.violations = violation(columns.constraints)
        self.failures = recording.evaluations.count(FAILED)
        self.values: Array = np.where(columns.usable, columns.objective, np.inf)
        self.counts: Array = np.maximum(np.cumsum(columns.paid), 1).astype(float)
        """The evaluations paid for so far."""
        self.spent = int(columns.paid.sum())
        self.improvements = records(self.values)

        keys = [
            (source, behavior) if paid else (TOLD, False)
            for source, behavior, paid in zip(
                columns.source, columns.is_behavior.tolist(), columns.paid.tolist(), strict=True
            )
        ]
        self._sources = sorted(dict.fromkeys(keys), key=lambda key: not key[1])
        places = {key: place for place, key in enumerate(self._sources)}
        self.sources: Indices = np.array([places[key] for key in keys], dtype=np.intp)
        """Places in `accounts()`."""

        order = np.argsort(columns.stage, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(columns.stage[order])) + 1)
        self.stages: list[Indices] = [g for g in groups if len(g) and columns.stage[g[0]] >= 0]
        """The evaluations of each stage."""

    @property
    def best(self) -> float:
        return float(self.values.min(initial=np.inf))

    @property
    def outputs(self) -> dict[str, Any]:
        """The outputs at the result's point."""
        return self.recording.outputs

    @property
    def found_at(self) -> float:
        """The evaluation that first matched the best value in all the digits that a page shows."""
        near = self.values <= self.best + SHOWN_PRECISION * abs(self.best)
        return float(self.counts[near.argmax()])

    def decades(self, values: Array) -> Array:
        """Return the logarithm of the distance to the run's best, which itself is at the floor."""
        best = self.values[self.improvements]
        with np.errstate(over="ignore"):
            gaps = np.minimum(values - self.best, np.finfo(float).max)
            nearest = best[-2] - best[-1] if len(best) > 1 else abs(self.best) or 1.0
        # Below about fourteen digits of the value, a difference is only rounding.
        floor = min(max(nearest / 10, 1e-14 * abs(self.best), 1e-300), 1e300)
        return np.log10(np.maximum(gaps, floor))

    def accounts(self) -> list[Account]:
        size = len(self._sources)
        improvers = self.sources[self.improvements]
        gains = np.zeros(size)
        if len(improvers) > 1:
            steps = -np.diff(self.decades(self.values[self.improvements]))
            gains = np.bincount(improvers[1:], steps / (steps.sum() or 1.0), size).astype(float)
        columns = np.bincount(self.sources, None, size), np.bincount(improvers, None, size), gains
        rows = zip(self._sources, *(column.tolist() for column in columns), strict=True)
        return [Account(*source, *row) for source, *row in rows]

    def optima(self) -> list[tuple[float, list[object]]]:
        """Return the values and points of the best, and of those on which stages converged."""
        return [
            (one.fun, list(one.x.values()) if isinstance(one.x, dict) else one.x.tolist())
            for one in summarize(self.recording).optima
        ]


def records(values: Array) -> Indices:
    """Return the places at which the values are lower than all before."""
    return np.flatnonzero(values < np.minimum.accumulate(np.append(np.inf, values))[:-1])
