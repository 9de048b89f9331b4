"""Turns a job into a checked call."""

import contextlib
from collections.abc import Iterator
from typing import Any

import attrs

from gapso.components.problem import Problem
from gapso.config import load_config
from gapso.errors import ConfigError
from gapso.job.keys import Job, reading
from gapso.job.objectives import objective_options
from gapso.job.problems import find_problem, find_variables
from gapso.plugins.files import load_plugin_file
from gapso.plugins.problems import is_problem_name
from gapso.plugins.registry import find, get_registry
from gapso.plugins.user_code import load_function, user_path
from gapso.run.api.arguments import read_settings
from gapso.run.api.call import Call
from gapso.run.api.minimize import with_defaults
from gapso.run.evaluation.constraints import Constraint, Function, equality, kept_feasible
from gapso.run.settings import Settings

SAME_IN_OPTIMIZER = ("budget", "target", "patience", "seed", "batch_size")
SAME_IN_PYTHON = (*SAME_IN_OPTIMIZER, "time_limit", "equality_tolerance", "on_error")


def prepare(job: Job, cluster: Any) -> tuple[Call, Problem]:
    """Return the call and what it optimizes. `cluster` is the client for `job.scheduler`."""
    config = _config(job)
    problem = find_problem(job)
    is_program = job.command is not None
    timeout = job.evaluation_timeout
    if job.scheduler is not None and timeout is not None and not is_program:
        raise ConfigError("On a Dask cluster, only a command can have an evaluation timeout.")
    arguments = with_defaults(
        problem.fun,
        problem.bounds,
        config=config,
        x0=problem.x0,
        vectorized=problem.vectorized,
        constraints=[*problem.constraints, *_constraints(job)],
        workers=job.workers if cluster is None else cluster,
        evaluation_timeout=timeout if job.scheduler is None else None,
        observers=job.observe,
        checkpoint=job.path("checkpoint"),
        progress=bool(job.progress),
        **{key: getattr(job, key) for key in SAME_IN_PYTHON},
    )
    arguments |= _options(job, problem)
    with _naming_the_file(job):
        # A program runs under a worker, which kills it if gapso itself is killed.
        call = Call(isolated=is_program, **arguments)
    if call.checkpoint is not None:
        call.checkpoint = attrs.evolve(
            call.checkpoint, objective_name=problem.name, same_objective=job.same_objective
        )
    return call, problem


def optimizer_arguments(job: Job) -> dict[str, Any]:
    """Return the arguments of an `Optimizer` for the job, which needs no objective."""
    if job.jac:
        raise ConfigError(f"A sheet has no place for gradients. Leave {job.source('jac')} out.")
    config = _config(job)
    problem = None
    if job.objective is not None and is_problem_name(job.objective):
        problem = find_problem(job)
        bounds = problem.bounds
        x0 = problem.x0
    else:
        bounds, x0 = find_variables(job)
    return {
        "bounds": bounds,
        "x0": x0,
        "config": config,
        **_options(job, problem),
        "observers": job.observe,
        "checkpoint": job.path("checkpoint"),
        **{key: getattr(job, key) for key in SAME_IN_OPTIMIZER},
    }


def _options(job: Job, problem: Problem | None) -> dict[str, Any]:
    """Return the job's options. A named problem may itself be noisy, or have several objectives."""
    options = job.options() | objective_options(job, problem)
    return options | ({"noisy": True} if problem is not None and problem.noisy else {})


def optimizer_settings(job: Job) -> Settings:
    """Check `optimizer_arguments` without opening the run file."""
    arguments = optimizer_arguments(job)
    del arguments["checkpoint"]
    with _naming_the_file(job):
        return read_settings(**arguments)


@contextlib.contextmanager
def _naming_the_file(job: Job) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{job.file}: {error}" if job.file else str(error)) from None


def _config(job: Job) -> Any:
    """Load the plugins and the config. A preset stays a name, by which a run file knows it."""
    for plugin in job.plugin:
        load_plugin_file(user_path(plugin, job.folder("plugin")))
    with reading(job, "config"):
        config = load_config(job.config, job.folder("config"))
    return job.config if _names_a_preset(job) else config


def _names_a_preset(job: Job) -> bool:
    """Say whether the config is a preset, alone or with behaviors added as in default+jitter."""
    registry = get_registry()
    name = job.config
    if not isinstance(name, str):
        return False
    if find(registry, "preset", name):
        return True
    is_file = (job.folder("config") / name).is_file()
    return not is_file and find(registry, "preset", name.partition("+")[0]) is not None


def _constraints(job: Job) -> list[Constraint]:
    def functions(key: str) -> list[Function]:
        with reading(job, key):
            return [
                Function(text, load_function(text, job.folder(key)), (), job.vectorized)
                for text in getattr(job, key)
            ]

    return [
        *functions("constraint"),
        *(equality(function, job.equality_tolerance) for function in functions("equality")),
        *map(kept_feasible, functions("keep_feasible")),
    ]
