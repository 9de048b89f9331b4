"""Opens a session on a run file, new or existing."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import attrs

from gapso.config import load_config
from gapso.config.describing import described
from gapso.errors import ConfigError, GapsoError
from gapso.run.runfile import identity
from gapso.run.runfile.after_edits import NEW_CONSTRAINTS, take_edits
from gapso.run.runfile.database import is_run_file, probe_disk
from gapso.run.runfile.edits import Edits
from gapso.run.runfile.encoding import pack
from gapso.run.runfile.identity import Header
from gapso.run.runfile.lock import Lock
from gapso.run.runfile.options import Checkpoint
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.recorder import Recorder, next_segment
from gapso.run.runfile.recording import read_recording
from gapso.run.runfile.replay import find_places, replay
from gapso.run.runfile.restoring import begin
from gapso.run.runfile.schema import PUT_SEGMENT, Ask, Segment
from gapso.run.runfile.summary import summarize
from gapso.run.runfile.writer import Writer
from gapso.run.session import Session
from gapso.run.session.stopping import reason_for
from gapso.run.settings import Settings
from gapso.state.problem_spec import OPTIONS

NOT_REPLAYED = "The recorded run could not be replayed, so a new search built on it."
NEW_DERIVATIVES = (
    "The derivatives have been edited, so a new search built on the earlier evaluations."
)


def open_recorded(settings: Settings, checkpoint: Checkpoint) -> tuple[Session, Recorder]:
    path = _checked_path(checkpoint.path)
    disk = probe_disk(path.parent)
    with contextlib.ExitStack() as undo:
        writer = Writer(path, disk)
        lock = Lock(path, disk)
        undo.callback(lock.release)
        undo.callback(lambda: writer.close() if writer.is_open else None)
        if _is_new(path):
            session = Session(settings)
            segment = next_segment(None, 0, settings)._replace(fresh=True, x0=pack(settings.x0))
            edits = Edits(settings.problem.space, checkpoint.objective)
            header = identity.describe_run(settings, checkpoint)
            writer.create({**header, "watched": edits.to_store()}, segment)
            recorder = Recorder(writer, lock, segment, edits, session.stage_log)
        else:
            with with_stored_result(path, settings), contextlib.closing(Reader(path)) as reader:
                session, recorder = _resume(settings, checkpoint, reader, writer, lock, undo)
        undo.pop_all()
    session.record_in(recorder)
    return session, recorder


@contextlib.contextmanager
def with_stored_result(path: Path, settings: Settings) -> Iterator[None]:
    """Give an exception, such as a Ctrl-C in a replay, the file's result as `gapso_result`."""
    try:
        yield
    except ConfigError:
        raise
    except BaseException as error:
        # The exception on its way out is the one to show.
        with contextlib.suppress(GapsoError):
            recording = read_recording(path)
            space = settings.problem.space
            stored = identity.describe_variables(recording.problem.space)
            if identity.describe_variables(space) == stored:
                # Prefer the call's variables: the file has only the name of a function in a choice.
                problem = attrs.evolve(recording.problem, space=space)
                recording = attrs.evolve(recording, problem=problem)
            message = " ".join([reason_for(error), *recording.remarks])
            vars(error)["gapso_result"] = attrs.evolve(summarize(recording), message=message)
        raise


def _checked_path(given: Path) -> Path:
    try:
        path = given.expanduser().resolve()
        foreign = not (_is_new(path) or is_run_file(path))
    except (OSError, RuntimeError) as error:
        raise ConfigError(f"Cannot use {given} as a run file: {error}.") from None
    if foreign:
        raise ConfigError(
            f"{given} exists, but is not a gapso run file that can be read. Name another file."
        )
    if not path.parent.is_dir():
        raise ConfigError(f"The folder of the run file {given} does not exist. Create it first.")
    return path


def _is_new(path: Path) -> bool:
    return not path.exists() or (path.is_file() and path.stat().st_size == 0)


