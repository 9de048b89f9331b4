"""Works out a Result from a recording, without running its search."""

import copy
from typing import Any, NamedTuple

import numpy as np

from gapso.engine.batch import attribution_of
from gapso.engine.evaluation.statistics import RunStatistics
from gapso.engine.merit import Merit
from gapso.engine.optima import Optima
from gapso.run.result import Optimum, Result, Spending
from gapso.run.results.front import RunFront
from gapso.run.results.stages import RUNNING_OR_KILLED, RunStages, join_stages
from gapso.run.results.totals import Totals
from gapso.run.runfile.front import stored_rows
from gapso.run.runfile.recording import Recording, as_run_table
from gapso.run.session.snapshot import history_rows, spending, total_violation
from gapso.state.arrays import Array
from gapso.state.table import DONE, FAILED, Table, stretches

UNFINISHED = "The run is still going, or was killed."


class _Best(NamedTuple):
    """The point that a result shows."""

    row: Array | None
    fun: Any
    violation: float
    has_value: bool


def summarize(recording: Recording) -> Result:
    space = recording.problem.space
    table = recording.searched
    ending = recording.ending or {}
    front = recording.front
    statistics = _statistics(table) if front is None else front.statistics
    nfev = int(table.paid.sum())
    unused = dict.fromkeys(ending.get("behaviors", ()), Spending(0, 0))
    best = _best(recording) if front is None else _compromise(front.shown)
    success = best.violation == 0 and best.has_value
    stderr: Any = recording.stderr
    if stderr is not None and space.names is not None:
        stderr = dict(zip(space.names, stderr.tolist(), strict=True))
    marker = None if front is None else front.shown.marker(stored_rows)
    return Result(
        x=None if best.row is None else space.points(best.row[None].copy())[0],
        fun=best.fun,
        front=[] if front is None else front.shown.points(stored_rows),
        objectives=recording.problem.objective_set,
        success=success,
        feasible=best.violation == 0,
        message=ending.get("message") or _unfinished(recording),
        nfev=nfev,
        nit=ending.get("nit", int(table.iteration.max(initial=0))),
        failures=int(np.count_nonzero(table.paid & (table.status == FAILED))),
        seed=recording.seed,
        violation=best.violation,
        config=copy.deepcopy(recording.config),
        optima=_optima(recording, best) if success and front is None else [],
        history=history_rows(statistics.history, nfev, recording.problem.sign),
        behaviors=unused | spending(statistics.accounts, of_behaviors=True),
        other=spending(statistics.accounts, of_behaviors=False),
        observations=ending.get("observations", {}),
        residuals=recording.residuals,
        stderr=stderr,
        covariance=None
        if (matrix := ending.get("covariance")) is None
        else np.array(matrix, float),
        is_robust=recording.problem.fit_loss.is_robust,
        limits=ending.get("limits", {}),
        outputs=recording.outputs,
        evaluations=as_run_table(recording.problem, recording.evaluations, marker),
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
        has_front=recording.front is not None,
        still_running=RUNNING_OR_KILLED,
    )


def _unfinished(recording: Recording) -> str:
    sentences = [UNFINISHED]
    if recording.front is not None:
        sentences += recording.front.shown.remarks_on_noise()
        sentences += recording.front.shown.remarks_on_reference()
    elif recording.problem.noisy and recording.best is not None:
        sentences.append("The value is a single noisy draw.")
    return " ".join([*sentences, *recording.remarks])


def _best(recording: Recording) -> _Best:
    best = recording.best
    ending = recording.ending
    if best is None:
        return _Best(None, np.nan, np.nan, has_value=False)
    if recording.problem.noisy and ending and ending["fun"] is not None:
        # The estimate is a mean of draws.
        violation = 0.0 if ending["feasible"] else ending.get("violation") or np.inf
        return _Best(best.row[0], ending["fun"], violation, has_value=True)
    return _Best(best.row[0], best.value.item(), total_violation(best), bool(best.count(DONE)))


def _compromise(front: RunFront) -> _Best:
    fun = front.objectives.as_fun(front.best_values)
    if (best := front.best) is None:
        return _Best(None, fun, np.nan, has_value=False)
    return _Best(best.row[0], fun, total_violation(best), bool(best.count(DONE)))


def _statistics(table: Table) -> RunStatistics:
    statistics = RunStatistics()
    Merit().rate(table)
    spent = 0
    for rows in stretches(table.paid):
        part = table.take(rows)
        statistics.add(part, attribution_of(part), spent)
        spent += int(part.paid.sum())
    return statistics


def _optima(recording: Recording, best: _Best) -> list[Optimum]:
    assert best.row is not None
    space = recording.problem.space.scaled(best.row[None], "box")
    sign = recording.problem.sign
    rows, values = recording.optima
    done = recording.searched.take(recording.searched.status == DONE)
    with np.errstate(all="ignore"):
        done.x = space.encode(done.row)
    optima = Optima(space)
    points = space.encode(np.vstack([rows, best.row]))
    for x, value in zip(points, [*values, best.fun], strict=True):
        optima.add(x, sign * value, done)
    found = space.points(space.decode(optima.x))
    return list(map(Optimum, found, (sign * optima.objective).tolist()))
