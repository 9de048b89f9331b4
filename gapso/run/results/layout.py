"""The headings and columns that the pandas table, the CSV export and sheets have in common."""

import re
from collections.abc import Collection, Mapping, Sequence

from gapso.state.columns import Entries
from gapso.state.objectives import ObjectiveSet
from gapso.state.table import Table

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


def result_columns(table: Table, labels: Collection[str]) -> dict[str, Entries]:
    """Return what the objective gave, by heading. `labels` are the names of the variables."""
    columns = {"value": table.value}
    if count := table.constraints.shape[1]:
        columns |= dict(zip(constraint_headings(count), table.constraints.T, strict=True))
        columns["feasible"] = table.feasible
    return {unused_name(name, labels): entries for name, entries in columns.items()}
