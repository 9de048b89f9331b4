"""The samples that every behavior shares."""

import operator
from typing import Literal

import attrs
import numpy as np

from gapso.state.arrays import Array, Indices, Mask, read_only
from gapso.state.columns import as_matrix
from gapso.state.growing import GrowingTable
from gapso.state.latest import LatestVectors, derivative_capacity, latest_capacity
from gapso.state.losses import Loss
from gapso.state.neighbours import Queries, ranked
from gapso.state.scan import Scan
from gapso.state.table import ARCHIVED, DERIVATIVES, FAILED, LATEST, Table
from gapso.state.tree import Tree

# The most coordinates an archive holds (160 MB), whatever its capacity in points.
MAX_COORDINATES = 20_000_000
# Failed points that are remembered.
MAX_FAILED = 1_000
# Samples from which the R-tree beats the scan, by dimension; see benchmarks/speed.py.
TREE_FROM = {1: 100_000, 2: 100_000, 3: 200_000, 4: 1_000_000, 5: 1_000_000}
_COLUMNS = ("status", "x", "merit", "objective", "objectives", *ARCHIVED)


@attrs.frozen
class ArchiveSettings:
    """How evaluated points are kept."""

    capacity: int = attrs.field(
        default=20_000, validator=[attrs.validators.ge(1), attrs.validators.le(10_000_000)]
    )
    """Samples kept; a full archive is emptied, cache included."""
    cache: bool = True
    """Answer an exact repeat from the archive instead of evaluating it again."""
    index: Literal["auto", "rtree", "scan"] = "auto"
    """How neighbours are found; every route gives the same ones."""
    rtree_up_to: int = attrs.field(default=0, validator=attrs.validators.ge(0))
    """With "auto", a problem of at most this many variables gets the R-tree from the start."""
    distances: Literal["shares", "units"] = "shares"
    """Measure neighbours in shares of each variable's range or, as M-GAPSO does, in its units."""
    keep_initial: bool = True
    """Whether the points at which a swarm is placed become samples. In M-GAPSO they do not."""


