"""What a resumed run does about edits: it warns, and brings constraint values up to date."""

import re
import warnings

from gapso.run.evaluation.objective import Objective
from gapso.run.runfile.edits import Edits
from gapso.run.runfile.identity import Header, edited_objective
from gapso.run.runfile.options import Checkpoint
from gapso.run.runfile.reader import Reader
from gapso.run.runfile.rechecking import NeedsObjective, Recheck
from gapso.run.runfile.writer import Writer

MOST_NAMED = 3
NEW_CONSTRAINTS = "constraints"
"""The value of the key `corrected` after the constraint values have been replaced."""


def take_edits(
    reader: Reader, writer: Writer, given: Header, edits: Edits, checkpoint: Checkpoint
) -> list[str]:
    """Deal with what was edited since the last call, and return the remarks for the result."""
    when = f"after evaluation {reader.count:,}"
    doubts = []
    if files := edited_objective(reader.header, given):
        doubts.append(f"The objective's code in {', '.join(files)} was edited {when}.")
    elif names := edits.changed("objective"):
        doubts.append(f"The objective or its data ({_first_names(names)}) changed {when}.")
    if names := edits.changed("options"):
        doubts.append(f"An option of a choice ({_first_names(names)}) changed {when}.")
    recheck = None
    if checkpoint.objective is not None and (names := edits.changed("constraints")):
        change = f"A constraint or its data ({_first_names(names)}) changed {when}"
        recheck, doubt = _check_constraints(reader, checkpoint.objective, edits, change)
        doubts += filter(None, [doubt])
    remarks = [] if checkpoint.same_objective else doubts
    if remarks:
        warnings.warn(
            f"{' '.join(remarks)} gapso keeps the values in {reader.path}, and assumes that they "
            "are still correct. If they are not, stop and name a new run file.",
            stacklevel=1,
        )
    if recheck is not None:
        remarks.append(f"{change}, so the constraints were evaluated again.")
        warnings.warn(f"{remarks[-1]} The objective's values are kept.", stacklevel=1)
        # Values and digests are written in one commit, so they still agree after a crash.
        recheck.queue_values(writer)
        header: dict[str, object] = {"corrected": NEW_CONSTRAINTS, "optima": [], "ending": None}
        writer.set(
            **header, watched=edits.to_store(), remarks=[*reader.header["remarks"], *remarks]
        )
        writer.commit(sync=True)
        reader.header.update(header)
    return remarks


def _check_constraints(
    reader: Reader, objective: Objective, edits: Edits, change: str
) -> tuple[Recheck | None, str | None]:
    """Return the check if it found new values, and a warning if the stored ones may be wrong."""
    recheck = Recheck(reader, objective)
    if not recheck.count:
        return None, None
    try:
        if (name := edits.shared_state()) is not None:
            raise NeedsObjective(f"it shares {name} with the objective")
        differs = recheck.differs_at_a_few()
        if not (differs or recheck.is_cheap):
            return None, f"{change}, but gave the same values at a few earlier points."
        if not recheck.is_cheap:
            warnings.warn(f"{change}. Evaluating it at {recheck.count:,} points.", stacklevel=1)
        return recheck if recheck.differs_anywhere() else None, None
    except NeedsObjective as reason:
        return None, (
            f"{change}. It cannot be evaluated again without the objective ({reason}), so an "
            "earlier point that counts as feasible may break it."
        )


def _first_names(names: list[str]) -> str:
    short = list(dict.fromkeys(re.sub(r"\S*<locals>\.", "", name) for name in names))
    return ", ".join(short[:MOST_NAMED]) + (" and more" if len(short) > MOST_NAMED else "")
