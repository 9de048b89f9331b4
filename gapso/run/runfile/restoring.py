"""Begins a search that knows a run file's earlier evaluations, without replaying them."""

import contextlib
from itertools import groupby

import attrs
import numpy as np

from gapso.engine.assessments.noise import REEVALUATION
from gapso.errors import ConfigError
from gapso.run.runfile import outside
from gapso.run.runfile.outside import Told
from gapso.run.runfile.reader import Evaluations, Reader
from gapso.run.runfile.schema import Segment, attribution_of, unpack
from gapso.run.session import Session
from gapso.run.settings import Settings
from gapso.state.arrays import Array, row_keys


def begin(reader: Reader, settings: Settings, segment: Segment) -> tuple[Session, int]:
    """Start a fresh segment's search. Also return the number that its first stage gets."""
    with reader.guarded():
        x0 = unpack(segment.x0 or b"", len(settings.problem.space.variables))
    space = settings.problem.space.scaled(x0, settings.config.scale)
    untried = dict.fromkeys(row_keys(x0), True)
    for chunk in reader.evaluations(0, segment.start if untried else 0):
        untried.update(dict.fromkeys(untried.keys() & row_keys(chunk.rows), False))
    x0 = x0[[untried[key] for key in row_keys(x0)]]
    settings = attrs.evolve(under_limits(settings, segment), x0=x0).with_problem(space=space)
    session, stages, start = Session(settings, stream=segment.start), 0, 0
    for chunk in reader.evaluations(0, segment.start):
        _restore(session, chunk, reader.residuals(start, start := start + len(chunk.rows)))
        stages = max(stages, int(chunk.stages.max()) + 1)
    if segment.start:
        _restore_optima(reader, session)
    return session, stages


def under_limits(settings: Settings, segment: Segment) -> Settings:
    return attrs.evolve(
        settings,
        budget=segment.budget,
        batch_size=segment.batch_size,
        target=segment.target,
        patience=segment.patience,
    )


def _restore(session: Session, chunk: Evaluations, residuals: Array | None) -> None:
    """Enter evaluations that are not replayed, each to the account of whoever paid for it."""
    sources = list(zip(chunk.sources, chunk.is_behavior.tolist(), strict=True))
    constraints = chunk.constraints if chunk.constraints.shape[1] else None
    told, start = Told(chunk.rows, chunk.values, constraints, residuals), 0
    for paid, stretch in groupby(chunk.paid.tolist()):
        rows = slice(start, start := start + len(list(stretch)))
        outside.enter(session, told.only(rows), attribution_of(sources[rows]) if paid else [])
    session.iterations = int(chunk.iterations[-1])
    session.first_error = session.first_error or next(filter(None, chunk.errors), None)
    # A noisy run that is over ended by measuring its best point, and that estimate still stands.
    measured = (chunk.rows == chunk.rows[-1]).all(axis=1)
    measured &= np.array(chunk.sources) == REEVALUATION.label
    last = slice(len(measured) - int(np.logical_and.accumulate(measured[::-1]).sum()), None)
    if measured[-1]:
        session.estimate(chunk.rows[-1], chunk.values[last], chunk.constraints[last])


def recorded_optima(reader: Reader) -> tuple[Array, Array]:
    """Return the rows on which stages have converged, and their values in the user's sign."""
    header, width = reader.header, len(reader.space.variables)
    with reader.guarded():
        table = np.array(header["optima"] or [], dtype=float).reshape(-1, width + 1)
    if header["optima"] is None and header["ending"] and not header["noisy"]:
        # Format 1 has them only in its result, where an option of a choice may be past reading.
        with contextlib.suppress(ConfigError):
            optima = header["ending"]["optima"]
            rows = reader.space.read([one["x"] for one in optima], "optima")
            return rows, np.array([one["fun"] for one in optima], dtype=float)
    return table[:, :-1], table[:, -1]


def _restore_optima(reader: Reader, session: Session) -> None:
    rows, values = recorded_optima(reader)
    inside = session.space.contains(rows)
    for x, value in zip(session.space.encode(rows[inside]), values[inside].tolist(), strict=True):
        session.engine.optima.add(x, session.settings.problem.sign * value)
