"""A run as the command line gives it: by flags, by a job file, or by both."""

from pathlib import Path
from typing import Any

from gapso.plugins.names import match


def is_job(data: dict[str, Any]) -> bool:
    """Tell a job file's content from a config's."""
    own = ("objective", "objectives", "command", "bounds", "x0", "budget", "config", "checkpoint")
    return any(match(key, own) for key in data)


def check_job(path: Path) -> str:
    """Describe a job file in a line, or raise ConfigError. Nothing is evaluated or written."""
    from gapso.job.keys import read_job
    from gapso.job.preparing import optimizer_settings, prepare

    job = read_job(path, {})
    if job.objective is None and job.command is None and job.checkpoint is not None:
        settings = optimizer_settings(job)
        purpose = "for gapso ask and tell"
    else:
        call, problem = prepare(job, cluster=None)
        settings = call.settings
        purpose = f"on {problem.name}"
    count = len(settings.problem.space.variables)
    sizes = f"{count} variable{'s' * (count > 1)}"
    if (objectives := settings.problem.objective_set) is not None:
        sizes += f", {len(objectives)} objectives"
    return f"A job {purpose}, with {sizes} and a budget of {settings.budget:,}."


def review_job(path: Path) -> list[str]:
    """Return the warnings about the config of a job file that `check_job` has passed."""
    from gapso.config.review import review_config
    from gapso.job.keys import read_job

    job = read_job(path, {})
    return [f"{path}: {one}" for one in review_config(job.config, job.folder("config"))]
