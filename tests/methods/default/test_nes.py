"""The natural evolution strategy, alone."""

import numpy as np
import pytest

import gapso
from gapso_methods.numerics.cma.natural_gradient import natural_gradient
from gapso_methods.numerics.cma.stretched import StretchedGaussian


def solve(fun, bounds, budget, behaviors=("nes",), population=17, **options):
    config = {"behaviors": behaviors, "population": population, "restart": None}
    config["initializer"] = "deferred"
    options = {"seed": 1, "target": 1e-8, "vectorized": True, **options}
    return gapso.minimize(fun, bounds, budget=budget, config=config, **options)


def sphere(x):
    return np.square(x - 1.3).sum(axis=1)


def test_the_natural_gradient_agrees_with_the_explicit_fisher_matrix():
    rng = np.random.default_rng(1)
    n = 12
    v = rng.uniform(0.5, 1, n) * rng.choice([-1, 1], n)
    steps = rng.standard_normal((5, n))
    weights = rng.standard_normal(5)
    covariance = np.eye(n) + np.outer(v, v)
    precision = np.linalg.inv(covariance)
    halves = [np.diag(unit) @ covariance for unit in np.eye(n)]
    halves += [np.outer(unit, v) for unit in np.eye(n)]
    derivatives = np.array([precision @ (half + half.T) for half in halves])
    fisher = np.einsum("aij,bji->ab", derivatives, derivatives) / 2
    excess = precision @ (steps.T * weights) @ steps - weights.sum() * np.eye(n)
    gradient = np.einsum("aij,ji->a", derivatives, excess) / 2
    expected = np.linalg.solve(fisher, gradient)
    assert np.concatenate(natural_gradient(v, steps, weights)) == pytest.approx(expected)


def test_whitening_undoes_sampling_and_the_spread_is_that_of_the_samples():
    rng = np.random.default_rng(1)
    gaussian = StretchedGaussian(np.ones(3), np.array([1.0, 10, 100]), 6, rng)
    z = rng.standard_normal((5000, 3))
    assert gaussian.whitened(gaussian.points(z)) == pytest.approx(z)
    assert gaussian.points(z).std(axis=0) == pytest.approx(gaussian.spread, rel=0.04)


def test_it_learns_a_long_direction_that_diagonal_cma_es_cannot():
    def cigar(x):
        along = (x - 1.3).mean(axis=1, keepdims=True)
        return 1e4 * sphere(x - along) + 40 * along[:, 0] ** 2

    problem = cigar, [(-5, 5)] * 40, 15_000
    diagonal = {"name": "cma", "correlated_up_to": 0}
    assert solve(*problem, x0=np.full(40, -3)).fun <= 1e-8
    assert solve(*problem, [diagonal], x0=np.full(40, -3)).fun > 1


def test_it_learns_unequal_scales():
    def ellipsoid(x):
        return np.square(x - 1.3) @ np.geomspace(1, 1e6, 20)

    assert solve(ellipsoid, [(-5, 5)] * 20, 8000).fun <= 1e-8


def test_a_generation_is_opposite_pairs_around_the_mean_and_the_mean_itself():
    batches = []
    solve(lambda x: batches.append(x) or sphere(x), [(-50, 50)] * 5, 400)
    samples, mean = batches[-2][:-1], batches[-2][-1]
    assert samples[:8] - mean == pytest.approx(mean - samples[8:])


def test_it_converges_on_an_optimum_that_lies_partly_on_the_bounds():
    bounds = [(-5, 5), (2.3, 5)] * 15
    assert solve(sphere, bounds, 8000, target=15 + 1e-6).fun <= 15 + 1e-6


def test_integers_keep_enough_spread_to_change():
    def mixed(x):
        return 1e4 * sphere(x[:, :10]) + np.square(x[:, 10:] - 3).sum(axis=1)

    assert solve(mixed, [(-5, 5)] * 10 + [gapso.Integer(-9, 9)] * 10, 8000).fun <= 1e-8


@pytest.mark.parametrize("population", [1, 2, 8, 200])
@pytest.mark.parametrize("dimension", [1, 2, 5])
@pytest.mark.filterwarnings("error")
def test_it_converges_with_few_variables_and_any_population(dimension, population):
    assert solve(sphere, [(-5, 5)] * dimension, 20_000, population=population).fun <= 1e-8


def test_it_samples_toward_a_better_point_of_another_behavior():
    batches = []
    behaviors = [{"name": "nes", "sigma": 1e-4}, "quasi-newton"]
    problem = lambda x: batches.append(x) or sphere(x), [(-5, 5)] * 30, 200
    solve(*problem, behaviors, x0=np.zeros(30), target=None)
    points = np.concatenate(batches)
    samples = points[np.abs(points).max(axis=1) < 0.1]
    # The minimum lies along (1, ..., 1), and so does the difference within one pair of samples.
    differences = samples[:, None] - samples
    assert (differences.min(axis=2) > 1e-3).any()


def test_one_update_changes_the_stretch_by_a_bounded_factor():
    rng = np.random.default_rng(1)
    gaussian = StretchedGaussian(np.zeros(2), np.ones(2), 6, rng)
    gaussian.learn(np.array([[30.0, 30], *np.zeros((5, 2))]), np.arange(6))
    assert np.linalg.cond(gaussian.points(np.eye(2)) - gaussian.mean) < 20
