"""One run of a campaign, as it travels to a worker and is carried out there."""

import contextlib
import functools
import os
import pickle
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gapso.campaign.fronts.recorder import FrontRecorder
from gapso.campaign.fronts.scoring import Scoring
from gapso.campaign.manifest import Rules
from gapso.campaign.meter import Meter
from gapso.campaign.outcomes import Ending, Outcome, Run, failure
from gapso.campaign.recorder import Recorder, curve_checkpoints
from gapso.campaign.solver_run import SolverRun, global_generators_kept
from gapso.campaign.watchdog import RunOver, Watchdog
from gapso.components.problem import Problem, objective_set
from gapso.components.suite import Case, Suite
from gapso.config import load_config
from gapso.config.solvers import import_for
from gapso.engine.solvers.interface import Solve
from gapso.errors import ConfigError, GapsoError
from gapso.plugins.files import load_plugin_sources
from gapso.plugins.registry import get_registry
from gapso.plugins.sources import SourceFile
from gapso.run.api.arguments import read_settings
from gapso.run.built_in_code import built_in_code
from gapso.run.evaluation.answer import rows_at_once, submit
from gapso.run.evaluation.declared import with_constraints
from gapso.run.session import Session
from gapso.run.settings import Settings
from gapso.run.thread_pools import thread_pools
from gapso.version import __version__

# A Dask worker may have several threads, and the suites' C libraries keep global state.
_one_at_a_time = threading.Lock()


@attrs.frozen(eq=False)
class Trial:
    """Holds all that a worker needs, so that it need not see the user's disk."""

    label: str
    case: Case
    seed: int
    budget: int
    rules: Rules
    time_limit: float | None
    logged: bool
    """Whether the suite's logger watches, for a competition's entry."""
    plugins: tuple[SourceFile, ...] = attrs.field(repr=False)
    suite: bytes | Suite | str = attrs.field(repr=False)
    """A suite, or the name under which the worker has it too."""
    method: bytes | Mapping[str, object] | Solve = attrs.field(repr=False)
    """A resolved config, or a solver's function."""
    problem: bytes | Problem = attrs.field(repr=False)
    """These three travel pickled, until the plugins that define their classes are loaded."""
    version: str = __version__
    driver: int = attrs.Factory(os.getpid)


def perform(trial: Trial) -> Outcome:
    # What an objective prints must not end up in the ranking.
    with _one_at_a_time, contextlib.redirect_stdout(sys.stderr):
        try:
            return _perform(trial)
        except (Exception, SystemExit) as error:
            return failure(trial.case, error)


def _perform(trial: Trial) -> Run:
    if trial.version != __version__:
        raise GapsoError(
            f"The worker has gapso {__version__}, not {trial.version}. Install the same."
        )
    load_plugin_sources(trial.plugins)
    sent, method, problem = map(_unpacked, (trial.suite, trial.method, trial.problem))
    suite: Suite = get_registry().get("suite", sent) if isinstance(sent, str) else sent
    if callable(method):
        import_for(method)
    logger = suite if trial.logged else Suite()
    with tempfile.TemporaryDirectory(prefix="gapso-") as name:
        folder = Path(name)
        # One thread, since BLAS rounds differently with more, and the workers fill the cores.
        one_thread = thread_pools().limit(limits=1)
        with one_thread, logger.logged(problem, trial.case, folder) as logged:
            run = _run(trial, suite, method, logged, problem)
        paths = (path for path in folder.rglob("*") if path.is_file())
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    return attrs.evolve(run, files=files)


def _unpacked(item: object) -> Any:
    return pickle.loads(item) if isinstance(item, bytes) else item