class ArchiveStore:
    """The archive's storage, which only the engine writes."""

    def __init__(
        self,
        settings: ArchiveSettings,
        lower: Array,
        width: Array,
        objective_count: int = 1,
        loss: Loss | None = None,
    ) -> None:
        self.loss = loss or Loss()
        self.settings = settings
        self.objective_count = objective_count
        self.lower = lower
        self.width = width
        if settings.distances == "units":
            self.width = np.full_like(width, width.max(initial=0.0))
        self.capacity = max(1, min(settings.capacity, MAX_COORDINATES // max(1, len(lower))))
        empty = Table.pending(0, x=np.empty((0, len(lower))))
        if objective_count > 1:
            empty.objectives = np.empty((0, objective_count))
        self.samples = GrowingTable(_COLUMNS, empty, self.capacity)
        self.seen = 0
        """Evaluations, failed ones included, since the archive was last emptied."""
        self.generation = 0
        """How often the archive has been emptied; an index of an older generation is stale."""
        self.failed = np.empty((0, len(lower)))
        self.latest = {
            name: LatestVectors(
                width, derivative_capacity if name in DERIVATIVES else latest_capacity
            )
            for name in LATEST
        }

    def add(self, table: Table, left_out: Mask | None = None) -> None:
        """Take in evaluations. Those with a finite merit become samples, unless `left_out`."""
        if table.count(FAILED):
            most = min(MAX_FAILED, self.capacity)
            self.failed = np.concatenate([self.failed, table.x[table.status == FAILED]])[-most:]
        for name in LATEST.intersection(vars(table)):
            self.latest[name].add(table.x, table.merit, getattr(table, name))
        if left_out is not None:
            table = table.with_columns(merit=np.where(left_out, np.inf, table.merit))
        added = len(table.merit)
        if self.seen + added > self.capacity:
            added = (self.seen + added - 1) % self.capacity + 1
            table = table.take(slice(-added, None))
            self.samples.clear()
            self.seen = 0
            self.generation += 1
        self.seen += added
        merit = table.merit
        if merit.item(merit.argmax()) == np.inf:
            table = table.take(merit < np.inf)
        self.samples.append(table)


class Archive:
    """Evaluated points with finite values, oldest first. Distances are in widths of the box.

    With the setting `"distances": "units"`, all variables share one width.
    """

    def __init__(self, store: ArchiveStore) -> None:
        self._store = store
        self._indexes: tuple[Scan, Tree] | None = None
        self._generation = store.generation

    def __len__(self) -> int:
        return self._store.samples.count

    @property
    def x(self) -> Array:
        """All points, (n, D). Copy what you keep: the storage is reused."""
        return read_only(self._store.samples.table.x[: len(self)])

    @property
    def value(self) -> Array:
        """Their values, (n,)."""
        return read_only(self._store.samples.table.merit[: len(self)])

    @property
    def objective(self) -> Array:
        """Their objective values alone, to be minimized, (n,).

        They differ from `value` only under constraints. There, a point whose objective failed is
        kept if its constraints are known and broken, and has infinity here.
        """
        return read_only(self._store.samples.table.objective[: len(self)])

    @property
    def objectives(self) -> Array:
        """The objective values (n, M), all minimized; infinity where the evaluation failed.

        With several objectives, `objective` and `value` hold the stage's scalarization of these.
        """
        if self._store.objective_count == 1:
            return self.objective[:, None]
        return read_only(self._store.samples.table.objectives[: len(self)])

    @property
    def constraints(self) -> Array:
        """Their constraint values, (n, m), feasible where at most zero; m is 0 without any."""
        return read_only(self._store.samples.table.constraints[: len(self)])

    @property
    def failed(self) -> Array:
        """The latest points whose evaluation failed, oldest first: (n, D), at most 1,000."""
        return read_only(self._store.failed)

    @property
    def residual_count(self) -> int:
        """How many residuals an evaluation has; 0 before the first, and outside least squares."""
        return self._store.latest["residuals"].width

    def residuals_at(self, points: Array) -> Array:
        """Return the residuals (n, m) of evaluated points (n, D); NaN where none are stored."""
        latest = self._store.latest["residuals"]
        return self._store.loss.transformed(
            as_matrix(latest.at(self._points(points)), latest.width)
        )

    def nearest_residuals(self, point: Array, k: int) -> tuple[Array, Array]:
        """Return the k nearest points whose residuals are stored, (k, D), and those, (k, m).

        The nearest comes first. Stored are the run's best point and the latest 5,000, or as many
        as fit in 64 MB (256 MB if that is needed for 2 D). Outside least squares there are none.
        """
        if np.ndim(point) != 1 or operator.index(k) < 0:
            raise ValueError("nearest_residuals takes one point, and a count of 0 or more")
        x, residuals = self._store.latest["residuals"].nearest(self._points(point)[0], k)
        return x, self._store.loss.transformed(residuals)

    def nearest(self, point: Array, k: int) -> tuple[Array, Array]:
        """Return the k samples nearest to a point, (k, D), and their values, (k,).

        The nearest comes first, and the newer of two equally near. An archive of fewer than k
        samples gives them all. Many points (m, D) give (m, k, D) and (m, k), and cost far less
        than a call for each.
        """
        return self._nearest(point, k, None)

    def nearest_to_line(self, point: Array, axis: int, k: int) -> tuple[Array, Array]:
        """Do as `nearest`, for the line through the point that is parallel to an axis."""
        return self._nearest(point, k, axis)

    def along_axes(self, point: Array, k: int) -> tuple[Array, Array]:
        """Do as `nearest_to_line` for every axis, keeping only the coordinate on that axis.

        Return coordinates and values, oldest first: each (D, k), or (m, D, k) for many points.
        """
        points = self._points(point)
        count, dimension = points.shape
        others = np.tile(~np.eye(dimension, dtype=bool), (count, 1))
        rows = self._rows(Queries(points.repeat(dimension, axis=0), others), k)
        rows = rows.reshape(*np.shape(point), rows.shape[1])
        return self.x.take(rows * dimension + np.arange(dimension)[:, None]), self.value[rows]

    def _nearest(self, point: Array, k: int, axis: int | None) -> tuple[Array, Array]:
        points = self._points(point)
        queries = Queries(points, np.ones(points.shape, dtype=bool))
        if axis is not None:
            queries.measured[:, axis] = False
        rows = ranked(self.x, self._store.width, queries, self._rows(queries, k))[0]
        rows = rows.reshape(*np.shape(point)[:-1], rows.shape[1])
        return self.x.take(rows, axis=0), self.value[rows]

    def _points(self, point: Array) -> Array:
        points = np.asarray(point, dtype=float)
        dimension = len(self._store.width)
        if points.ndim not in (1, 2) or points.shape[-1] != dimension:
            raise ValueError(
                f"the archive takes a point of shape ({dimension},) or points of shape "
                f"(m, {dimension}), not {points.shape}"
            )
        if not np.isfinite(points).all():
            raise ValueError("the archive cannot find the neighbours of NaN or infinity")
        return np.atleast_2d(points)

    def _rows(self, queries: Queries, k: int) -> Indices:
        store = self._store
        k = min(operator.index(k), len(self))
        if k < 0:
            raise ValueError(f"the number of neighbours must be 0 or more, not {k}")
        if k == 0 or len(queries.x) == 0:
            return np.empty((len(queries.x), k), dtype=np.intp)
        if self._indexes is None or self._generation != store.generation:
            scan = Scan(store.width, store.capacity)
            self._indexes = scan, Tree(store.lower, store.width, scan)
            self._generation = store.generation
        scan, tree = self._indexes
        route = store.settings.index
        dimension = len(store.width)
        least = 0 if dimension <= store.settings.rtree_up_to else TREE_FROM.get(dimension, np.inf)
        if route == "auto" and len(self) >= least:
            route = "rtree"
        return (tree if route == "rtree" else scan).nearest(self.x, queries, k)
