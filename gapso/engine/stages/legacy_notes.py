"""Honours planners written for release 0.1, which steered behaviors through a stage's `notes`."""

from gapso.components.planner import Stage

_HINTS = {
    "rival": "rival",
    "sigma_factor": "step_factor",
    "patience": "patience",
    "batch": "batch",
    "screened": "model_fits",
}


def read_notes(stage: Stage) -> None:
    if stage.notes.get("impatient"):
        stage.hints.patience = 0
    for note in stage.notes.keys() & _HINTS.keys():
        # The same word may be a user's own note, with a value of any kind.
        if isinstance(value := stage.notes[note], int | float):
            setattr(stage.hints, _HINTS[note], value)


def write_notes(stage: Stage) -> None:
    if isinstance(stage.notes.get("screened"), int | float):
        stage.notes["screened"] = stage.hints.model_fits
    if stage.notes.get("impatient") and stage.reason not in (None, "stalled", "coupled"):
        stage.notes["kinked"] = stage.reason == "kinked"
