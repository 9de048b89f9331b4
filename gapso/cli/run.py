"""`gapso run`."""

import contextlib
import sys
import tempfile
import traceback
from pathlib import Path
from time import monotonic
from typing import Any

import attrs
import click

from gapso.cli.failures import FAILED
from gapso.cli.options import plugin_option
from gapso.cli.run_options import run_options
from gapso.cli.streams import prints_to_stderr
from gapso.cli.summary import KnownMinimum, summary
from gapso.components.problem import Problem
from gapso.config import describe_config
from gapso.config.writing import json_text
from gapso.errors import ConfigError, EvaluationError, GapsoError
from gapso.job.keys import Job, read_job
from gapso.job.objectives import find_objectives
from gapso.job.preparing import prepare
from gapso.plugins.tracebacks import explain
from gapso.plugins.user_code import UserFunction
from gapso.run.result import Result

SKIP_ADVICE = "To count such evaluations as failed and go on, add --on-error skip."


@click.command()
@click.argument("file", metavar="[JOB.json]", required=False, type=click.Path(path_type=Path))
@run_options
@plugin_option
@click.pass_context
def run(context: click.Context, /, file: Path | None, **flags: Any) -> None:
    """Optimize a test function, a function in a file, or an external program.

    A job file holds the flags as keys. Its paths are relative to itself, and flags override it.

    \b
    gapso run --objective rastrigin --dim 10 --budget 100000 --seed 1
    gapso run --objective model.py:loss --bounds=-5:5 --dim 3
    gapso run --objective model.py:residuals --least-squares --x0 a=1,k=2e-3
    gapso run --objective model.py:beam --objectives mass=min,stiffness=max --bounds=1:5,1:9
    gapso run --command "./simulate {x}" --bounds=0:1,0:1 --workers 4 --checkpoint run.db
    """
    job = read_job(file, {key: value for key, value in flags.items() if value not in (None, ())})
    if job.progress is None:
        job = attrs.evolve(job, progress=sys.stderr.isatty())
    with contextlib.ExitStack() as stack:
        page = _plan_report(job)
        if page is not None and job.checkpoint is None:
            # The page is drawn from a run file.
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            job = attrs.evolve(job, checkpoint=str(folder / "run.db"))
        started = monotonic()
        with prints_to_stderr() if job.json else contextlib.nullcontext():
            problem, result, error = _run(job)
        if job.json:
            fields = {**result, "config": describe_config(result.config)}
            click.echo(json_text(fields, null=True, escaped=True))
        elif result.x is not None:
            seconds = monotonic() - started
            minimum = _known_minimum(job, problem)
            click.echo(summary(result, seconds, minimum, find_objectives(job, problem)))
        if page is not None and result.nfev:
            _write_report(job, page, problem.name)
    if error is not None:
        raise _presentable(error)
    if not result.success:
        click.echo(f"Error: the run found no solution. {result.message}", err=True)
        context.exit(FAILED)


def _run(job: Job) -> tuple[Problem, Result, BaseException | None]:
    """Return the problem, the result, and whatever cut the run short."""
    with contextlib.ExitStack() as stack:
        cluster = None
        if job.scheduler is not None:
            from gapso.run.workers.cluster import connect

            cluster = stack.enter_context(connect(job.scheduler))
        call, problem = prepare(job, cluster)
        try:
            return problem, call.run(), None
        except BaseException as error:
            result: Result | None = getattr(error, "gapso_result", None)
            if result is None or (isinstance(error, ConfigError) and not result.nfev):
                raise
            return problem, result, error


def _known_minimum(job: Job, problem: Problem) -> KnownMinimum | None:
    """Return the problem's minimum, unless the job asks another question than the problem."""
    changed = (
        job.maximize
        or job.bounds is not None
        or job.constraint
        or job.equality
        or job.keep_feasible
    )
    inexact = problem.noisy or problem.true_fun is not None
    if problem.minimum is None or changed or inexact:
        return None
    return KnownMinimum(problem.minimum, problem.error_scale)


def _plan_report(job: Job) -> Path | None:
    """Return the path of the page, and check now what would otherwise fail after a long run."""
    page = job.path("report")
    if page is None:
        return None
    from gapso.report import require_drawing

    require_drawing()
    if page.suffix.lower() not in (".html", ".htm") or page.is_dir():
        raise ConfigError(f"{job.source('report')} must name a page, such as report.html.")
    run_file = job.path("checkpoint")
    if run_file is not None and page.resolve() == run_file.resolve():
        raise ConfigError("The report would overwrite the run file. Give it another name.")
    page.parent.mkdir(parents=True, exist_ok=True)
    return page


def _write_report(job: Job, page: Path, title: str) -> None:
    from gapso.report.run_page import write_run_report

    run_file = job.path("checkpoint")
    assert run_file is not None
    write_run_report(run_file, page, title)
    click.echo(f"Wrote {page}", err=True)


def _presentable(error: BaseException) -> BaseException:
    """Turn what the user's function raised, here or in a worker, into an error of the run."""
    from gapso.run.workers.failure import WorkerTraceback

    cause = error.__cause__
    calls = {frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)}
    is_users = isinstance(cause, WorkerTraceback) or UserFunction.__call__.__code__ in calls
    if is_users and not isinstance(error, GapsoError | KeyboardInterrupt):
        frames = cause.frames if isinstance(cause, WorkerTraceback) else ""
        error = EvaluationError(f"An evaluation raised {explain(error)}\n{frames}".rstrip())
    if isinstance(error, EvaluationError):
        error.add_note(SKIP_ADVICE)
    return error
