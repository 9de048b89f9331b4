"""Opens a session, on a run file if there is one. SQLite is loaded only then."""

import os
import reprlib
from collections.abc import Mapping
from pathlib import Path

from gapso.errors import ConfigError
from gapso.plugins.names import match
from gapso.plugins.registry import get_registry
from gapso.run.evaluation.objective import Objective
from gapso.run.runfile.options import Checkpoint
from gapso.run.session import Session
from gapso.run.settings import Settings


def read_checkpoint(
    given: object, arguments: Mapping[str, object], objective: Objective | None = None
) -> Checkpoint | None:
    if given is None:
        return None
    text = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(text, str) or not text or "\0" in text:
        raise ConfigError(f"checkpoint must be a path such as 'run.db', not {reprlib.repr(given)}.")
    config = "default" if arguments["config"] is None else arguments["config"]
    preset = match(config, get_registry().names("preset")) if isinstance(config, str) else None
    has_seed = arguments["seed"] is not None
    has_batch_size = arguments["batch_size"] is not None
    return Checkpoint(Path(text), has_seed, has_batch_size, preset, objective)


def open_session(settings: Settings, checkpoint: Checkpoint | None) -> Session:
    """The points that were out when a recorded run stopped are the first to be handed out."""
    if checkpoint is None:
        return Session(settings)
    from gapso.run.runfile.resume import open_recorded

    return open_recorded(settings, checkpoint)[0]
