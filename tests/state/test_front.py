import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapso.state import dominance
from gapso.state import front as fronts
from gapso.state.table import Table

NO_LIMITS = np.full(2, np.inf)


def table_of(objectives, feasible):
    x = np.arange(len(objectives), dtype=float)[:, None]
    constraints = np.where(feasible, -1.0, 1.0)[:, None]
    return Table.of_results(objectives[:, 0], x=x, objectives=objectives, constraints=constraints)


@given(st.integers(2, 5), st.integers(1, 40), st.integers(0, 1000))
def test_a_front_is_the_feasible_undominated_set_however_the_batches_are_cut(count, size, seed):
    rng = np.random.default_rng(seed)
    objectives = rng.integers(5, size=(60, count)).astype(float)
    feasible = rng.random(60) < 0.8
    table = table_of(objectives, feasible)
    front = None
    joined = []
    for start in range(0, 60, size):
        front, new = fronts.extended(front, table.take(slice(start, start + size)))
        joined += new.tolist()

    rows = np.flatnonzero(feasible).tolist()
    covers = {(a, b): (objectives[a] <= objectives[b]).all() for a in rows for b in rows}
    first = [b for b in rows if not any(covers[a, b] for a in rows if a < b)]
    assert np.flatnonzero(joined).tolist() == first
    kept = [b for b in first if not any(covers[a, b] for a in first if a != b)]
    assert sorted(front.x[:, 0].tolist()) == kept
    assert (np.diff(front.objectives[:, 0]) >= 0).all()


def test_a_full_front_drops_its_crowded_points_and_keeps_its_ends(monkeypatch):
    monkeypatch.setattr(fronts, "MAX_POINTS", 50)
    crowd = np.random.default_rng(0).uniform(0.5, 0.501, 300)
    places = np.append(np.linspace(0, 1, 20), crowd)
    front, _ = fronts.extended(None, table_of(np.column_stack([places, -places]), np.ones(320)))
    assert len(front) <= 50
    assert np.isin(np.linspace(0, 1, 20), front.objectives[:, 0]).all()


@given(st.integers(2, 4), st.integers(0, 1000))
def test_the_hypervolume_counts_the_dominated_cells_in_any_units(count, seed):
    points = np.random.default_rng(seed).integers(5, size=(6, count))
    cells = sum(
        (points <= cell).all(axis=1).any() for cell in itertools.product(range(4), repeat=count)
    )
    units = np.array([1e200, 1e-200, 1e150, 1e-150][:count] if count != 3 else [1e9, 1e-9, 1])
    assert dominance.hypervolume(points * units, 4 * units) == pytest.approx(cells)


def test_the_hypervolume_of_many_objectives_is_estimated_closely():
    # The points form a front in two objectives, and are 0.5 in all eight others.
    places = np.linspace(0, 1, 101)
    points = np.column_stack([places, 1 - places, np.full((101, 8), 0.5)])
    assert dominance.hypervolume(points, np.ones(10)) == pytest.approx(0.495 / 2**8, rel=0.03)


@pytest.mark.parametrize("unit", [1e-30, 1.0, 1e200])
def test_the_compromise_is_balanced_within_the_limits_in_any_units(unit):
    units = np.array([unit, 1.0])
    points = np.array([[0, 10], [1, 6], [4, 4], [7, 2], [8, 1], [10, 0]]) * units
    assert dominance.compromise(points, NO_LIMITS) == 2
    assert dominance.compromise(points, np.array([np.inf, 2.5])) == 4
    assert dominance.compromise(points, np.array([0.5, 5.5]) * units) == 1


def test_a_penalty_does_not_set_the_range_of_a_front():
    points = np.array([[-1, 1e10], [0, 10], [1, 6], [4, 4], [10, 0]])
    assert dominance.usual_extent(points)[1].tolist() == [10, 10]
    assert dominance.compromise(points, NO_LIMITS) == 3
    dominated = np.array([[5, 3e9]])
    assert dominance.usual_extent(points, dominated)[1].tolist() == [10, 1e10]


def test_a_cluster_at_one_end_does_not_make_the_other_end_an_outlier():
    points = np.array([[0, 1], [1e-9, 1 - 1e-9], [2e-9, 1 - 2e-9], [1, 0]])
    assert dominance.usual_extent(points)[1].tolist() == [1, 1]
