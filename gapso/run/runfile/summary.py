"""Works out a Result from a recording, without running its search."""

import copy
from itertools import groupby

import numpy as np

from gapso.engine.batch import Scores
from gapso.engine.evaluation.statistics import RunStatistics
from gapso.engine.merit import Merit, violation
from gapso.engine.optima import Optima
from gapso.run.result import Optimum, Result, Spending
from gapso.run.runfile.recording import Recording, as_table, usable
from gapso.run.runfile.schema import attribution_of
from gapso.state.arrays import Array

UNFINISHED = "The run is still going, or was killed."


def summarize(recording: Recording) -> Result:
    space, evaluations, ending = (
        recording.problem.space,
        recording.evaluations,
        recording.ending or {},
    )
    statistics, nfev = _statistics(recording), int(evaluations.paid.sum())
    history = np.array(statistics.history, dtype=float).reshape(-1, 2)
    if len(history) and history[-1, 0] < nfev:
        history = np.vstack([history, [nfev, history[-1, 1]]])
    spending: dict[bool, dict[str, Spending]] = {True: {}, False: {}}
    for (label, is_behavior), account in statistics.accounts.items():
        spending[is_behavior][label] = Spending(*account)
    row, fun, excess = _best(recording)
    success = excess == 0 and not np.isnan(fun)
    stderr, failed = recording.stderr, np.isnan(evaluations.values) | ~usable(space, evaluations)
    return Result(
        x=None if row is None else space.points(row[None].copy())[0],
        fun=fun,
        success=success,
        feasible=excess == 0,
        message=ending.get("message") or _unfinished(recording),
        nfev=nfev,
        nit=ending.get("nit", int(evaluations.iterations.max(initial=0))),
        failures=int((failed & evaluations.paid).sum()),
        seed=recording.seed,
        violation=excess,
        config=copy.deepcopy(recording.config),
        optima=_optima(recording, row, fun) if success and row is not None else [],
        history=history * [1.0, _sign(recording)],
        behaviors=spending[True],
        other=spending[False],
        observations=ending.get("observations", {}),
        residuals=recording.residuals,
        stderr=stderr
        if stderr is None or space.names is None
        else dict(zip(space.names, stderr.tolist(), strict=True)),
        evaluations=as_table(space, recording.problem.maximize, evaluations),
    )


def _sign(recording: Recording) -> float:
    return -1.0 if recording.problem.maximize else 1.0


def _unfinished(recording: Recording) -> str:
    luck = ["The value is a single noisy draw."] * (
        recording.problem.noisy and recording.best is not None
    )
    return " ".join([UNFINISHED, *luck, *recording.remarks])


def _best(recording: Recording) -> tuple[Array | None, float, float]:
    """Return the best row, its value, and by how much it breaks the constraints."""
    best, evaluations, ending = recording.best, recording.evaluations, recording.ending
    if best is None:
        return None, np.nan, np.nan
    row, fun = evaluations.rows[best], float(evaluations.values[best])
    excess = float(violation(evaluations.constraints[[best]])[0])
    if recording.problem.noisy and ending and ending["fun"] is not None:
        # The estimate is a mean of draws, at a point that need not have had the luckiest one.
        row, fun = (
            recording.problem.space.read([ending["x"]], "The run file's result")[0],
            ending["fun"],
        )
        excess = 0.0 if ending["feasible"] else ending.get("violation") or np.inf
    return row, fun, excess


def _statistics(recording: Recording) -> RunStatistics:
    evaluations, statistics = recording.evaluations, RunStatistics()
    objective = np.nan_to_num(_sign(recording) * evaluations.values, nan=np.inf)
    objective[~usable(recording.problem.space, evaluations)] = np.inf
    merit = Merit()(objective, evaluations.constraints)
    sources = list(zip(evaluations.sources, evaluations.is_behavior.tolist(), strict=True))
    start = spent = 0
    for paid, stretch in groupby(evaluations.paid.tolist()):
        rows = slice(start, start := start + len(list(stretch)))
        scores = Scores(merit[rows], objective[rows], evaluations.constraints[rows])
        attribution = attribution_of(sources[rows]) if paid else []
        statistics.add(evaluations.rows[rows], scores, attribution, spent)
        spent += paid * (rows.stop - rows.start)
    return statistics


def _optima(recording: Recording, best: Array, fun: float) -> list[Optimum]:
    space, sign = recording.problem.space.scaled(best[None], "box"), _sign(recording)
    rows, values = recording.optima
    optima = Optima(space)
    for x, value in zip(space.encode(np.vstack([rows, best])), [*values, fun], strict=True):
        optima.add(x, sign * value)
    points = space.points(space.decode(optima.x))
    return list(map(Optimum, points, (sign * optima.objective).tolist()))
