"""Reads a job's several objectives. Errors name each key in the form that the user typed."""

from typing import Any

import attrs

from gapso.components.problem import Problem, objective_set
from gapso.config.errors import InputError
from gapso.config.objectives import NotObjectives, parse_objectives, parse_reference
from gapso.errors import ConfigError
from gapso.job.keys import Job, reading
from gapso.state.objectives import Directions, ObjectiveSet, read_objectives

_FLAG_FORMS = (
    "Give their number, as in --objectives 2; their directions, as in min,max; or names with "
    "directions, as in mass=min,stiffness=max. "
    "The one function that returns all their values goes after --objective, without the s."
)
_FILE_FORMS = (
    'Give their number, as in "objectives": 2; their directions, as in ["min", "max"]; or names '
    'with directions, as in {"mass": "min", "stiffness": "max"}. '
    'The one function that returns all their values goes under "objective", without the s.'
)


def objective_options(job: Job, problem: Problem | None) -> dict[str, Any]:
    """Return the arguments of `minimize` for several objectives; nothing for one objective."""
    objectives = find_objectives(job, problem)
    if objectives is None:
        return {}
    directions: Directions = list(objectives.directions)
    if objectives.names is not None:
        directions = dict(zip(objectives.names, directions, strict=True))
    reference = list(objectives.reference) or None
    return {"objectives": directions, "reference": reference, "maximize": False}


def find_objectives(job: Job, problem: Problem | None = None) -> ObjectiveSet | None:
    """Return the job's objectives, or else its problem's. Return None if there is only one."""
    count = objective_count(problem)
    if job.objectives is None and count == 1:
        if job.reference is not None:
            raise ConfigError(
                f"{job.source('reference')} is for several objectives. Declare them with "
                f"{job.spelled('objectives', like='reference')}. To stop a single objective at a "
                f"value that is good enough, give {job.spelled('target', like='reference')}."
            )
        return None
    given: Any = (
        _parsed(job) if job.objectives is not None or problem is None else problem.objectives
    )
    _check_other_keys(job, has_directions=not isinstance(given, int))
    with reading(job, "objectives"):
        objectives = ObjectiveSet.of(read_objectives(given, job.maximize))
    if job.reference is None:
        return objectives
    with reading(job, "reference"):
        return attrs.evolve(objectives, reference=tuple(parse_reference(job.reference, objectives)))


def objective_count(problem: Problem | None) -> int:
    objectives = None if problem is None else objective_set(problem)
    return 1 if objectives is None else len(objectives)


def check_objective_count(job: Job, problem: Problem) -> None:
    """Raise if the job declares another number of objectives than its named problem has."""
    objectives = find_objectives(job, problem)
    count = objective_count(problem)
    if objectives is not None and len(objectives) != count:
        raise ConfigError(
            f"{job.source('objectives')}: {problem.name} has {count} objective{'s' * (count > 1)}, "
            f"not {len(objectives)}. Leave out {job.spelled('objectives')}."
        )


def _parsed(job: Job) -> int | Directions:
    with reading(job, "objectives"):
        try:
            return parse_objectives(job.objectives)
        except NotObjectives as fault:
            forms = _FLAG_FORMS if job.is_flag("objectives") else _FILE_FORMS
            raise InputError(f"{fault} {forms}") from None


def _check_other_keys(job: Job, has_directions: bool) -> None:
    if job.least_squares:
        raise ConfigError(
            f"{job.source('least_squares')} cannot be used with several objectives, since a fit "
            "has only one: the sum of squares. Leave it out, and give one sum for each objective."
        )
    if job.target is not None:
        raise ConfigError(
            f"{job.source('target')} has no meaning with several objectives, since no single "
            "value is the best. Give the worst acceptable value of each objective as "
            f"{job.spelled('reference', like='target')}."
        )
    if job.maximize and has_directions:
        raise ConfigError(
            f"{job.source('maximize')} could either repeat or reverse the directions in "
            f"{job.spelled('objectives')}. Leave it out, and write max for each objective that "
            "is to be high."
        )
