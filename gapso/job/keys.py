"""The keys of a job, which are the flags of `gapso run`."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import attrs

from gapso.config.errors import InputError, at, match_keys, shown
from gapso.config.objectives import describes_objectives
from gapso.config.reading import read_json
from gapso.config.structuring import structure
from gapso.errors import ConfigError
from gapso.plugins.names import match
from gapso.plugins.user_code import user_path
from gapso.run.evaluation.constraints import EQUALITY_TOLERANCE
from gapso.state.problem_spec import Options

# A flag that may be repeated is a list in a file, where the plural comes naturally.
PLURALS = {
    "constraints": "constraint",
    "equalities": "equality",
    "observers": "observe",
    "plugins": "plugin",
    "dimension": "dim",
}
# A flag for one of a pair overrides the file's key for the other.
RIVALS = {
    "objective": "command",
    "command": "objective",
    "workers": "scheduler",
    "scheduler": "workers",
}


@attrs.frozen(kw_only=True)
class JobKeys(Options):
    """The keys of a job file. It inherits the problem's options, such as `noisy`."""

    objectives: Any = None
    """As it was typed: 2, "min,max", {"mass": "min", ...}. `find_objectives` reads it."""
    reference: Any = None
    """As it was typed: "3,100", [3, null], {"mass": 3}. `find_objectives` reads it."""
    description: str | None = None
    objective: str | None = None
    command: str | list[str] | None = None
    bounds: Any = None
    dim: int | None = None
    instance: int | None = None
    data: str | None = None
    vectorized: bool = False
    constraint: list[str] = attrs.Factory(list)
    equality: list[str] = attrs.Factory(list)
    keep_feasible: list[str] = attrs.Factory(list)
    equality_tolerance: float = EQUALITY_TOLERANCE
    x0: Any = None
    budget: int | None = None
    target: float | None = None
    time_limit: float | None = None
    patience: int | None = None
    seed: int | None = None
    config: Any = "default"
    plugin: list[str] = attrs.Factory(list)
    workers: int | None = None
    scheduler: str | None = None
    batch_size: int | None = None
    evaluation_timeout: float | None = None
    on_error: Literal["raise", "skip"] = "raise"
    checkpoint: str | None = None
    same_objective: bool = False
    observe: list[Any] = attrs.Factory(list)
    report: str | None = None
    json: bool = False
    progress: bool | None = None


@attrs.frozen(kw_only=True)
class Job(JobKeys):
    """A job's keys, and where each was given."""

    file: Path | None = None
    flags: frozenset[str] = frozenset()
    """The keys that were given on the command line."""

    def folder(self, key: str) -> Path:
        """Return the folder that the key's paths are relative to."""
        return Path() if self.file is None or key in self.flags else self.file.parent

    def path(self, key: str) -> Path | None:
        text = getattr(self, key)
        if text is not None and (not text.strip() or "\0" in text):
            raise ConfigError(f"{self.source(key)}: {text!r} is not a path.")
        return None if text is None else user_path(text, self.folder(key))

    def source(self, key: str) -> str:
        """Return where the key was given, for an error."""
        return _flag(key) if self.is_flag(key) else f"{self.file}: {key}"

    def spelled(self, key: str, like: str | None = None) -> str:
        """Return the key as a flag or in quotes, according to where the user gave it.

        If `like` is given, use the place where the user gave that key.
        """
        return _flag(key) if self.is_flag(like or key) else f'"{key}"'

    def is_flag(self, key: str) -> bool:
        return self.file is None or key in self.flags


@contextlib.contextmanager
def reading(job: Job, key: str) -> Iterator[None]:
    """Begin the message of any error with the flag, or with the file and key, that caused it."""
    try:
        with at():
            yield
    except InputError as fault:
        raise fault.located(job.source(key)) from None


FIELDS = attrs.fields_dict(JobKeys)


def read_job(file: Path | None, flags: dict[str, Any]) -> Job:
    """Flags are text, or lists of it, and override the file."""
    stored = JobKeys() if file is None else structure(_keys_of(file), JobKeys, source=file)
    keys = attrs.asdict(stored, recurse=False)
    _check_objective(flags.get("objective"), "--objective", "--objectives")
    for key, value in flags.items():
        hint: Any = FIELDS[key].type
        keys[key] = structure(value, hint, source=_flag(key))
        if key in RIVALS and RIVALS[key] not in flags:
            keys[RIVALS[key]] = None
    job = Job(**keys, file=file, flags=frozenset(flags))
    for key, rival in RIVALS.items():
        if getattr(job, key) is not None and getattr(job, rival) is not None:
            raise ConfigError(f"{job.source(key)}: give either {key} or {rival}, not both.")
    return job


def _keys_of(file: Path) -> dict[str, Any]:
    try:
        data = match_keys(read_json(file), [*FIELDS, *PLURALS], strict=False)
    except InputError as fault:
        raise fault.located(str(file)) from None
    if any(match(key, ("behaviors", "extends", "stages")) for key in data):
        advice = f'Give it as --config {file}, or put them under a job\'s "config".'
        if of_a_job := [key for key in data if key in FIELDS]:
            advice = (
                f"But {of_a_job[0]!r} belongs to a job. Remove it from a config, or put the "
                "config's keys under a job's \"config\"."
            )
        raise ConfigError(f"{file} has the keys of a config. {advice}")
    _check_objective(data.get("objective"), f"{file}: objective", '"objectives"')
    keys: dict[str, Any] = {}
    for written, value in data.items():
        key = PLURALS.get(written, written)
        if key in keys:
            raise ConfigError(f"{file} has {key!r} twice, under two spellings. Keep one.")
        if key == "keep_feasible" and isinstance(value, bool):
            raise ConfigError(
                f"{file}: keep_feasible lists the constraints that are checked first. "
                'Move them there, as in "keep_feasible": ["model.py:limit"].'
            )
        is_list = key in FIELDS and FIELDS[key].type in (list[str], list[Any])
        if value is not None or key not in FIELDS:
            keys[key] = [value] if is_list and not isinstance(value, list) else value
    return keys


def _check_objective(given: Any, source: str, plural: str) -> None:
    """Refuse a value that was meant for the key `objectives`."""
    if describes_objectives(given):
        raise ConfigError(
            f"{source} names the function to optimize, but {shown(given)} describes several "
            f"objectives. Give that as {plural}, with an s."
        )


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
