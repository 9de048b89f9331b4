import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gapso_methods.numerics.fronts.boxes import undominated_boxes
from gapso_methods.numerics.fronts.gains import best_subset, gains
from gapso_methods.numerics.fronts.improvement import ExpectedGain, ObjectiveModel
from gapso_methods.numerics.gp.frame import Frame
from gapso_methods.numerics.gp.regression import Learner


def random_front(rng, count):
    points = moocore.filter_dominated(rng.uniform(0, 1.1, (12, count)))
    return points[points[:, 0].argsort()]


def added(point, front):
    corner = np.ones(len(point))
    with_point = moocore.hypervolume(np.vstack([front, point]), ref=corner)
    return with_point - moocore.hypervolume(front, ref=corner)


@given(st.integers(0, 1000))
def test_gains_are_exact_for_two_objectives(seed):
    rng = np.random.default_rng(seed)
    front = random_front(rng, 2)
    points = np.vstack([rng.uniform(-0.2, 1.2, (20, 2)), front])
    assert gains(points, front) == pytest.approx([added(one, front) for one in points], abs=1e-12)


@given(st.integers(2, 4), st.integers(0, 1000))
def test_the_boxes_make_up_exactly_what_the_front_leaves(count, seed):
    rng = np.random.default_rng(seed)
    front = random_front(rng, count)
    lower, upper = undominated_boxes(front)
    point = rng.uniform(-0.2, 0.8, count)
    volume = np.maximum(upper - np.maximum(lower, point), 0).prod(axis=1).sum()
    assert volume == pytest.approx(added(point, front), abs=1e-12)


@pytest.mark.parametrize("others", [0, 1])
def test_a_subset_takes_one_point_for_each_gap_and_no_dominated_one(others):
    front = np.array([[0, 0.9], [0.6, 0.3], [0.9, 0]])
    points = np.array([[0.7, 0.5], [0.3, 0.6], [0.31, 0.59], [0.75, 0.15]])
    front, points = (np.hstack([one, np.zeros((len(one), others))]) for one in (front, points))
    assert best_subset(points, front, 2).tolist() == [1, 3]
    assert 0 not in best_subset(points, front, 4)


def test_the_expected_gain_is_the_mean_gain_of_draws_from_the_models():
    rng = np.random.default_rng(0)
    x = rng.random((9, 2))
    frame = Frame(x, x[0], np.ones(2), np.zeros(2, bool))
    columns = [np.sin(7 * x[:, 0]) / 2 + 0.5, np.exp(9 * x[:, 1] + np.sin(9 * x[:, 0])) / 300]
    models = [ObjectiveModel(Learner(2, "none"), frame, x, y, 9) for y in columns]
    assert models[1].posterior.way > 0
    front = np.array([[0.1, 0.8], [0.5, 0.4], [0.8, 0.1]])
    point = np.array([[0.5, 0.5]])

    draws = []
    for model in models:
        mean, deviation = (column.item() for column in model.posterior.predict(point))
        draws.append(model.to_values(mean + 3 * deviation * rng.standard_normal(200_000)))
    expected = gains(np.column_stack(draws), front).mean()
    acquisition = ExpectedGain(models, None, None, front, x[:0], exploration=3.0)
    assert expected > 1e-3
    assert np.exp(acquisition(point)) == pytest.approx(expected, rel=0.03)
