"""A whole run file in memory."""

import contextlib
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gapso.engine.merit import best_first
from gapso.run.results.evaluations import RunTable
from gapso.run.results.front import FrontMarker
from gapso.run.runfile.encoding import with_nan
from gapso.run.runfile.front import RecordedFront, front_marker, read_front
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.restoring import recorded_optima
from gapso.run.runfile.salvage import open_leniently
from gapso.run.runfile.searched import as_searched, counted_rows
from gapso.run.runfile.stage_notes import StoredNotes
from gapso.state.arrays import Array, Mask
from gapso.state.problem_spec import ProblemSpec
from gapso.state.table import DONE, Table


@attrs.frozen(eq=False)
class Recording:
    problem: ProblemSpec
    seed: int
    config: dict[str, Any]
    objective: str | None
    """The command line's name for the objective."""
    budget: int
    ending: dict[str, Any] | None
    """The result's message, x, fun, feasible, optima and observations; None while the run is
    going, or after a kill."""
    evaluations: Table
    """As they were told, without their large vectors."""
    searched: Table
    """The same rows as the search took them: one from outside the bounds has failed."""
    remarks: list[str]
    optima: tuple[Array, Array]
    """The rows on which stages have converged, and their values."""
    best: Table | None
    """The evaluation of the result's point, with all its columns. In a noisy run that has ended,
    it is the last evaluation of that point."""
    stderr: Array | None
    """(variables,), once a least-squares run has ended."""
    stage_notes: StoredNotes
    front: RecordedFront | None = None
    """The front, if there are several objectives. `searched` then has the column `joined_front`."""

    @property
    def residuals(self) -> Array | None:
        """(m,), at the result's point, in least squares."""
        return None if self.best is None else self.best.residuals[0]

    @property
    def outputs(self) -> dict[str, Any]:
        """The outputs at the result's point. In a noisy run that has ended, they are means."""
        if self.front is not None and (best := self.front.shown.best) is not None:
            return dict(best.outputs[0] or {})
        if self.problem.noisy and self.ending:
            return with_nan(self.ending.get("outputs", {}))
        return {} if self.best is None else dict(self.best.outputs[0] or {})


def read_recording(path: str | PathLike[str]) -> Recording:
    with open_leniently(path) as reader:
        return recording_of(reader)


def recording_of(reader: Reader) -> Recording:
    header = reader.header
    table = reader.table()
    searched = as_searched(table, reader.problem)
    front = None
    if reader.problem.objective_set is None:
        best = _best_index(reader, searched, counted_rows(reader.space, table))
    else:
        front = read_front(reader, [table])
        searched.joined_front = front.joined
        best = _last_index_of(front.shown.best, table)
    stderr = (header["ending"] or {}).get("stderr")
    stderr = list(stderr.values()) if isinstance(stderr, dict) else stderr
    return Recording(
        problem=reader.problem,
        seed=header["seed"],
        config=header["config"],
        objective=header["objective"],
        budget=reader.segments[-1].budget,
        ending=header["ending"],
        evaluations=table,
        searched=searched,
        remarks=list(header["remarks"]),
        optima=recorded_optima(reader),
        best=None if best is None else next(reader.chunks(best, best + 1, large=True)),
        stderr=None if stderr is None else np.array(stderr, dtype=float),
        stage_notes=reader.stage_notes,
        front=front,
    )


def _last_index_of(best: Table | None, table: Table) -> int | None:
    """Return the last evaluation of a point, if there is any."""
    if best is None or not len(indices := np.flatnonzero((table.row == best.row).all(axis=1))):
        return None
    return int(indices[-1])


def _best_index(reader: Reader, table: Table, counted: Mask) -> int | None:
    """Return the evaluation that the run named as its best, or else the best that is stored."""
    ending = reader.header["ending"] or {}
    row = ending.get("row")
    if reader.problem.noisy and ending.get("fun") is not None:
        # Under noise, the result's point may not have the lowest value. Formats 1 and 2 lack `row`.
        row = row or reader.space.read([ending["x"]], "The run file's result")
        if len(draws := np.flatnonzero((table.row == row).all(axis=1) & (table.status == DONE))):
            return int(draws[-1])
    elif row is not None and (is_named := counted & (table.row == row).all(axis=1)).any():
        counted = is_named
    candidates = np.flatnonzero(counted)
    return int(candidates[best_first(table.take(candidates))[0]]) if len(candidates) else None


def as_run_table(problem: ProblemSpec, table: Table, marker: FrontMarker | None) -> RunTable:
    return RunTable(
        labels=problem.space.labels,
        variables=problem.space.variables,
        maximize=problem.maximize,
        total=len(table),
        objectives=problem.objective_set,
        evaluations=table,
        on_front=None if marker is None else marker.mark(table),
    )


def read_evaluations(path: Path, count: int) -> RunTable:
    """Return the file's first `count` evaluations, or all if it has fewer.

    Pickled results name this function.
    """
    with contextlib.closing(Reader(path)) as reader:
        table = reader.table(min(count, reader.count))
        marker = None if reader.problem.objective_set is None else front_marker(reader, [table])
        return as_run_table(reader.problem, table, marker)
