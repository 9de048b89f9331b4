"""Reads what an objective returns: values, residuals, or either within an `Evaluation`."""

import math
from collections.abc import Sequence

import numpy as np

from gapso.errors import ObjectiveError
from gapso.run.evaluation.evaluation import Evaluation, is_list_with_evaluations
from gapso.run.evaluation.objective_values import (
    batch_rows,
    first_value,
    one_row,
    without_extra_names,
)
from gapso.run.evaluation.outputs import read_batch_outputs, read_outputs
from gapso.run.evaluation.values import (
    as_constraints,
    as_numbers,
    batch_values,
    one_value,
    sum_of_squares,
)
from gapso.state.arrays import Array
from gapso.state.columns import Entries
from gapso.state.problem_spec import ProblemSpec
from gapso.state.schema import SIZED
from gapso.state.table import Record, Table, stack_records

_RETURNED = "The objective returned"
_HOLDS = "The constraints of an Evaluation hold"


def read_one(returned: object, problem: ProblemSpec) -> Record:
    """Read what came back for one point."""
    record: Record = {}
    if isinstance(returned, Evaluation):
        if returned.constraints is not None:
            record["constraints"] = as_constraints(returned.constraints, _HOLDS).ravel()
        if returned.outputs is not None:
            record |= read_outputs(returned.outputs)
        returned = returned.value
    if problem.least_squares:
        record["residuals"] = as_numbers(returned, _RETURNED).ravel()
        record["value"] = _sum_of_squares(record["residuals"][None]).item()
    elif problem.objective_set is not None:
        returned, refusal = without_extra_names(returned, problem.objective_set)
        if refusal is not None:
            record = {"outputs": None, **record, "refusal": refusal}
        record["objective_values"] = one_row(returned, problem.objective_set, _RETURNED)
        record["value"] = first_value(record["objective_values"][None]).item()
    else:
        record["value"] = one_value(returned)
    return record


def read_batch(returned: object, count: int, problem: ProblemSpec) -> Table:
    """Read what came back for `count` points: one thing for all, or a list with `Evaluation`s."""
    if is_list_with_evaluations(returned):
        if len(returned) != count:
            raise ObjectiveError(f"{_RETURNED} {len(returned)} Evaluations for {count} points.")
        records = [read_one(one, problem) for one in returned]
        _check_widths(records)
        return table_of(records)
    columns: dict[str, Entries] = {}
    if isinstance(returned, Evaluation):
        if returned.constraints is not None:
            constraints = as_constraints(returned.constraints, _HOLDS)
            columns["constraints"] = _by_point(constraints, count, _HOLDS)
        if returned.outputs is not None:
            columns |= stack_records(read_batch_outputs(returned.outputs, count))
        returned = returned.value
    if problem.objective_set is not None:
        values = batch_rows(returned, count, problem.objective_set, _RETURNED)
        return Table.of_results(first_value(values), objective_values=values, **columns)
    if not problem.least_squares:
        return Table.of_results(batch_values(returned, count), **columns)
    residuals = _by_point(as_numbers(returned, _RETURNED), count, f"{_RETURNED} residuals of")
    columns["residuals"] = Table.residuals.split(residuals)
    return Table.of_results(_sum_of_squares(residuals), **columns)


def table_of(records: Sequence[Record]) -> Table:
    if len(records) == 1 and len(records[0]) == 1:
        # This shortcut is for speed: with a run file, every single value passes through here.
        return Table.of_results(np.array([records[0]["value"]]))
    return Table.of_results(**stack_records(records))


def _sum_of_squares(residuals: Array) -> Array:
    if not residuals.size:
        raise ObjectiveError(f"{_RETURNED} no residuals. Return NaN for a failed evaluation.")
    return sum_of_squares(residuals)


def _by_point(array: Array, count: int, what: str) -> Array:
    if len(np.atleast_1d(array)) != count:
        raise ObjectiveError(
            f"{what} shape {array.shape} for {count} points. With vectorized=True, "
            "each point has a row, so the shape is (n, m)."
        )
    return array.reshape(count, -1)


def _check_widths(records: Sequence[Record]) -> None:
    """Only failed evaluations may have shorter vectors than the others."""
    for name in SIZED:
        widest = max(len(record.get(name, ())) for record in records)
        if any(math.isfinite(one["value"]) and len(one.get(name, ())) < widest for one in records):
            raise ObjectiveError(
                f"{_RETURNED} more {name} for one point than for another. Give as many at each."
            )
