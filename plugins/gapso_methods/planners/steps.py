"""What the planners that take named steps have in common."""

from collections.abc import Iterable, Sequence

import gapso

MAX_LABEL = 100


def step_names(labels: Sequence[str | None], usual: Iterable[str]) -> list[str]:
    """Return each step's label, or else its usual name, numbered if another step has that."""
    names: list[str] = []
    for label, name in zip(labels, usual, strict=True):
        if label is None:
            label = gapso.PlannerLayer.free_name(name, lambda one: one not in (*names, *labels))
        elif not (label.strip() and label.isprintable() and len(label) <= MAX_LABEL):
            raise gapso.ConfigError(
                f"The label {label[:MAX_LABEL]!r} must be one line of 1 to {MAX_LABEL} characters."
            )
        elif label in names:
            raise gapso.ConfigError(f"Two steps have the label {label!r}. Give each its own.")
        names.append(label)
    return names


def why_it_runs(place: str, step: gapso.Conditions) -> str:
    """Return a clause for `explain`: the step's place, and the facts that it needs."""
    if not step.if_:
        return place
    needed = " and ".join(map(repr, step.if_))
    return f"{place}, and {needed} hold{'s' * (len(step.if_) == 1)}"
