"""Works out a Result from a recording, without running its search."""

import copy
from typing import Any

import numpy as np

from gapso.engine.batch import attribution_of
from gapso.engine.evaluation.statistics import RunStatistics
from gapso.engine.merit import Merit
from gapso.engine.optima import Optima
from gapso.run.result import Optimum, Result, Spending
from gapso.run.results.front import compromise_of, front_points
from gapso.run.results.stages import RUNNING_OR_KILLED, RunStages, join_stages
from gapso.run.results.totals import Totals
from gapso.run.runfile.recording import Recording, as_run_table
from gapso.run.session.snapshot import history_rows, spending, total_violation
from gapso.state.arrays import Array
from gapso.state.table import DONE, FAILED, Table, stretches

UNFINISHED = "The run is still going, or was killed."


def summarize(recording: Recording) -> Result:
    space = recording.problem.space
    table = recording.searched
    ending = recording.ending or {}
    statistics = _statistics(table)
    nfev = int(table.paid.sum())
    unused = dict.fromkeys(ending.get("behaviors", ()), Spending(0, 0))
    row, fun, violation = _best(recording)
    success = violation == 0 and not np.isnan(fun)
    objectives = recording.problem.objective_set
    front = statistics.front
    shown: Any = fun
    if objectives is not None:
        best = recording.best if front is None else compromise_of(front, objectives)
        row = None if best is None else best.row[0]
        failed = np.full(len(objectives), np.nan)
        shown = objectives.as_fun(
            failed if best is None or np.isnan(fun) else best.objective_values[0]
        )
    stderr: Any = recording.stderr
    if stderr is not None and space.names is not None:
        stderr = dict(zip(space.names, stderr.tolist(), strict=True))
    return Result(
        x=None if row is None else space.points(row[None].copy())[0],
        fun=shown,
        front=[] if front is None else front_points(front, front.row, recording.problem),
        objectives=objectives,
        success=success,
        feasible=violation == 0,
        message=ending.get("message") or _unfinished(recording),
        nfev=nfev,
        nit=ending.get("nit", int(table.iteration.max(initial=0))),
        failures=int(np.count_nonzero(table.paid & (table.status == FAILED))),
        seed=recording.seed,
        violation=violation,
        config=copy.deepcopy(recording.config),
        optima=_optima(recording, row, fun)
        if success and row is not None and not objectives
        else [],
        history=history_rows(statistics.history, nfev, recording.problem.sign),
        behaviors=unused | spending(statistics.accounts, of_behaviors=True),
        other=spending(statistics.accounts, of_behaviors=False),
        observations=ending.get("observations", {}),
        residuals=recording.residuals,
        stderr=stderr,
        outputs=recording.outputs,
        evaluations=as_run_table(recording.problem, recording.evaluations),
        stages=recorded_stages(recording),
    )


def recorded_stages(recording: Recording) -> RunStages:
    return join_stages(
        recording.stage_notes.entries,
        recording.stage_notes.running,
        Totals().plus(recording.searched),
        (recording.ending or {}).get("message"),
        maximize=recording.problem.maximize,
        noisy=recording.problem.noisy,
        still_running=RUNNING_OR_KILLED,
    )


def _unfinished(recording: Recording) -> str:
    is_draw = recording.problem.noisy and recording.best is not None
    return " ".join(
        [UNFINISHED, *["The value is a single noisy draw."] * is_draw, *recording.remarks]
    )


def _best(recording: Recording) -> tuple[Array | None, float, float]:
    """Return the best row, its value, and by how much it breaks the constraints."""
    best = recording.best
    ending = recording.ending
    if best is None:
        return None, np.nan, np.nan
    if recording.problem.noisy and ending and ending["fun"] is not None:
        # The estimate is a mean of draws.
        violation = 0.0 if ending["feasible"] else ending.get("violation") or np.inf
        return best.row[0], ending["fun"], violation
    return best.row[0], best.value.item(), total_violation(best)


def _statistics(table: Table) -> RunStatistics:
    statistics = RunStatistics()
    Merit().rate(table)
    spent = 0
    for rows in stretches(table.paid):
        part = table.take(rows)
        statistics.add(part, attribution_of(part), spent)
        spent += int(part.paid.sum())
    return statistics


def _optima(recording: Recording, best: Array, fun: float) -> list[Optimum]:
    space = recording.problem.space.scaled(best[None], "box")
    sign = recording.problem.sign
    rows, values = recording.optima
    done = recording.searched.take(recording.searched.status == DONE)
    with np.errstate(all="ignore"):
        done.x = space.encode(done.row)
    optima = Optima(space)
    for x, value in zip(space.encode(np.vstack([rows, best])), [*values, fun], strict=True):
        optima.add(x, sign * value, done)
    points = space.points(space.decode(optima.x))
    return list(map(Optimum, points, (sign * optima.objective).tolist()))
