"""The table of evaluations behaves as a list of its rows would."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapso.engine.merit import best_first
from gapso.state.growing import GrowingTable
from gapso.state.schema import Conflict, Schema
from gapso.state.table import DONE, FAILED, PENDING, Table, stack_records, stretches

NUMBERS = st.integers(-3, 3).map(float)
RECORD = st.fixed_dictionaries(
    {"value": NUMBERS | st.sampled_from([np.nan, np.inf]), "x": st.tuples(NUMBERS)},
    optional={
        "constraints": st.lists(NUMBERS, min_size=1, max_size=3),
        "residuals": st.lists(NUMBERS, min_size=1, max_size=2).map(np.array),
        "outputs": st.dictionaries(st.sampled_from("ab"), NUMBERS | st.text("xy"), min_size=1),
        "error": st.just("ValueError"),
    },
)
BATCH = st.lists(RECORD, min_size=1, max_size=3)
BATCHES = st.lists(BATCH, min_size=1, max_size=10)


def table_of(records):
    return Table.of_results(**stack_records(records))


def rows_of(table):
    """Describes each row in a way that does not depend on the other rows."""
    return [
        (
            table.status[row],
            repr(table.value[row]),
            table.x[row].tolist(),
            [value for value in table.constraints[row] if not np.isnan(value)],
            repr(table.residuals[row]),
            table.outputs[row],
            table.error[row],
        )
        for row in range(len(table))
    ]


def rows_one_by_one(records):
    return [rows_of(table_of([record]))[0] for record in records]


@given(BATCHES)
def test_joined_tables_keep_every_row_whatever_columns_each_has(batches):
    expected = rows_one_by_one([record for batch in batches for record in batch])
    tables = list(map(table_of, batches))
    assert rows_of(Table.concat(tables)) == expected
    growing = GrowingTable(vars(Table.concat(tables)), Table.pending(0, x=np.empty((0, 1))))
    for table in tables:
        growing.append(table)
    assert rows_of(growing.table.take(slice(growing.count))) == expected


@given(st.lists(RECORD, min_size=1, max_size=6), st.randoms())
def test_rows_may_be_put_in_any_order_and_the_others_stay_pending(records, random):
    order = random.sample(range(len(records)), len(records))
    table = Table.pending(len(records))
    for count, row in enumerate(order):
        assert (table.count(PENDING), table.is_complete) == (len(records) - count, False)
        table.put(np.array([row]), table_of([records[row]]))
    assert table.is_complete
    assert rows_of(table.take(np.array(order))) == rows_one_by_one(records[row] for row in order)


def test_every_kind_of_failure_gets_one_status_and_one_value():
    table = Table.of_results(np.array([1e308, 1e308, np.nan, np.inf, -np.inf]))
    assert table.status.tolist() == [DONE, DONE, FAILED, FAILED, FAILED]
    assert np.isnan(table.value[2:]).all()


@given(st.lists(st.tuples(NUMBERS | st.just(np.inf), NUMBERS), min_size=1, max_size=8))
def test_feasible_rows_rank_by_value_then_infeasible_ones_by_violation_then_failures(rows):
    def rank(index):
        value, constraint = rows[index]
        if value == np.inf:
            return (2, constraint) if constraint > 0 else (3, 0)
        return (1, constraint) if constraint > 0 else (0, value)

    objective, constraints = np.array(rows).T
    table = Table.pending(len(rows), objective=objective, constraints=constraints[:, None])
    assert best_first(table).tolist() == sorted(range(len(rows)), key=rank)


def test_only_failures_may_be_narrower_once_an_evaluation_has_succeeded():
    schema = Schema()
    schema.adopt(table_of([{"value": np.nan, "constraints": [1.0]}]))
    wider = table_of([{"value": 0.0, "constraints": [1.0, 2.0]}])
    assert schema.conflict(wider) is None
    schema.adopt(wider)
    assert schema.conflict(table_of([{"value": 0.0}])) == Conflict("constraints", 0, 2)
    widest = table_of([{"value": np.nan, "constraints": [1.0] * 3}])
    assert schema.conflict(widest) == Conflict("constraints", 3, 2)
    failure = table_of([{"value": np.nan}])
    assert schema.conflict(failure) is None
    schema.adopt(failure)
    assert np.isnan(failure.constraints).tolist() == [[True, True]]


@pytest.mark.parametrize(("labels", "lengths"), [([], []), ([1], [1]), ([1, 1, 0, 1], [2, 1, 1])])
def test_stretches_are_the_runs_of_equal_entries(labels, lengths):
    assert [part.stop - part.start for part in stretches(np.array(labels))] == lengths
