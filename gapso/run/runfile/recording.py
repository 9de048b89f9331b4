"""A whole run file in memory."""

import contextlib
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gapso.engine.merit import violation
from gapso.run.results.evaluations import EvaluationTable
from gapso.run.runfile.outside import stands_for_nearest
from gapso.run.runfile.reader import Evaluations, Reader
from gapso.run.runfile.restoring import recorded_optima
from gapso.run.runfile.salvage import open_leniently
from gapso.state.arrays import Array, Mask
from gapso.state.problem_spec import ProblemSpec
from gapso.state.space import Space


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
    evaluations: Evaluations
    remarks: list[str]
    optima: tuple[Array, Array]
    """The rows on which stages have converged, and their values."""
    best: int | None
    """The index of the best evaluation within the bounds."""
    residuals: Array | None
    """(m,), at the result's point, in least squares."""
    stderr: Array | None
    """(variables,), once a least-squares run has ended."""


def read_recording(path: str | PathLike[str]) -> Recording:
    with open_leniently(path) as reader:
        evaluations, header = reader.all_evaluations(), reader.header
        best = _best(reader, evaluations)
        shown = _last_draw(reader, evaluations, best)
        residuals = None if shown is None else reader.residuals(shown, shown + 1)
        stderr = (header["ending"] or {}).get("stderr")
        stderr = list(stderr.values()) if isinstance(stderr, dict) else stderr
        return Recording(
            reader.problem,
            header["seed"],
            header["config"],
            header["objective"],
            reader.segments[-1].budget,
            header["ending"],
            evaluations,
            list(header["remarks"]),
            recorded_optima(reader),
            best,
            None if residuals is None or np.isnan(residuals).all() else residuals[0],
            None if stderr is None else np.array(stderr, dtype=float),
        )


def _best(reader: Reader, evaluations: Evaluations) -> int | None:
    values = evaluations.values * (-1 if reader.header["maximize"] else 1)
    order = np.lexsort((values, violation(evaluations.constraints), np.isnan(values)))
    inside = order[usable(reader.space, evaluations)[order]]
    return int(inside[0]) if len(inside) else None


def _last_draw(reader: Reader, evaluations: Evaluations, best: int | None) -> int | None:
    """Return an evaluation of the result's point, which under noise is not the luckiest."""
    header, ending = reader.header, reader.header["ending"]
    if not (header["noisy"] and header["least_squares"] and ending and ending["fun"] is not None):
        return best
    row = reader.space.read([ending["x"]], "The run file's result")
    draws = np.flatnonzero((evaluations.rows == row).all(axis=1) & ~np.isnan(evaluations.values))
    return int(draws[-1]) if len(draws) else None


def usable(space: Space, evaluations: Evaluations) -> Mask:
    """Say which evaluations may be the best."""
    rows = evaluations.rows
    return space.contains(rows) | (evaluations.paid & stands_for_nearest(space, rows))


def as_table(space: Space, maximize: bool, evaluations: Evaluations) -> EvaluationTable:
    return EvaluationTable(
        labels=space.labels,
        variables=space.variables,
        maximize=maximize,
        total=len(evaluations.rows),
        numbers=np.arange(1, len(evaluations.rows) + 1),
        rows=evaluations.rows,
        values=evaluations.values,
        constraints=evaluations.constraints,
        sources=evaluations.sources,
        stages=evaluations.stages,
        recipes=evaluations.recipes,
        iterations=evaluations.iterations,
    )


def read_evaluations(path: Path, count: int) -> EvaluationTable:
    """Return the file's first `count` evaluations, or all if it has fewer."""
    with contextlib.closing(Reader(path)) as reader:
        evaluations = reader.all_evaluations(min(count, reader.count))
    return as_table(reader.space, reader.header["maximize"], evaluations)
