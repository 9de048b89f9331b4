"""Points on their way to the objective, and who asked for them."""

from collections.abc import Generator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from gapso.components.observer import Iteration
from gapso.state.arrays import Array, Indices, Mask
from gapso.state.columns import Entries
from gapso.state.swarm import StageState
from gapso.state.table import Table


@attrs.frozen(eq=False)
class Source:
    """A behavior in a stage, or anything else that spends evaluations."""

    label: str
    is_behavior: bool = False
    stage: int | None = None
    state: StageState | None = None
    recipe: str | None = None
    wants: frozenset[str] = frozenset()
    """The names of the derivative columns that this source requests, such as "gradient"."""
    as_given: bool = False
    """Whether its points are evaluated without being moved onto the linear equalities."""


Attribution: TypeAlias = list[tuple[Source, int]]
"""The source of each row of a batch, as (source, number of consecutive rows). It is empty for rows
that nobody asked for, which cost no budget."""


Wants: TypeAlias = Sequence[frozenset[str]]
"""For each row of a batch, the columns of derivatives that its source asks for."""


def select_attribution(attribution: Attribution, rows: Indices | Mask) -> Attribution:
    """Return the attribution of some of the rows, which must stay in order."""
    owners = np.repeat(np.arange(len(attribution)), [count for _, count in attribution])[rows]
    counts = np.bincount(owners, minlength=len(attribution)).tolist()
    return [(source, n) for (source, _), n in zip(attribution, counts, strict=True) if n]


def attribution_of(table: Table) -> Attribution:
    """Return the attribution of stored rows, which must be all paid for or all told unasked."""
    if not table.paid[0]:
        return []
    columns = (table.source, table.is_behavior.tolist(), table.stage.tolist(), table.recipe)
    return [
        (Source(label, is_behavior, None if stage < 0 else stage, recipe=recipe), len(list(rows)))
        for (label, is_behavior, stage, recipe), rows in groupby(zip(*columns, strict=True))
    ]


def source_columns(sources: Sequence[Source]) -> dict[str, Entries]:
    """Return the columns of a table whose rows were asked for by these sources."""
    return {
        "source": Table.source.stack([source.label for source in sources]),
        "is_behavior": Table.is_behavior.stack([source.is_behavior for source in sources]),
        "stage": Table.stage.stack([source.stage for source in sources]),
        "recipe": Table.recipe.stack([source.recipe for source in sources]),
    }


class Batch(NamedTuple):
    """New points (n, D) that must be paid for."""

    x: Array
    attribution: Attribution


class Tick(NamedTuple):
    """A pause between iterations, at which the run may be watched or stopped."""

    counts: bool
    """False after swarms were only placed."""
    iterations: list[Iteration]


Evaluating: TypeAlias = Generator[Batch, Table, Table]
"""Yields batches and is sent their evaluations. It returns a row for each point that it was given,
with the point as evaluated and its merit."""
