"""What a resumed run does about edits: it warns, and brings constraint values up to date."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from gapso.errors import ConfigError
from gapso.run.evaluation.answer import can_skip
from gapso.run.evaluation.objective import Objective
from gapso.run.runfile.edits import Edits
from gapso.run.runfile.encoding import pack
from gapso.run.runfile.identity import Header, edited_objective
from gapso.run.runfile.options import Checkpoint
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.recording import recording_of
from gapso.run.runfile.schema import KEEP_FIRST_CONSTRAINTS, REPLACE_CONSTRAINTS
from gapso.run.runfile.writer import Writer
from gapso.state.arrays import Array
from gapso.state.table import DONE, Table

# A constraint may be as expensive as the objective, so it is first tried at the best point and
# at this many others.
SAMPLED_POINTS = 4
# Values that agree to this relative tolerance are the same but for rounding.
SAME_VALUE = 1e-9
MOST_NAMED = 3


def take_edits(
    reader: Reader, writer: Writer, given: Header, edits: Edits, checkpoint: Checkpoint
) -> list[str]:
    """Deal with what was edited since the last call, and return the remarks for the result."""
    when = f"after evaluation {reader.count:,}"
    remarks = []
    if files := edited_objective(reader.header, given):
        remarks.append(f"The objective's code in {', '.join(files)} was edited {when}.")
    elif names := edits.changed("objective"):
        remarks.append(f"The objective or its data ({_listed(names)}) changed {when}.")
    if names := edits.changed("options"):
        remarks.append(f"An option of a choice ({_listed(names)}) changed {when}.")
    objective = checkpoint.objective
    is_outdated = False
    if objective is not None and (names := edits.changed("constraints")):
        on_constraints = f"A constraint or its data ({_listed(names)}) changed {when}"
        is_outdated = not _values_still_hold(reader, objective)
        if not is_outdated:
            remarks.append(f"{on_constraints}, but gave the same values at a few earlier points.")
    if checkpoint.same_objective:
        remarks = []
    if remarks:
        warnings.warn(
            f"{' '.join(remarks)} The values in {reader.path} are taken to hold for the new code "
            "too. If they do not, stop and name a new run file.",
            stacklevel=1,
        )
    if objective is not None and is_outdated:
        warnings.warn(
            f"{on_constraints}. The constraints, but not the objective, are now evaluated again at "
            f"the points in {reader.path}, and a new search builds on them.",
            stacklevel=1,
        )
        remarks.append(f"{on_constraints}, so the constraints were evaluated again.")
        _replace_values(reader, writer, objective)
        # One commit holds it all, so a kill cannot leave new digests beside old values.
        changes = {"corrected": True, "optima": [], "ending": None, "watched": edits.to_store()}
        writer.set(**changes, remarks=[*reader.header["remarks"], *remarks])
        writer.commit(sync=True)
        reader.header.update(changes)
    return remarks


def _listed(names: list[str]) -> str:
    short = list(dict.fromkeys(re.sub(r"\S*<locals>\.", "", name) for name in names))
    return ", ".join(short[:MOST_NAMED]) + (" and more" if len(short) > MOST_NAMED else "")


def _values_still_hold(reader: Reader, objective: Objective) -> bool:
    """Say whether the constraints give the stored values at a few points, the best among them."""
    recording = recording_of(reader)
    done = recording.evaluations.take(recording.evaluations.status == DONE)
    if recording.best is None or not len(done):
        return True
    spread = np.unique(np.linspace(0, len(done) - 1, SAMPLED_POINTS).astype(np.intp))
    for table in (recording.best, done.take(spread)):
        for stored, new in zip(
            table.constraints, _evaluated(reader, objective, table), strict=True
        ):
            if not np.allclose(new, stored[: len(new)], SAME_VALUE, 0, equal_nan=True):
                return False
    return True


def _replace_values(reader: Reader, writer: Writer, objective: Objective) -> None:
    """Evaluate the constraints at every stored point that has their values, and queue these."""
    records: list[tuple[bytes, int]] = []
    for chunk in reader.chunks():
        known = chunk.take(~np.isnan(chunk.constraints).all(axis=1) | (chunk.status == DONE))
        values = _evaluated(reader, objective, known)
        records += zip(map(pack, values), known.number.tolist(), strict=True)
    for statement in KEEP_FIRST_CONSTRAINTS:
        writer.add(statement, [()])
    writer.add(REPLACE_CONSTRAINTS, records)


def _evaluated(reader: Reader, objective: Objective, table: Table) -> Iterator[Array]:
    """Yield the values of the declared constraints for each row. They come first in its vector."""
    width = reader.widths["constraints"]
    for row in table.row[:, None]:
        try:
            values = objective.constraints_at(row)[0]
        except Exception as error:
            if not (objective.skip and can_skip(error)):
                raise
            values = np.full(width, np.nan)
        if len(values) > width:
            raise ConfigError(
                f"The run file {reader.path} belongs to another run: its constraints give {width} "
                f"values for a point, not {len(values)}. Resume with those, or name a new file."
            )
        yield values
