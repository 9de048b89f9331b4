"""Adds up a table of evaluations by stage: what each one spent, found and gained."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gapso.state.arrays import Array, Indices
from gapso.state.table import FAILED, Table


class Total(NamedTuple):
    """The evaluations of one stage, or of one source outside the stages."""

    first_evaluation: int
    last_evaluation: int
    recipe: str | None
    evaluations: int = 0
    failures: int = 0
    best: float = math.inf
    """The lowest feasible objective, in the sign of a minimization."""
    improvements: int = 0
    """How many improved the best value or, with several objectives, joined the front."""
    gain: float = 0.0


class Totals(NamedTuple):
    """It never changes, and does not depend on how the table was cut into parts."""

    by_owner: Mapping[int | str, Total] = {}
    """By a stage's number or, for evaluations outside the stages, by their source."""
    best: float = math.inf

    def plus(self, table: Table) -> "Totals":
        """Return the totals after further rows, which have their `objective` and their origin."""
        if not len(table):
            return self
        owners, firsts, groups = _owners(table)
        totals = [
            self.by_owner.get(owner) or Total(table.number.item(row), 0, table.recipe[row])
            for owner, row in zip(owners, firsts.tolist(), strict=True)
        ]
        values = np.where(table.usable, table.objective, np.inf)
        if "joined_front" in table:
            improving = np.flatnonzero(table.joined_front)
            decreases = np.zeros(len(improving))
        else:
            improving, decreases = _improvements(values, self.best)
        lasts = np.zeros(len(owners), np.intp)
        np.maximum.at(lasts, groups, table.number)
        bests = np.array([total.best for total in totals])
        np.minimum.at(bests, groups, values)
        gains = np.array([total.gain for total in totals])
        with np.errstate(over="ignore"):
            # This adds one row at a time, so the rounding is the same for any cut.
            np.add.at(gains, groups[improving], decreases)
        counts, failures, improvements = (
            np.bincount(groups[rows], minlength=len(owners)).tolist()
            for rows in (slice(None), table.status == FAILED, improving)
        )
        updated = {
            owner: total._replace(
                last_evaluation=lasts.item(group),
                evaluations=total.evaluations + counts[group],
                failures=total.failures + failures[group],
                best=bests.item(group),
                improvements=total.improvements + improvements[group],
                gain=gains.item(group),
            )
            for group, (owner, total) in enumerate(zip(owners, totals, strict=True))
        }
        return Totals({**self.by_owner, **updated}, min(self.best, float(values.min())))


def _owners(table: Table) -> tuple[list[int | str], Indices, Indices]:
    """Return the distinct owners, the first row of each, and each row's index among them."""
    codes = table.stage.copy()
    outside = codes < 0
    sources: dict[str, int] = {}
    codes[outside] = [-1 - sources.setdefault(one, len(sources)) for one in table.source[outside]]
    distinct, firsts, groups = np.unique(codes, return_index=True, return_inverse=True)
    labels = list(sources)
    return [code if code >= 0 else labels[-1 - code] for code in distinct.tolist()], firsts, groups


def _improvements(values: Array, best: float) -> tuple[Indices, Array]:
    """Return the rows that beat all before them, and by how much. The first value gains 0."""
    before = np.minimum.accumulate(np.append(best, values))[:-1]
    rows = np.flatnonzero(values < before)
    with np.errstate(over="ignore"):
        return rows, np.where(before[rows] < np.inf, before[rows] - values[rows], 0.0)