def _resume(
    settings: Settings,
    checkpoint: Checkpoint,
    reader: Reader,
    writer: Writer,
    lock: Lock,
    undo: contextlib.ExitStack,
) -> tuple[Session, Recorder]:
    stored = reader.header
    last = reader.segments[-1]
    if not checkpoint.has_seed:
        settings = attrs.evolve(settings, seed=stored["seed"])
    if not checkpoint.has_batch_size:
        settings = attrs.evolve(settings, batch_size=last.batch_size)
    if _began_with_default_0_2(stored, settings):
        settings = _with_stored_config(settings, stored)
    given = identity.describe_run(settings, checkpoint)
    edits = Edits(settings.problem.space, checkpoint.objective, stored["watched"])
    identity.check_same_run(reader, given, edits, checkpoint.same_objective)
    on_edits = take_edits(reader, writer, given, edits, checkpoint) if reader.count else []

    x0 = pack(settings.x0) or reader.live_segments[0].x0 or b""
    restart = _reason_to_restart(reader, given, x0)
    replayed = None if restart else replay(reader, settings)
    is_edited = edits.changed("derivatives") or edits.changed("objective")
    if replayed is not None and replayed.has_wrong_derivatives and is_edited:
        replayed.close()
        replayed = None
        restart = NEW_DERIVATIVES
    if replayed is None:
        restart = restart or NOT_REPLAYED
        segment = next_segment(last, reader.count, settings)._replace(fresh=True, x0=x0)
        session = begin(reader, settings, segment)
        out = [ask._replace(place=None) for ask in reader.unanswered()]
    else:
        session = replayed
        undo.callback(session.close)
        out = find_places(session, reader.unanswered())
        segment = _continued(reader, session, settings)
    if segment != last:
        writer.add(PUT_SEGMENT, [segment])
    remarks = _remarks(reader, given, restart, on_edits)
    session.add_remarks(*remarks)
    writer.set(**{key: value for key, value in given.items() if value is not None})
    has_new_reference = stored["reference"] != given["reference"]
    if has_new_reference:
        writer.set(reference=given["reference"])
    writer.set(remarks=remarks, corrected=False, watched=edits.to_store())

    recorder = Recorder(writer, lock, segment, edits, session.stage_log, reader)
    if not recorder.queue_measurement(session) and stored["measurement"] is not None:
        writer.set(measurement=None)
    if has_new_reference or stored["absolute_sigma"] != given["absolute_sigma"]:
        recorder.forget_ending()
    recorder.asks = {ask.place: ask.id for ask in out if ask.place is not None}
    recorder.inherited = out
    recorder.unlisted = stored["unlisted"]
    if reader.version == 1 and stored["constraints"] is None and stored["ending"] is None:
        is_same = restart is None and identity.same_search(stored, given)
        _inherit_unlisted(session, recorder, is_same)
        writer.set(unlisted=recorder.unlisted)
    session.release(session.out)
    return session, recorder


def _began_with_default_0_2(stored: Header, settings: Settings) -> bool:
    """Say whether the config is written as before, when it stood for the default without cases."""
    config = settings.config
    has_gained_cases = "cases" in config.resolved and "cases" not in stored["config"]
    return has_gained_cases and stored["written"] == described(config.written)


def _with_stored_config(settings: Settings, stored: Header) -> Settings:
    """Keep the config that the run began with, since only that can replay it."""
    try:
        config = load_config(stored["config"])
    except ConfigError:
        # It names a class that is not registered. A new search will build on the evaluations.
        return settings
    return attrs.evolve(settings, config=attrs.evolve(config, written=settings.config.written))


def _reason_to_restart(reader: Reader, given: Header, x0: bytes) -> str | None:
    stored = reader.header
    changes = {
        "The bounds have changed": stored["variables"] != given["variables"],
        "The reference has changed": stored["reference"] != given["reference"],
        "The constraints have changed": stored["corrected"] == NEW_CONSTRAINTS,
        "A value was corrected": stored["corrected"],
        "The start points have changed": x0 != reader.live_segments[0].x0,
        **{
            f"The run went on with {name}={given[name]}": stored[name] != given[name]
            for name in OPTIONS
            # This option changes only what is reported.
            if name != "absolute_sigma"
        },
    }
    change = next((words for words, changed in changes.items() if changed), None)
    return change and f"{change}, so a new search built on the earlier evaluations."


def _continued(reader: Reader, session: Session, settings: Settings) -> Segment:
    """Put a replayed session under the call's limits, and return the segment that it is in."""
    last = reader.segments[-1]
    taken = session.taken if settings.problem.asynchronous else 0
    session.adopt(settings)
    segment = next_segment(last, reader.count, settings, taken)
    return last if segment.limits == last.limits else segment


def _remarks(reader: Reader, given: Header, restart: str | None, on_edits: list[str]) -> list[str]:
    """Return what the result's message must say of the run's history, from now on."""
    remarks = list(reader.header["remarks"])
    if reader.version == 1 and reader.live_segments[0].start:
        remarks.append(NOT_REPLAYED)
    if not reader.count:
        return remarks
    remarks += filter(None, [identity.other_code(reader.header, given), restart])
    return list(dict.fromkeys([*remarks, *on_edits]))


def _inherit_unlisted(session: Session, recorder: Recorder, is_same_search: bool) -> None:
    """Format 1 does not say which points an Optimizer had handed out."""
    if not is_same_search:
        recorder.unlisted = True
    elif len(places := session.open_places()):
        points = zip(
            places.tolist(), session.rows_at(places), session.sources_at(places), strict=True
        )
        recorder.inherited = [Ask(number, *point) for number, point in enumerate(points, 1)]
        recorder.list_asks(recorder.inherited)
