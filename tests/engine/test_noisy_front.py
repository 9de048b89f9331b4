import numpy as np
import pytest

import gapso
from gapso.engine.assessments import pool

NOISE = 0.1
BOUNDS = [(-1, 2)] * 2


def distances(x):
    return np.column_stack([(x**2).mean(axis=1), ((x - 1) ** 2).mean(axis=1)])


def noisy(x, rng):
    return distances(x) + NOISE * rng.standard_normal((len(x), 2))


def run(fun=noisy, bounds=BOUNDS, **options):
    usual = {"objectives": 2, "budget": 3000, "seed": 1, "config": "pso", "vectorized": True}
    rng = np.random.default_rng(0)
    return gapso.minimize(fun, bounds, args=(rng,), noisy=True, **usual | options)


def arrays(result):
    return np.array([one.x for one in result.front]), np.array([one.fun for one in result.front])


def test_the_front_is_of_means_and_spreads_along_the_true_front():
    result = run()
    x, reported = arrays(result)
    assert 10 <= len(x) <= 40
    assert abs((reported - distances(x)).mean()) < NOISE / 3
    assert (distances(x).min(axis=0) < 0.15).all()
    # On the true front, the two distances add up to 1.
    assert np.sqrt(distances(x)).sum(axis=1).mean() < 1.15
    assert "are the means of" in result.message
    assert set(result.to_dataframe().query("front").x0) == set(x[:, 0])


def test_a_run_that_is_stopped_early_has_been_measured_too():
    result = run(callback=lambda so_far: so_far.nfev > 1200)
    x, reported = arrays(result)
    assert abs((reported - distances(x)).mean()) < 0.7 * NOISE
    assert "are the means of" in result.message
    assert "single noisy draws" in run(callback=lambda so_far: True).message


def test_constraints_hold_in_the_mean_and_the_points_are_within_the_reference():
    def fun(x, rng):
        return gapso.Evaluation(noisy(x, rng), 0.4 - x[:, 0] + NOISE * rng.standard_normal(len(x)))

    x, _ = arrays(run(fun, reference=[0.5, None]))
    assert x[:, 0].min() > 0.4 - NOISE
    assert np.median(distances(x)[:, 0]) < 0.5
    assert distances(x)[:, 0].max() < 0.75


def test_the_best_samples_outlast_the_archive(monkeypatch):
    monkeypatch.setattr(pool, "MAX_SAMPLES", 60)
    config = {"extends": "pso", "archive": {"capacity": 50}}
    optimizer = gapso.Optimizer(BOUNDS, objectives=2, noisy=True, config=config)
    assessment = optimizer._session._engine.assessment
    rng = np.random.default_rng(0)
    for level in [3, 3, 3, 0, *[3] * 20]:
        optimizer.tell(rng.random((10, 2)), level + rng.random((10, 2)))
        assessment.due()
    samples = assessment._pool.samples()
    assert len(samples) == 60
    assert (samples.objectives < 1).all(axis=1).sum() == 10


@pytest.mark.parametrize("budget", [1, 2, 9, 90])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_any_budget_is_spent_exactly_even_if_all_of_it_is_out_at_once(budget, asynchronous):
    rng = np.random.default_rng(0)
    options = {"budget": budget, "asynchronous": asynchronous, "seed": 1, "config": "pso"}
    with gapso.Optimizer(BOUNDS, objectives=2, noisy=True, **options) as optimizer:
        while not optimizer.done:
            x = optimizer.ask(max(1, budget // 3))
            optimizer.tell(x, noisy(x, rng))
    result = optimizer.result()
    assert result.nfev == budget
    assert result.front
    assert ("fresh evaluation" in result.message) == (budget > 1)
