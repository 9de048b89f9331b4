"""One run of an outside solver, held to the budget, the box and the seed."""

import contextlib
import math
import os
import random
import threading
import time
from collections.abc import Iterator
from typing import NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from gapso.campaign.meter import Meter
from gapso.engine.merit import Merit
from gapso.engine.solvers.interface import Solve, call_solver, into_box, keywords_of, read_points
from gapso.errors import GapsoError
from gapso.state.arrays import Array
from gapso.state.columns import as_matrix
from gapso.state.objectives import ObjectiveSet
from gapso.state.table import DONE, Table

# One evaluation gives a point's value and its constraints, which a solver asks for apart. So
# the latest points can be read again a few times at no cost.
REMEMBERED_POINTS = 20_000
FREE_READS = 3

ONE_PROCESS = (
    "fun cannot be sent to another process, where its calls would not be counted. "
    "Let the solver use one process; --workers spreads the runs."
)


class SolverRun:
    """Calls a solver again, with a new seed, whenever it returns with budget left."""

    def __init__(self, solve: Solve, meter: Meter, budget: int, seed: int, fit: bool) -> None:
        self._solve = solve
        self._meter = meter
        self._budget = budget
        self._seed = seed
        self._space = meter.space
        self._objectives = meter.objectives
        self._count = len(meter.objectives) if meter.objectives else 1
        self._merits = [Merit() for _ in range(self._count)]
        self._keywords = keywords_of(solve, "this one", several=self._count > 1)
        self._fit = fit
        self._sees_constraints = bool(meter.constraints) and "constraints" in self._keywords
        self._recent: dict[int, tuple[Array, int]] = {}
        # A solver's threads take turns, or together they could pass the budget.
        self._lock = threading.Lock()
        self._process = os.getpid()
        self.starts = self.clipped = 0

    def __deepcopy__(self, memo: object) -> Self:
        """Some libraries copy their objective, whose calls must count all the same."""
        return self

    def __reduce__(self) -> NoReturn:
        raise GapsoError(ONE_PROCESS)

    def __call__(self, x0: Array) -> None:
        """Spend the budget. `x0` holds the problem's start as a row, or no row."""
        space = self._space
        recorder = self._meter.recorder
        if not space.dimension:
            raise GapsoError("Every variable is fixed, so a solver has nothing to search.")
        seeds = np.random.default_rng(self._seed)
        seed = self._seed
        while (spent := recorder.evaluations) < self._budget:
            self._meter.watchdog.check()
            offered = {
                "fun": self.fun,
                "bounds": list(zip(space.lower.tolist(), space.upper.tolist(), strict=True)),
                "budget": self._budget - spent,
                "seed": seed,
                "x0": space.encode(x0)[0] if len(x0) and not self.starts else None,
                "constraints": self.constraints if self._sees_constraints else None,
                "residuals": self.residuals if self._fit else None,
                "integrality": space.step > 0 if space.has_discrete else None,
                "objectives": self._count,
            }
            random.seed(seed)
            np.random.seed(seed % 2**32)  # noqa: NPY002 (many solvers have no other generator)
            self.starts += 1
            self._meter.watchdog.idle_since = time.monotonic()
            call_solver(self._solve, self._keywords, offered)
            if recorder.evaluations == spent:
                if not spent:
                    raise GapsoError("The solver returned without calling fun.")
                # What is left is too little for it, as for one more generation.
                self.starts -= 1
                return
            seed = int(seeds.integers(1, 2**31))

    def fun(self, x: ArrayLike) -> float | Array:
        """Return the value of a point (D,), or the values of points (n, D); never NaN.

        With several objectives, a value is a row (M,) in which every objective is minimized.
        """
        count = self._count
        with self._turn():
            points = self._points(x)
            if self._sees_constraints:
                values = self._remembered(points)[:, :count]
            else:
                table = self._evaluate(points)
                values = table[:, :count]
                if table.shape[1] > count:
                    for column, merit in enumerate(self._merits):
                        values[:, column] = merit(values[:, column], table[:, count:])
        if count > 1:
            return values.copy() if np.ndim(x) == 2 else values[0].copy()
        return values[:, 0] if np.ndim(x) == 2 else float(values[0, 0])

    def constraints(self, x: ArrayLike) -> Array:
        """Return (m,) for a point or (n, m) for points, feasible at or below 0."""
        with self._turn():
            table = self._remembered(self._points(x))[:, self._count :]
        return table if np.ndim(x) == 2 else table[0]

    def residuals(self, x: ArrayLike) -> Array:
        """Return (m,) for a point or (n, m) for points."""
        with self._turn():
            table = self._evaluate(self._points(x), residuals=True)[:, 1:]
        return table if np.ndim(x) == 2 else table[0]

    def _turn(self) -> contextlib.AbstractContextManager[bool]:
        if os.getpid() != self._process:
            raise GapsoError(ONE_PROCESS)
        return self._lock

    def _points(self, x: ArrayLike) -> Array:
        self._meter.watchdog.check()
        space = self._space
        given = read_points(x, space.dimension)
        points = into_box(given, space.lower, space.upper)
        self.clipped += int((points != given).any(axis=1).sum())
        return space.snap(points)

    def _evaluate(self, points: Array, residuals: bool = False) -> Array:
        """Return a row for each point: its values, then its residuals or its constraints."""
        meter = self._meter
        watchdog = meter.watchdog
        tables = []
        rows = self._space.decode(points[: self._budget - meter.recorder.evaluations])
        watchdog.idle_since = math.inf
        for part in meter.parts(rows) if len(rows) else ():
            try:
                table = meter.evaluate(part, residuals)
            except Exception as error:
                # The problem's own error fails the run, even if the solver would swallow it.
                watchdog.fail(error)
                raise
            tables.append(_as_matrix(table, residuals, self._objectives))
        watchdog.idle_since = time.monotonic()
        if meter.recorder.evaluations >= self._budget:
            watchdog.end()
        if len(rows) < len(points):
            watchdog.check()
        return tables[0] if len(tables) == 1 else _stacked(tables)

    def _remembered(self, points: Array) -> Array:
        keys = [hash(point.tobytes()) for point in points]
        recent = self._recent
        known = [recent.pop(key, None) for key in keys]
        new = [place for place, one in enumerate(known) if one is None]
        fresh = iter(self._evaluate(points[new]) if new else ())
        entries = [(next(fresh), FREE_READS + 1) if one is None else one for one in known]
        for key, (row, reads) in zip(keys, entries, strict=True):
            if reads > 1:
                recent[key] = row, reads - 1
        if len(recent) > 2 * REMEMBERED_POINTS:
            self._recent = dict(list(recent.items())[-REMEMBERED_POINTS:])
        return np.array([row for row, _ in entries])


def _stacked(tables: list[Array]) -> Array:
    """Join rows. A failed evaluation may lack the constraints that the others have returned."""
    width = max(table.shape[1] for table in tables)
    if all(table.shape[1] == width for table in tables):
        return np.concatenate(tables)
    return as_matrix([row for table in tables for row in table], width)


def _as_matrix(table: Table, residuals: bool, objectives: ObjectiveSet | None) -> Array:
    is_done = table.status == DONE
    if objectives is None:
        values = np.where(is_done, table.value, np.inf)[:, None]
    else:
        values = np.full((len(table), len(objectives)), np.inf)
        if is_done.any():
            values[is_done] = objectives.signs * table.objective_values[is_done]
    if residuals and "residuals" in table:
        return np.hstack([values, as_matrix(table.residuals, max(map(len, table.residuals)))])
    return np.hstack([values, table.constraints]) if "constraints" in table else values


@contextlib.contextmanager
def global_generators_kept() -> Iterator[None]:
    """Give the process its random state back, which a solver's run seeds."""
    python = random.getstate()
    numpy = np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
