"""Reads what an objective returns: values, residuals, or either within an `Evaluation`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gapso.errors import ObjectiveError
from gapso.run.evaluation.evaluation import Evaluation, is_list_with_evaluations
from gapso.run.evaluation.gradients import ONE_OBJECTIVE_ONLY, by_point, read_gradient, read_rows
from gapso.run.evaluation.objective_values import (
    batch_rows,
    first_value,
    one_row,
    without_extra_names,
)
from gapso.run.evaluation.outputs import read_batch_outputs, read_outputs
from gapso.run.evaluation.residuals import masked_entries, needs_reading_by_point, read_residuals
from gapso.run.evaluation.values import (
    as_constraints,
    as_numbers,
    batch_values,
    one_value,
)
from gapso.state.arrays import Array
from gapso.state.columns import Entries
from gapso.state.problem_spec import ProblemSpec
from gapso.state.schema import SIZED
from gapso.state.table import DONE, Record, Table, stack_records

_RETURNED = "The objective returned"
_HOLDS = "The constraints of an Evaluation hold"
_OWN_GRADIENTS = "The constraint_gradients of an Evaluation"


def read_one(returned: object, problem: ProblemSpec) -> Record:
    """Read what came back for one point."""
    record: Record = {}
    whole = returned
    if isinstance(returned, Evaluation):
        if returned.constraints is not None:
            record["constraints"] = as_constraints(returned.constraints, _HOLDS).ravel()
        if returned.outputs is not None:
            record |= read_outputs(returned.outputs)
        returned = returned.value
    if problem.least_squares:
        record |= _residual_record(returned, problem)
    elif problem.objective_set is not None:
        returned, refusal = without_extra_names(returned, problem.objective_set)
        if refusal is not None:
            record = {"outputs": None, **record, "refusal": refusal}
        record["objective_values"] = one_row(returned, problem.objective_set, _RETURNED)
        record["value"] = first_value(record["objective_values"][None]).item()
    else:
        record["value"] = one_value(returned)
    if isinstance(whole, Evaluation) and math.isfinite(record["value"]):
        record |= read_derivatives(whole, problem)
    return record


def _residual_record(returned: object, problem: ProblemSpec) -> Record:
    residuals = read_residuals(returned, _RETURNED)
    record: Record = {"residuals": residuals, "value": _misfit(residuals[None], problem).item()}
    return record if masked_entries(returned) is None else record | {"masked": True}


def read_derivatives(evaluation: Evaluation, problem: ProblemSpec) -> Record:
    """Read the derivatives in the successful evaluation of one point."""
    record: Record = {}
    if evaluation.gradient is not None:
        record["gradient"] = read_gradient(evaluation.gradient, evaluation.value, problem)
    if evaluation.constraint_gradients is not None:
        if evaluation.constraints is None:
            raise ObjectiveError(
                "An Evaluation has constraint_gradients, but no constraints. For an entry of the "
                "argument constraints, give scipy's NonlinearConstraint with its jac."
            )
        count = as_constraints(evaluation.constraints, _HOLDS).size
        rows = read_rows(evaluation.constraint_gradients, count, problem.space, _OWN_GRADIENTS)
        record["constraint_gradients"] = rows.real.ravel()
    return record


def split(returned: Any, count: int) -> list[Evaluation]:
    """Turn what came back for `count` points into an `Evaluation` for each, without outputs."""
    if is_list_with_evaluations(returned):
        return [one if isinstance(one, Evaluation) else Evaluation(one) for one in returned]
    whole = returned if isinstance(returned, Evaluation) else Evaluation(returned)
    names = ("value", "constraints", "gradient", "constraint_gradients")
    given = {name: getattr(whole, name) for name in names if getattr(whole, name) is not None}
    for name in given.keys() & {"value", "constraints"} if count == 1 else ():
        if not hasattr(given[name], "__len__") or getattr(given[name], "ndim", 1) == 0:
            given[name] = [given[name]]
    parts = {name: by_point(one, count, f"The {name}") for name, one in given.items()}
    return [Evaluation(**{name: parts[name][row] for name in parts}) for row in range(count)]


def derivative_columns(returned: Any, table: Table, problem: ProblemSpec) -> dict[str, Entries]:
    """Return the columns of the derivatives that came back with the points of a table."""
    listed = returned if is_list_with_evaluations(returned) else [returned]
    evaluations = [one for one in listed if isinstance(one, Evaluation)]
    if all(one.gradient is None and one.constraint_gradients is None for one in evaluations):
        return {}
    if problem.objective_set is not None:
        raise ObjectiveError(ONE_OBJECTIVE_ONLY)
    rows = zip(split(returned, len(table)), table.status == DONE, strict=True)
    return stack_records([read_derivatives(one, problem) if done else {} for one, done in rows])


def read_batch(returned: object, count: int, problem: ProblemSpec) -> Table:
    """Read what came back for `count` points: one thing for all, or a list with `Evaluation`s."""
    if is_list_with_evaluations(returned):
        if len(returned) != count:
            raise ObjectiveError(f"{_RETURNED} {len(returned)} Evaluations for {count} points.")
        records = [read_one(one, problem) for one in returned]
        _check_widths(records)
        return table_of(records)
    table = _read_whole_batch(returned, count, problem)
    if isinstance(returned, Evaluation):
        table = table.with_columns(**derivative_columns(returned, table, problem))
    return table


def _read_whole_batch(returned: object, count: int, problem: ProblemSpec) -> Table:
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
    if needs_reading_by_point(returned):
        records = [
            _residual_record(one, problem)
            for one in by_point(returned, count, "The array of residuals")
        ]
        return table_of(records).with_columns(**columns)
    residuals = _by_point(as_numbers(returned, _RETURNED), count, f"{_RETURNED} residuals of")
    columns["residuals"] = Table.residuals.split(residuals)
    return Table.of_results(_misfit(residuals, problem), **columns)


def table_of(records: Sequence[Record]) -> Table:
    if len(records) == 1 and len(records[0]) == 1:
        # This shortcut is for speed: with a run file, every single value passes through here.
        return Table.of_results(np.array([records[0]["value"]]))
    if len(records) == 1 and records[0].keys() == {"value", "gradient"}:
        # So does every point of a descent with a gradient.
        gradient = np.empty(1, object)
        gradient[0] = records[0]["gradient"]
        return Table.of_results(np.array([records[0]["value"]]), gradient=gradient)
    return Table.of_results(**stack_records(records))


def _misfit(residuals: Array, problem: ProblemSpec) -> Array:
    if not residuals.size:
        raise ObjectiveError(f"{_RETURNED} no residuals. Return NaN for a failed evaluation.")
    return problem.fit_loss.total(residuals)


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
        complete = [one for one in records if math.isfinite(one["value"]) and "masked" not in one]
        if any(len(one.get(name, ())) < widest for one in complete):
            raise ObjectiveError(
                f"{_RETURNED} more {name} for one point than for another. Give as many at each."
            )
