"""A run's evaluations as a pandas table."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from gapso.config.optional import import_optional
from gapso.run.results.evaluations import RunTable
from gapso.run.results.layout import (
    output_headings,
    result_columns,
    step_column,
    unused_name,
    user_headings,
)
from gapso.state.arrays import Array
from gapso.state.table import Table
from gapso.state.variables import Choice, Integer, Variable

if TYPE_CHECKING:
    from pandas import DataFrame


def data_frame(run: RunTable, steps: Mapping[int, str]) -> "DataFrame":
    pandas = import_optional("pandas", "result.to_dataframe()")
    if run.omission:
        warnings.warn(run.omission, stacklevel=3)
    table = run.evaluations
    text_or_none = None if any(table.recipe) else object
    origin = {
        "behavior": pandas.Series(table.source.tolist(), dtype=str),
        "stage": pandas.arrays.IntegerArray(table.stage.astype(np.int64), table.stage < 0),
        "recipe": pandas.Series(table.recipe.tolist(), dtype=text_or_none),
        "iteration": table.iteration,
        "step": pandas.Series(step_column(table, steps), dtype=text_or_none),
    }
    variables = zip(run.labels, run.variables, table.row.T, strict=True)
    taken = user_headings(run.objectives, run.labels)
    results = {
        unused_name("evaluation", taken): table.number,
        **{label: _column(variable, values) for label, variable, values in variables},
        **result_columns(table, run.labels, run.objectives, run.on_front),
    }
    origin = {unused_name(name, taken): column for name, column in origin.items()}
    headings = output_headings(Table.outputs.names(table.outputs), [*results, *origin])
    outputs = {
        heading: _output_column(Table.outputs.values(table.outputs, name))
        for name, heading in headings.items()
    }
    return pandas.DataFrame(results | outputs | origin)


def _output_column(values: list[object]) -> object:
    pandas = import_optional("pandas", "result.to_dataframe()")
    # Left to itself, pandas would turn these whole numbers into floats, which lose digits.
    if any(type(value) is int and abs(value) >= 2**63 for value in values):
        return pandas.Series(values, dtype=object)
    has_gaps_in_integers = set(map(type, values)) == {int, type(None)}
    return pandas.Series(values, dtype="Int64" if has_gaps_in_integers else None)


def _column(variable: Variable, values: Array) -> object:
    if isinstance(variable, Choice):
        # Left to infer one type for all, pandas would make None into NaN and 1 into 1.0.
        kinds = {type(option) for option in variable.options}
        alike = len(kinds) == 1 and kinds <= {bool, int, float, str}
        options = np.fromiter(variable.options, dtype=object)
        pandas = import_optional("pandas", "result.to_dataframe()")
        chosen = pandas.Series(options[values.astype(np.intp)], dtype=object)
        return chosen.infer_objects() if alike else chosen
    # What was told of an experiment need not be whole.
    whole = isinstance(variable, Integer) and (values == np.rint(values)).all()
    return values.astype(np.int64) if whole else values
