"""Begins a search that knows a run file's earlier evaluations, without replaying them."""

import contextlib

import attrs
import numpy as np

from gapso.engine.stages.stage_log import Entry
from gapso.errors import ConfigError
from gapso.run.results.stages import LEFT_PAUSED, REPLACED, close_notes
from gapso.run.runfile.encoding import unpack
from gapso.run.runfile.measurement import read_measurement
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.schema import Segment
from gapso.run.session import Session
from gapso.run.settings import Settings
from gapso.state.arrays import Array, row_keys


def begin(reader: Reader, settings: Settings, segment: Segment) -> Session:
    """Start a fresh segment's search."""
    with reader.guarded():
        x0 = unpack(segment.x0 or b"", len(settings.problem.space.variables))
    space = settings.problem.space.scaled(x0, settings.config.scale)
    untried = dict.fromkeys(row_keys(x0), True)
    for chunk in reader.chunks(0, segment.start if untried else 0):
        untried.update(dict.fromkeys(untried.keys() & row_keys(chunk.row), False))
    x0 = x0[[untried[key] for key in row_keys(x0)]]
    settings = attrs.evolve(under_limits(settings, segment), x0=x0).with_problem(space=space)
    session = Session(settings, stream=segment.start)
    stages = 0
    for chunk in reader.chunks(0, segment.start, large=True):
        session.restore(chunk)
        stages = max(stages, int(chunk.stage.max()) + 1)
    if segment.start:
        session.restore_optima(*recorded_optima(reader))
        session.restore_stages(_earlier_entries(reader, stages), stages)
        if (measurement := read_measurement(reader)) is not None:
            session.restore_measurement(measurement)
    return session


def _earlier_entries(reader: Reader, count: int) -> list[Entry]:
    """Return the notes on the first `count` stages, none of which will run again."""
    notes, skips, running = reader.stage_notes
    earlier = (note for note in notes if note.number < count)
    closed = close_notes(earlier, running, REPLACED, LEFT_PAUSED)
    return [*closed.values(), *(skip for skip in skips if skip.next_stage < count)]


def under_limits(settings: Settings, segment: Segment) -> Settings:
    return attrs.evolve(
        settings,
        budget=segment.budget,
        batch_size=segment.batch_size,
        target=segment.target,
        patience=segment.patience,
    )


def recorded_optima(reader: Reader) -> tuple[Array, Array]:
    """Return the rows on which stages have converged, and their values in the user's sign."""
    header = reader.header
    width = len(reader.space.variables)
    with reader.guarded():
        table = np.array(header["optima"] or [], dtype=float).reshape(-1, width + 1)
    if header["optima"] is None and header["ending"] and not header["noisy"]:
        # Format 1 has them only in its result, where an option of a choice may be past reading.
        with contextlib.suppress(ConfigError):
            optima = header["ending"]["optima"]
            rows = reader.space.read([one["x"] for one in optima], "optima")
            return rows, np.array([one["fun"] for one in optima], dtype=float)
    return table[:, :-1], table[:, -1]
