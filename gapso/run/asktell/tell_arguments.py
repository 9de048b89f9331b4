"""Checks the arguments of `Optimizer.tell`."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gapso.errors import ConfigError, ObjectiveError
from gapso.run.evaluation.evaluation import Evaluation
from gapso.run.evaluation.values import as_limits, as_numbers, sum_of_squares
from gapso.run.results.evaluations import unused_name
from gapso.run.runfile.outside import Told
from gapso.run.runfile.schema import storable
from gapso.run.session import Session
from gapso.state.arrays import Array
from gapso.state.points import labels_of
from gapso.state.space import Space


def read_tell(session: Session, points: Any, values: Any, constraints: Any) -> Told:
    rows = read_rows(session.space, points, "tell")
    if session.settings.problem.least_squares and (values is None or isinstance(values, str)):
        raise ConfigError("In least squares, tell needs the residuals: a row for each point.")
    values, constraints = _from_table(session.space, points, _listed(values), _listed(constraints))
    values, constraints = _from_evaluations(values, constraints)
    count, residuals = len(rows), None
    if session.settings.problem.least_squares and count:
        residuals = _by_point(values, count, "residuals")
        values = sum_of_squares(residuals) if residuals.size else np.empty(0)
        residuals = residuals if np.isfinite(values).any() else None
        session.check_residuals(residuals)
    values = _numbers(values, "values")
    if values.size != count or (count and max(values.shape, default=1) != count):
        raise ConfigError(
            f"tell got {count} points, but values of shape {values.shape}. Give one value a point."
        )
    values = values.reshape(count)
    limits = (
        None if constraints is None or not count else _by_point(constraints, count, "constraints")
    )
    return Told(rows, values, checked_constraints(session, limits, values), residuals)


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


def _from_table(space: Space, points: Any, values: Any, constraints: Any) -> tuple[Any, Any]:
    """Take what a DataFrame or Series holds beside the points, as `to_dataframe` names it."""
    labels = labels_of(points) or []
    if values is None or (labels and isinstance(values, str)):
        name = values or unused_name("value", space.labels)
        if name not in labels:
            table = f"a column {name!r} in the table, or " if labels else ""
            raise ConfigError(f"tell needs {table}the values, with NaN for a failed evaluation.")
        limits = (unused_name(f"g{column}", space.labels) for column in itertools.count())
        columns = list(itertools.takewhile(labels.__contains__, limits))
        values = points[name]
        constraints = points[columns] if columns and constraints is None else constraints
    return _aligned(points, values), _aligned(points, constraints)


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
            return given.astype(object).where(given.notna(), np.nan).to_numpy()
    return given.tolist() if given.ndim == 1 else given


def _from_evaluations(values: Any, constraints: Any) -> tuple[Any, Any]:
    if isinstance(values, Evaluation):
        values, own = values.value, values.constraints
    elif isinstance(values, list | tuple) and Evaluation in set(map(type, values)):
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
    read = as_limits if name == "constraints" else as_numbers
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


def checked_constraints(session: Session, limits: Array | None, values: Array) -> Array | None:
    """Return constraint values (n, m) if they are as many as earlier points had."""
    if limits is None and not session.columns:
        return None
    known, all_failed = session.columns, not np.isfinite(values).any()
    if limits is None or not limits.size or (all_failed and np.isnan(limits).all()):
        if known and not all_failed:
            raise ConfigError(
                "tell needs constraints=, since earlier points came with constraint values."
            )
        return None
    if known is None and session.result().success:
        known = 0
    if known not in (None, limits.shape[1]):
        raise ConfigError(
            f"tell got {limits.shape[1]} constraint values a point, but earlier points had "
            f"{known}. Give as many every time, with NaN for a value that is unknown."
        )
    return limits