def _run(
    trial: Trial,
    suite: Suite,
    method: Mapping[str, object] | Solve,
    problem: Problem,
    unlogged: Problem,
) -> Run:
    """Run a config or a solver. It does not see the minimum or the reference point for scoring."""
    minimum = None if unlogged.minimum is None else float(unlogged.minimum)
    recorder: Recorder | FrontRecorder
    if (objectives := objective_set(unlogged)) is None:
        recorder = Recorder(
            minimum, trial.rules.stop_at, suite.violation_weight, unlogged.error_scale
        )
    else:
        recorder = FrontRecorder(objectives)
    watchdog = Watchdog(trial.time_limit, may_exit=os.getpid() != trial.driver)
    fit = trial.rules.residuals and problem.residuals is not None
    # An outside solver gets the box as it is, whatever the default would make of it.
    config = attrs.evolve(load_config("default"), scale="box") if callable(method) else method
    settings = settings_for(problem, config, trial.budget, trial.seed, fit)
    meter = Meter(problem, settings.problem, recorder, watchdog)
    solver = behaviors = None
    if callable(method):
        if problem.noisy:
            raise ConfigError(
                "A noisy problem is scored by the run's estimate of its best value, which an "
                "outside solver does not give. Compare only configs on it."
            )
        solver = SolverRun(method, meter, trial.budget, trial.seed, fit)
        with global_generators_kept():
            seconds = _timed(watchdog, functools.partial(solver, settings.x0))
    else:
        spec = with_constraints(settings.problem, meter.constraints, skip=False)
        session = Session(attrs.evolve(settings, problem=spec))
        search = functools.partial(_search, session, meter, fit)
        with contextlib.closing(session):
            seconds = _timed(watchdog if trial.time_limit else None, search)
        if problem.noisy and isinstance(recorder, Recorder):
            recorder.note_estimates(session.result().history, session.evaluations)
        # After the time limit, the search may still be running in its thread.
        if not watchdog.timed_out:
            behaviors = _evaluations_by_behavior(session, recorder.evaluations)
    if watchdog.timed_out and not recorder.evaluations:
        raise GapsoError(f"Nothing was evaluated within the time limit of {trial.time_limit:g} s.")
    dimension = trial.case.dimension
    checkpoints = [
        *suite.checkpoints(dimension, trial.budget),
        *curve_checkpoints(dimension, trial.budget).tolist(),
    ]
    return Run(
        *(trial.case, trial.seed, trial.budget, recorder.evaluations),
        **_scores(recorder, unlogged, checkpoints),
        seconds=seconds,
        error_scale=float(unlogged.error_scale),
        ending=_ending(recorder, watchdog, trial.budget),
        made_by=built_in_code(),
        starts=solver.starts if solver else None,
        clipped=solver.clipped if solver else 0,
        behaviors=behaviors,
    )


def _scores(
    recorder: Recorder | FrontRecorder, problem: Problem, checkpoints: list[int]
) -> dict[str, Any]:
    """Return the fields of a `Run` that say how well it did."""
    if isinstance(recorder, Recorder):
        improved_at, errors = recorder.trace(checkpoints)
        minimum = None if problem.minimum is None else float(problem.minimum)
        return {"minimum": minimum, "improved_at": improved_at, "errors": errors}
    scoring = Scoring.of(problem)
    points = recorder.points()
    fields = {"minimum": 0.0, "scoring": scoring}
    if scoring.is_complete:
        improved_at, errors = scoring.curve(points, checkpoints)
        return fields | {"improved_at": improved_at, "errors": errors}
    return fields | {"improved_at": np.empty(0, np.int64), "errors": np.empty(0), "points": points}


def settings_for(
    problem: Problem, config: object = None, budget: int = 1, seed: int = 0, fit: bool = False
) -> Settings:
    return read_settings(
        problem.bounds,
        budget=budget,
        target=None,
        patience=None,
        seed=seed,
        config=config,
        x0=problem.x0,
        noisy=problem.noisy,
        batch_size=None,
        observers=(),
        least_squares=fit,
        objectives=problem.objectives if objective_set(problem) else None,
    )


def _search(session: Session, meter: Meter, fit: bool) -> None:
    while (rows := session.open_batch()) is not None:
        for part in meter.parts(rows[: rows_at_once(session)]):
            submit(session, None, meter.evaluate(part, fit))


def _evaluations_by_behavior(session: Session, evaluations: int) -> dict[str, int]:
    counts = {label: one.evaluations for label, one in session.snapshot().behaviors.items()}
    # A run that is solved ends before the session has seen the last values.
    unseen = session.open_places()[: max(0, evaluations - session.evaluations)]
    for source in session.sources_at(unseen):
        if source.is_behavior:
            counts[source.label] += 1
    return counts


def _timed(watchdog: Watchdog | None, work: Callable[[], None]) -> float:
    """Return the CPU time of a run. Without a watchdog, it stays in this thread."""
    clock = time.process_time if watchdog else time.thread_time
    started = clock()
    if watchdog:
        watchdog.run(work)
    else:
        with contextlib.suppress(RunOver):
            work()
    return clock() - started


def _ending(recorder: Recorder | FrontRecorder, watchdog: Watchdog, budget: int) -> Ending:
    if recorder.solved:
        return "solved"
    if recorder.evaluations >= budget:
        return "budget"
    return "time limit" if watchdog.timed_out else "stopped"
