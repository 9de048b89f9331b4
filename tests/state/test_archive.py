import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapso.state.archive import Archive, ArchiveSettings, ArchiveStore
from gapso.state.table import Table

ROUTES = ["scan", "rtree"]


def empty(dimension, index="auto", capacity=2000, lower=-5.0, width=10.0):
    settings = ArchiveSettings(capacity=capacity, index=index)
    store = ArchiveStore(settings, np.full(dimension, lower), np.full(dimension, width))
    return store, Archive(store)


def evaluated(x, merit):
    return Table.of_results(merit, x=x, merit=merit)


def add(store, x):
    """Add points whose values are their rows, so that an answer names its samples."""
    store.add(
        evaluated(np.array(x, dtype=float), store.samples.count + np.arange(len(x), dtype=float))
    )


def plain_search(archive, width, point, k, axis=None):
    offsets = (archive.x - point) / width
    if axis is not None:
        offsets[:, axis] = 0
    distances = np.square(offsets).sum(axis=1).tolist()
    return sorted(range(len(archive)), key=lambda row: (distances[row], -row))[:k]


def cloud(kind, count, dimension, rng):
    """Points in [-0.5, 0.5], of the kinds that a search leaves behind."""
    uniform = rng.uniform(-0.5, 0.5, (count, dimension))
    if kind == "lattice":
        return np.round(uniform * 4) / 4
    if kind == "spread":
        return uniform
    shrunk = uniform * 10.0 ** -rng.uniform(0.5, 200 if kind == "origin" else 17, (count, 1))
    if kind == "origin":
        return shrunk
    return shrunk + np.array([-0.3, 0.1, 0.3])[rng.integers(3, size=(count, 1))]


@pytest.mark.parametrize("index", ROUTES)
@given(
    kind=st.sampled_from(["spread", "lattice", "clusters", "origin"]),
    dimension=st.sampled_from([1, 2, 3, 9]),
    k=st.integers(1, 30),
    width=st.sampled_from([1e-200, 1e-12, 1.0, 1e9, 1e200]),
    seed=st.integers(0, 1000),
)
def test_every_route_gives_the_neighbours_of_a_plain_search(index, kind, dimension, k, width, seed):
    rng = np.random.default_rng(seed)
    store, archive = empty(dimension, index, 500, -width / 2, width)
    # The third batch follows an indexed one, and the fourth empties the archive.
    for count in (10, 300, 60, 200):
        x = width * cloud(kind, count, dimension, rng)
        store.add(evaluated(x, rng.random(count)))
        points = np.vstack([x[:2], width * cloud(kind, 1, dimension, rng)])
        axis = int(rng.integers(dimension))
        near, on_line = archive.nearest(points, k), archive.nearest_to_line(points, axis, k)
        along = archive.along_axes(points, k)
        for query, point in enumerate(points):
            rows = plain_search(archive, width, point, k)
            assert np.array_equal(near[0][query], archive.x[rows])
            assert np.array_equal(near[1][query], archive.value[rows])
            rows = plain_search(archive, width, point, k, axis)
            assert np.array_equal(on_line[1][query], archive.value[rows])
            assert np.array_equal(along[0][query, axis], archive.x[sorted(rows), axis])
            assert np.array_equal(along[1][query, axis], archive.value[sorted(rows)])


@pytest.mark.parametrize("index", ROUTES)
def test_a_line_ignores_the_distance_along_itself(index):
    store, archive = empty(2, index)
    add(store, [(4, 0.1), (0.1, 1), (-3, -0.5)])
    x, rows = archive.nearest_to_line(np.zeros(2), 0, 2)
    assert x.tolist() == [[4, 0.1], [-3, -0.5]]
    assert rows.tolist() == [0, 2]


def test_the_tree_answers_without_a_scan_where_nothing_is_in_doubt(monkeypatch):
    store, archive = empty(3, "rtree")
    add(store, np.random.default_rng(0).uniform(-5, 5, (500, 3)))
    monkeypatch.delattr("gapso.state.scan.Scan.nearest")
    assert archive.nearest(np.ones(3), 7)[1].tolist() == plain_search(archive, 10, np.ones(3), 7)


def test_many_queries_are_answered_as_each_alone(monkeypatch):
    monkeypatch.setattr("gapso.state.scan.BLOCK", 1)
    rng = np.random.default_rng(1)
    store, archive = empty(4)
    add(store, rng.uniform(-5, 5, (300, 4)))
    points = rng.uniform(-5, 5, (70, 4))
    alone = [archive.nearest(point, 5)[1] for point in points]
    assert np.array_equal(archive.nearest(points, 5)[1], alone)


def test_distances_are_in_widths_of_the_box():
    store = ArchiveStore(ArchiveSettings(), np.zeros(2), np.array([1.0, 1000.0]))
    add(store, [(0.5, 0), (0, 100)])
    assert Archive(store).nearest(np.zeros(2), 1)[0].tolist() == [[0, 100]]


@pytest.mark.parametrize("index", ROUTES)
def test_a_small_archive_gives_what_it_has(index):
    store, archive = empty(2, index)
    assert archive.nearest(np.zeros(2), 3)[0].shape == (0, 2)
    assert archive.along_axes(np.zeros((4, 2)), 3)[0].shape == (4, 2, 0)
    add(store, [(2, 2), (1, 1)])
    assert archive.nearest([0, 0], 3)[0].tolist() == [[1, 1], [2, 2]]
    assert archive.nearest(np.zeros((0, 2)), 3)[0].shape == (0, 2, 2)


def test_failed_evaluations_are_nobodys_neighbours():
    store, archive = empty(1)
    store.add(evaluated(np.array([[0.0], [3.0]]), np.array([np.inf, 1.0])))
    assert archive.nearest(np.zeros(1), 2)[0].tolist() == [[3.0]]


@pytest.mark.parametrize(
    ("point", "k", "cause"),
    [([0, 0, 0], 1, r"shape \(2,\)"), ([0, np.nan], 1, "NaN"), ([0, 0], -1, "0 or more")],
)
def test_a_bad_query_is_refused_with_its_cause(point, k, cause):
    store, archive = empty(2)
    add(store, [(1, 1)])
    with pytest.raises(ValueError, match=cause):
        archive.nearest(point, k)
