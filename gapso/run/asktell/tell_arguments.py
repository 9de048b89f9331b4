"""Checks the arguments of `Optimizer.tell`."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gapso.errors import ConfigError, ObjectiveError
from gapso.run.evaluation.evaluation import Evaluation, is_list_with_evaluations
from gapso.run.evaluation.gradients import by_point, from_pair
from gapso.run.evaluation.missing_data import masked_by_model
from gapso.run.evaluation.objective_values import batch_rows, first_value
from gapso.run.evaluation.outputs import read_batch_outputs, read_outputs
from gapso.run.evaluation.residuals import masked_entries, needs_reading_by_point, read_residuals
from gapso.run.evaluation.returns import derivative_columns
from gapso.run.evaluation.values import as_constraints, as_numbers
from gapso.run.results.layout import unused_name, user_headings, value_headings
from gapso.run.runfile.schema import storable
from gapso.run.session import Session
from gapso.state.arrays import Array
from gapso.state.columns import Entries
from gapso.state.points import labels_of
from gapso.state.problem_spec import ProblemSpec
from gapso.state.schema import Conflict
from gapso.state.space import Space
from gapso.state.table import DONE, Record, Table, stack_records
from gapso.state.variables import is_number


def read_tell(session: Session, points: Any, values: Any, constraints: Any) -> Table:
    rows = read_rows(session.space, points, "tell")
    count = len(rows)
    if session.problem.least_squares and (values is None or isinstance(values, str)):
        raise ConfigError("In least squares, tell needs the residuals: a row for each point.")
    values, constraints = _from_table(
        session.problem, points, _listed(values), _listed(constraints)
    )
    if session.problem.jac:
        values = _from_pairs(values, count, session.problem.least_squares)
    columns: dict[str, Entries] = {"row": rows, **stack_records(_outputs_of(values, count))}
    whole = values
    values, constraints = _from_evaluations(values, constraints)
    if session.problem.least_squares and count:
        if needs_reading_by_point(values):
            values = _residuals_by_point(values, count, session.schema.widths["residuals"])
        residuals = _by_point(values, count, "residuals")
        columns["residuals"] = Table.residuals.split(residuals)
        values = session.problem.fit_loss.total(residuals) if residuals.size else np.empty(0)
    if (objectives := session.problem.objective_set) is not None:
        try:
            columns["objective_values"] = batch_rows(values, count, objectives, "tell got")
        except ObjectiveError as error:
            raise ConfigError(str(error)) from None
        values = first_value(columns["objective_values"])
    values = _numbers(values, "values")
    if values.size != count or (count and max(values.shape, default=1) != count):
        raise ConfigError(
            f"tell got {count} points, but values of shape {values.shape}. Give one value a point."
        )
    if constraints is not None and count:
        columns["constraints"] = _by_point(constraints, count, "constraints")
    table = told_table(values.reshape(count), **columns)
    if (conflict := session.schema.conflict(table)) is not None:
        raise ConfigError(_explained(conflict))
    return table.with_columns(**_derivatives(whole, table, session.problem))


def _from_pairs(values: Any, count: int, is_fit: bool) -> Any:
    """Read a list with a pair for each point, or one pair for all. Leave plain values alone."""

    def is_pair(given: Any, of_one_point: bool = True) -> bool:
        if of_one_point and not is_fit:
            return isinstance(given, tuple | list) and len(given) == 2
        # Two plain numbers are two residuals, or the values of two points.
        return isinstance(given, tuple) and len(given) == 2 and not is_number(given[1])

    if isinstance(values, list) and len(values) == count:
        return [from_pair(one) if is_pair(one) else one for one in values]
    if isinstance(values, tuple) and len(values) == count and all(map(is_pair, values)):
        return list(map(from_pair, values))
    return from_pair(values) if is_pair(values, count == 1) else values


def _residuals_by_point(values: Any, count: int, known: int) -> list[Array]:
    """Read masked or complex residuals. A point that its model has masked gets a single NaN."""
    each = [values] if count == 1 else by_point(values, count, "The array of residuals")
    rows = [read_residuals(one, "tell got residuals") for one in each]
    has_failed = masked_by_model(
        counts=np.array([len(row) for row in rows]),
        is_done=np.array([np.isfinite(row).all() for row in rows]),
        is_masked=np.array([masked_entries(one) is not None for one in each]),
        known=known,
    )
    pairs = zip(rows, has_failed, strict=True)
    return [np.array([np.nan]) if failed else row for row, failed in pairs]


def _derivatives(values: Any, table: Table, problem: ProblemSpec) -> dict[str, Entries]:
    try:
        if len(table) == 1 and isinstance(values, Evaluation):
            # One point's derivatives may come with an axis for the points, or without.
            with contextlib.suppress(ObjectiveError):
                return derivative_columns([values], table, problem)
        return derivative_columns(values, table, problem) if len(table) else {}
    except ObjectiveError as error:
        raise ConfigError(str(error)) from None


def told_table(values: Array, **columns: Entries) -> Table:
    """Return the table of told values. Failures whose constraints are all NaN have none."""
    table = Table.of_results(values, **columns)
    if "constraints" in table:
        unknown = not table.count(DONE) and np.isnan(table.constraints).all()
        if unknown or not table.constraints.size:
            return table.without("constraints")
    return table


def _explained(conflict: Conflict) -> str:
    name, given, known = conflict
    if name != "constraints":
        return (
            f"An evaluation gave {given:,} {name}, but earlier ones gave {known:,}. "
            "Give the same number at every point, with NaN where the model fails."
        )
    if not given:
        return "tell needs constraints=, since earlier points came with constraint values."
    return (
        f"tell got {given} constraint values a point, but earlier points had {known}. "
        "Give as many every time, with NaN for a value that is unknown."
    )


def read_rows(space: Space, points: Any, what: str) -> Array:
    """Return points as rows, which may lie outside the bounds."""
    rows = space.read(_listed(points), what)
    if not (valid := storable(space, rows)).all():
        index = int(valid.argmin())
        where = f"{what}, row {index + 1} of {len(rows)}" if len(rows) > 1 else what
        if (missing := np.isnan(rows[index])).any():
            raise ConfigError(
                f"{where}: the variable {space.labels[missing.argmax()]} is nan. "
                "Give a number within its bounds, or leave the point out."
            )
        space.checked(rows[[index]], where)
    return rows


def _listed(given: Any) -> Any:
    return list(given) if isinstance(given, Iterator) else given


def _from_table(
    problem: ProblemSpec, points: Any, values: Any, constraints: Any
) -> tuple[Any, Any]:
    """Take what a DataFrame or Series holds beside the points, as `to_dataframe` names it."""
    space = problem.space
    objectives = problem.objective_set
    labels = labels_of(points) or []
    if values is None or (labels and isinstance(values, str)):
        names = [values] if values else value_headings(objectives, space.labels)
        for name in names:
            if name not in labels:
                table = f"a column {name!r} in the table, or " if labels else ""
                raise ConfigError(
                    f"tell needs {table}the values, with NaN for a failed evaluation."
                )
        taken = user_headings(objectives, space.labels)
        headings = (unused_name(f"g{column}", taken) for column in itertools.count())
        columns = list(itertools.takewhile(labels.__contains__, headings))
        values = points[names[0]] if len(names) == 1 else _without_labels(points[names])
        constraints = points[columns] if columns and constraints is None else constraints
    if objectives is not None and set(labels_of(values) or ()) == set(objectives.labels):
        values = values[objectives.labels]
    return _aligned(points, values), _aligned(points, constraints)


def _without_labels(table: Any) -> Any:
    """Convert a pandas object to an array, and replace each missing value by NaN."""
    return table.astype(object).where(table.notna(), np.nan).to_numpy()


def _aligned(points: Any, given: Any) -> Any:
    """Pair the rows of two pandas objects by their labels, where they have the same ones."""
    if not hasattr(type(given), "iloc"):
        return given
    if hasattr(type(points), "columns") and hasattr(type(points), "iloc"):
        index = points.index
        if index.is_unique and len(index) == len(given) and set(index) == set(given.index):
            given = given.loc[index]
    # pandas' own missing value is not a float.
    with contextlib.suppress(TypeError, ValueError):
        if given.isna().to_numpy().any():
            return _without_labels(given)
    return given.tolist() if given.ndim == 1 else given


def _outputs_of(values: Any, count: int) -> list[Record]:
    """Return a record for each point; none at all if no `Evaluation` is among the values."""
    if isinstance(values, Evaluation) and values.outputs is not None:
        return read_batch_outputs(values.outputs, count)
    if not is_list_with_evaluations(values):
        return []
    given = [one.outputs if isinstance(one, Evaluation) else None for one in values]
    return [{} if outputs is None else read_outputs(outputs) for outputs in given]


def _from_evaluations(values: Any, constraints: Any) -> tuple[Any, Any]:
    if isinstance(values, Evaluation):
        own: Any = values.constraints
        values = values.value
    elif is_list_with_evaluations(values):
        listed = [one if isinstance(one, Evaluation) else Evaluation(one) for one in values]
        values = [one.value for one in listed]
        own = [np.nan if one.constraints is None else one.constraints for one in listed]
        own = own if any(one.constraints is not None for one in listed) else None
    else:
        return values, constraints
    if own is not None and constraints is not None:
        raise ConfigError(
            "tell got constraints both in an Evaluation and as constraints=. Give one."
        )
    return values, constraints if own is None else own


def _numbers(given: Any, name: str) -> Array:
    read = as_constraints if name == "constraints" else as_numbers
    try:
        return read(given, f"tell got {name}")
    except ObjectiveError as error:
        raise ConfigError(str(error)) from None


def _by_point(given: Any, count: int, name: str) -> Array:
    """Return (count, m). In a list, a lone NaN stands for the row of a failed evaluation."""
    if count > 1 and isinstance(given, list | tuple) and len(given) == count:
        lines = [_numbers(line, name).ravel() for line in given]
        widths = {len(line) for line in lines if len(line) != 1 or np.isfinite(line[0])}
        if len(widths) > 1:
            raise ConfigError(
                f"tell got {max(widths):,} {name} for one point, but {min(widths):,} for another. "
                "Give as many for each, or a single NaN for a failed evaluation."
            )
        return np.array([np.resize(line, max(widths, default=1)) for line in lines])
    array = _numbers(given, name)
    if count > 1 and array.size and (array.ndim == 0 or len(array) != count):
        raise ConfigError(
            f"tell got {count} points, but {name} of shape {array.shape}. "
            f"Give shape ({count},) or ({count}, m)."
        )
    return array.reshape(count, -1 if array.size else 0)
