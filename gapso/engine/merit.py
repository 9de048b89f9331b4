"""The feasibility rules (Deb, 2000), as one number for each point. All ranking goes by it."""

import attrs
import numpy as np

from gapso.state.arrays import Array, Indices
from gapso.state.table import Table

# Feasible values keep their size up to this many times the first values seen.
HEADROOM = 1e6
# The logarithm of any positive float lies within this of zero.
LOG_RANGE = 750.0


def violation(constraints: Array) -> Array:
    """Return each row's total excess over zero; infinity where a value is unknown."""
    total: Array = np.maximum(constraints, 0.0).sum(axis=1)
    return np.where(np.isnan(total), np.inf, total)


@attrs.define
class Merit:
    """Orders points as the feasibility rules do, in bands of one fixed height h.

    Feasible points come first, by objective, with values above h squeezed into (h, 2h). Then
    come infeasible points by violation, in (2h, 4h), and then those whose objective failed too,
    in (4h, 6h). Squeezing by logarithms keeps any order to about twelve digits, so h never has
    to change, and values that a behavior has stored never go stale.
    """

    height: float | None = None

    def __call__(self, objective: Array, constraints: Array) -> Array:
        if constraints.shape[1] == 0:
            return objective
        failed = objective == np.inf
        if self.height is None:
            scale = float(np.abs(objective[~failed]).max(initial=0.0)) or 1.0
            self.height = min(HEADROOM * scale, 1e306)
        height = self.height
        excess = violation(constraints)
        if failed.any():
            # The constraints that are known show the way out, whatever the others would be.
            excess[failed] = np.nansum(np.maximum(constraints[failed], 0.0), axis=1)
        with np.errstate(all="ignore"):
            squeezed = height * (1 + (np.log(objective) - np.log(height)) / (2 * LOG_RANGE))
            penalty = height * (3 + 2 * failed + np.log(excess) / LOG_RANGE)
        return np.where(excess > 0, penalty, np.where(objective > height, squeezed, objective))

    def to_objective(self, merit: float) -> float:
        """Convert a merit back to the objective value. Return infinity for an infeasible point.

        Above `height`, the result is accurate to about twelve digits.
        """
        height = self.height
        if height is None or merit <= height:
            return merit
        if merit >= 2 * height:
            return np.inf
        with np.errstate(over="ignore"):
            return float(np.exp(np.log(height) + 2 * LOG_RANGE * (merit / height - 1)))

    def rate(self, table: Table) -> Table:
        """Give a table of answered rows its column `merit`, and return the table."""
        constraints = vars(table).get("constraints")
        table.merit = table.objective if constraints is None else self(table.objective, constraints)
        return table


def best_first(table: Table) -> Indices:
    """Return the order of answered rows from the best to the worst. Equal rows keep their order."""
    return np.argsort(Merit()(table.objective, table.constraints), kind="stable")
