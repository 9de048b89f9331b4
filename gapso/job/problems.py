"""Finds a job's objective: a named problem, a function in a file, or a program."""

import warnings
from typing import Any

import attrs

from gapso.components.problem import Problem
from gapso.config import checks
from gapso.config.bounds import open_bounds, read_bounds, read_points
from gapso.errors import ConfigError
from gapso.job.keys import Job, reading
from gapso.job.objectives import check_objective_count, find_objectives
from gapso.plugins.problems import is_problem_name, named_problem, usual_instance
from gapso.plugins.user_code import load_function
from gapso.state.space import Space
from gapso.state.variables import is_number


def find_problem(job: Job) -> Problem:
    """Return what the job optimizes, with the job's bounds and start points."""
    if job.objective is None and job.command is None:
        # The user may have typed --objectives for --objective. This call then raises that error.
        find_objectives(job)
        raise ConfigError(
            "There is nothing to optimize. Give a job file, --command, or --objective, as in: "
            "gapso run --objective rastrigin --dim 10\n"
            "To do the evaluations yourself, use gapso ask and gapso tell."
        )
    if job.objective is not None and is_problem_name(job.objective):
        return _named_problem(job, job.objective.strip())
    for key in ("instance", "data"):
        if getattr(job, key) is not None:
            raise ConfigError(f"{job.source(key)} is only for named problems, such as bbob:15.")
    if job.objective is None:
        bounds, x0 = find_variables(job)
        return _program(job, bounds, x0)
    with reading(job, "objective"):
        function = load_function(job.objective, job.folder("objective"))
    bounds, x0 = find_variables(job)
    return Problem(function.name, function, bounds, vectorized=job.vectorized, x0=x0)


def find_variables(job: Job) -> tuple[Any, list[Any] | None]:
    """Return the job's own bounds and start points, as `minimize` takes them."""
    if job.bounds is not None:
        bounds = _bounds(job)
    elif job.x0 not in (None, []):
        with reading(job, "x0"):
            bounds = open_bounds(job.x0[0] if "x0" in job.flags else job.x0, job.dim)
    else:
        raise ConfigError(
            "The objective needs bounds, such as --bounds=0:1,-2:2 or --bounds=-5:5 --dim 3, "
            "or a start point, such as --x0 1,2,3."
        )
    return bounds, _starts(job, bounds)


def _bounds(job: Job) -> Any:
    with reading(job, "bounds"):
        Space(bounds := read_bounds(job.bounds, job.dim))
    return bounds


def _starts(job: Job, bounds: Any) -> list[Any] | None:
    with reading(job, "x0"):
        space = Space(bounds)
        # Each flag is a point, whatever it looks like.
        given = job.x0 if "x0" in job.flags else [job.x0]
        points = [point for one in given for point in read_points(one, space)]
    is_flat = isinstance(job.x0, list) and all(map(is_number, job.x0))
    if is_flat and len(points) > 1 and job.dim is None and space.names is None:
        warnings.warn(
            f"{job.source('x0')} is read as {len(points)} start points of one variable. "
            f'For {len(points)} variables, add "dim": {len(points)}.',
            stacklevel=1,
        )
    return points or None


def _named_problem(job: Job, name: str) -> Problem:
    bounds = None if job.bounds is None else _bounds(job)
    dimension = job.dim if bounds is None else len(bounds)
    problem = named_problem(name, dimension, job.instance, job.path("data"))
    check_objective_count(job, problem)
    if job.instance not in (None, usual_instance(name)):
        # A run file tells problems apart by their names.
        problem = attrs.evolve(problem, name=f"{problem.name} instance {job.instance}")
    if isinstance(bounds, dict):
        raise ConfigError(f"{problem.name} takes variables in a list. Leave their names out.")
    if bounds is not None:
        problem = attrs.evolve(problem, bounds=bounds, x0=None)
    if job.jac:
        raise ConfigError(f"{problem.name} has no gradient. Leave {job.source('jac')} out.")
    if job.least_squares:
        if problem.residuals is None:
            raise ConfigError(
                f"{problem.name} has no residuals. Leave {job.source('least_squares')} out."
            )
        problem = attrs.evolve(problem, fun=problem.residuals)
    return attrs.evolve(problem, x0=_starts(job, problem.bounds) or problem.x0)


def _program(job: Job, bounds: Any, x0: list[Any] | None) -> Problem:
    from gapso.run.programs.program import Program

    for key in ("vectorized", "jac"):
        if getattr(job, key):
            raise ConfigError(f"{job.source(key)} is only for a function in Python.")
    assert job.command is not None
    remote = job.scheduler is not None
    timeout = checks.seconds("evaluation_timeout", job.evaluation_timeout) if remote else None
    objectives = find_objectives(job)
    with reading(job, "command"):
        program = Program(
            job.command,
            Space(bounds),
            job.folder("command"),
            timeout,
            residuals=job.least_squares,
            objectives=objectives,
        )
        if not remote:
            program.check_exists()
    return Problem(program.name, program, bounds, vectorized=False, x0=x0)
