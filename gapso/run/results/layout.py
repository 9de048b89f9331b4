"""The headings and columns that the pandas table, the CSV export and sheets have in common."""

from collections.abc import Collection

from gapso.state.columns import Entries
from gapso.state.table import Table


def unused_name(name: str, taken: Collection[str]) -> str:
    """A variable keeps its name, and the column that it clashes with gains a _."""
    return unused_name(f"{name}_", taken) if name in taken else name


def constraint_headings(count: int) -> list[str]:
    return [f"g{column}" for column in range(count)]


def result_columns(table: Table, labels: Collection[str]) -> dict[str, Entries]:
    """Return what the objective gave, by heading. `labels` are the names of the variables."""
    columns = {"value": table.value}
    if count := table.constraints.shape[1]:
        columns |= dict(zip(constraint_headings(count), table.constraints.T, strict=True))
        columns["feasible"] = table.feasible
    return {unused_name(name, labels): entries for name, entries in columns.items()}
