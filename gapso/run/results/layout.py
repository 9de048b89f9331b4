"""The headings and columns that the pandas table, the CSV export and sheets have in common."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from gapso.state.arrays import Mask
from gapso.state.columns import Entries, widened
from gapso.state.objectives import ObjectiveSet
from gapso.state.table import DONE, Table

# The columns that gapso adds to a table or a sheet.
_OWN_HEADINGS = (
    "evaluation",
    "feasible",
    "front",
    "behavior",
    "stage",
    "recipe",
    "iteration",
    "step",
)


def unused_name(name: str, taken: Collection[str]) -> str:
    """A variable keeps its name, and the column that it clashes with gains a _."""
    return unused_name(f"{name}_", taken) if name in taken else name


def value_headings(objectives: ObjectiveSet | None, labels: Collection[str]) -> list[str]:
    """Return "value", or a heading for each of several objectives. `labels` name the variables."""
    if objectives is None:
        return [unused_name("value", labels)]
    return list(output_headings(objectives.labels, [*labels, *_OWN_HEADINGS]).values())


def constraint_headings(count: int) -> list[str]:
    return [f"g{column}" for column in range(count)]


def output_headings(names: Sequence[str], taken: Collection[str]) -> dict[str, str]:
    """Return the column heading for each output. A name that is already taken gets a trailing _.

    A name such as g0 gets one too, because `tell` would read that column as a constraint.
    """
    used = {*taken, *names}
    headings = {}
    for name in names:
        clashes = name in taken or re.fullmatch(r"g\d+", name)
        headings[name] = unused_name(name, used) if clashes else name
        used.add(headings[name])
    return headings


def step_column(table: Table, steps: Mapping[int, str]) -> list[str | None]:
    """Return each row's step, given that of each stage. Where it is unknown, use the recipe."""
    return list(map(steps.get, table.stage.tolist(), table.recipe))


def user_headings(objectives: ObjectiveSet | None, labels: Collection[str]) -> list[str]:
    """Return the headings of the variables and the values. gapso's own columns must avoid them."""
    return [*labels, *value_headings(objectives, labels)]


def result_columns(
    table: Table, labels: Collection[str], objectives: ObjectiveSet | None, on_front: Mask | None
) -> dict[str, Entries]:
    """Return what the objective gave, by heading. `labels` are the names of the variables."""
    values = table.value[:, None]
    if objectives is not None:
        values = widened(table.objective_values, len(objectives))
        values = np.where(table.status[:, None] == DONE, values, np.nan)
    own: dict[str, Entries] = {}
    if count := table.constraints.shape[1]:
        own |= dict(zip(constraint_headings(count), table.constraints.T, strict=True))
        own["feasible"] = table.feasible
    if on_front is not None:
        own["front"] = on_front
    taken = user_headings(objectives, labels)
    columns = dict(zip(value_headings(objectives, labels), values.T, strict=True))
    return columns | {unused_name(name, taken): entries for name, entries in own.items()}
