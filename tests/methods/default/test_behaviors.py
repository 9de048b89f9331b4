"""Each of the default's behaviors, alone, on the kind of problem that it is there for."""

import numpy as np
import pytest

import gapso


def solve(behavior, fun, bounds, budget, population=1, initializer="deferred", **options):
    config = {"behaviors": [behavior], "population": population, "initializer": initializer}
    options = {"seed": 1, "target": 1e-8, "vectorized": True, **options}
    return gapso.minimize(fun, bounds, budget=budget, config={**config, "restart": None}, **options)


def valley(n, condition=1e3):
    rotation = np.linalg.qr(np.random.default_rng(n).standard_normal((n, n)))[0]
    return lambda x: (x - 1.3) @ rotation * np.geomspace(1, condition, n)


def ellipsoid(n):
    return lambda x: np.square(valley(n)(x)).sum(axis=1)


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def rastrigin(x):
    return ((x - 1.3) ** 2 + 20 * np.sin(np.pi * (x - 1.3)) ** 2).sum(axis=1)


@pytest.mark.parametrize(
    ("fun", "n", "budget"),
    [
        (lambda x: np.square(x - 1.3).sum(axis=1), 10, 14),
        (lambda x: (5 - x) @ np.arange(1, 11), 10, 14),
        (rosenbrock, 5, 400),
        (ellipsoid(10), 10, 500),
        (lambda x: np.expm1(np.square(x - 3).sum(axis=1) * 3), 4, 400),
    ],
    ids=["sphere", "slope", "rosenbrock", "ellipsoid", "exponential"],
)
def test_quasi_newton_is_quick_on_smooth_functions(fun, n, budget):
    assert solve("quasi-newton", fun, [(-5, 5)] * n, budget).fun <= 1e-8


@pytest.mark.parametrize("power", [0.5, 0.25, 0.1])
def test_quasi_newton_is_as_quick_on_a_cone_or_a_cusp_as_on_a_bowl(power):
    def distance(trials):
        behavior = {"name": "quasi-newton", "tuning": {"power_trials": trials}}
        fun = lambda x: 7 + np.square(valley(6, 10)(x)).sum(axis=1) ** power  # noqa: E731
        return np.abs(solve(behavior, fun, [(-5, 5)] * 6, 250).x - 1.3).max()

    assert distance(3) < min(1e-6, distance(0) / 100)


def test_quasi_newton_with_limited_memory_follows_a_curved_valley():
    behavior = {"name": "quasi-newton", "dense_up_to": 0}
    assert solve(behavior, rosenbrock, [(-5, 5)] * 8, 1500).fun <= 1e-8


def test_quasi_newton_sees_through_values_rounded_to_five_digits():
    def rounded(x):
        return np.array([float(f"{v:.4e}") for v in np.square(valley(4, 10)(x)).sum(axis=1)])

    assert solve("quasi-newton", rounded, [(-5, 5)] * 4, 400).fun < 1e-6


def test_quasi_newton_leaves_rough_ground_early():
    def rough(x):
        return sum(np.cos(3.0**k * (x + 0.3)).sum(axis=1) / 2**k for k in range(14))

    assert solve("quasi-newton", rough, [(-5, 5)] * 5, 5000, target=None).nfev < 200


def test_sqp_ends_on_the_feasible_side_of_curved_constraints():
    """Problem 71 of Hock and Schittkowski, whose minimum is 17.0140173."""
    result = solve(
        "quasi-newton",
        lambda x: x[:, 0] * x[:, 3] * x[:, :3].sum(axis=1) + x[:, 2],
        [(1, 5)] * 4,
        200,
        constraints=[
            lambda x: 25 - x.prod(axis=1),
            {"type": "eq", "fun": lambda x: x @ x - 40},
        ],
        equality_tolerance=1e-8,
        x0=[1, 5, 5, 1],
    )
    assert result.feasible
    assert result.fun == pytest.approx(17.0140173, abs=1e-6)


@pytest.mark.parametrize("batch_size", [1, 4, 16])
def test_coordinate_solves_a_separable_multimodal_function(batch_size):
    assert solve("coordinate", rastrigin, [(-5, 5)] * 6, 1500, batch_size=batch_size).fun <= 1e-8


@pytest.mark.parametrize(("budget", "left"), [(100, 0.92), (400, 0.6), (600, 0.4), (1000, 1e-12)])
def test_coordinate_solves_as_many_axes_as_a_small_budget_allows(budget, left):
    def sphere(x):
        return np.square(x - 1.3).mean(axis=1)

    result = solve("coordinate", sphere, [(-5, 5)] * 300, budget, x0=np.zeros(300))
    assert result.fun < left * 1.3**2


@pytest.mark.parametrize("seed", range(6))
def test_coordinate_tries_every_option_of_a_choice(seed):
    costs = np.random.default_rng(0).permutation(90)

    def fun(x):
        return costs[x[:, 0].astype(int)] * (1 + x[:, 1]) + np.abs(x[:, 1] - 7)

    bounds = [gapso.Choice(range(90)), gapso.Integer(0, 20)]
    assert solve("coordinate", fun, bounds, 400, seed=seed).x.tolist() == [costs.argmin(), 7]


def test_cma_learns_a_rotated_valley_and_screening_saves_evaluations():
    plain, screened = (
        solve({"name": "cma", "screening": count}, ellipsoid(4), [(-5, 5)] * 4, 2000, 8)
        for count in (0, 500)
    )
    assert max(plain.fun, screened.fun) <= 1e-8
    assert screened.nfev < plain.nfev / 3


def test_cma_rests_its_model_until_it_beats_the_value_that_it_began_with():
    def cost(x0, behind):
        """Return the evaluations until a sample comes near the optimum."""
        behavior, values = {"name": "cma", "screening": 500, "screening_behind": behind}, []

        def fun(x):
            values.extend(ellipsoid(4)(x))
            return values[-len(x) :]

        solve(behavior, fun, [(-5, 5)] * 4, 2000, 8, "uniform", x0=x0, target=None)
        return np.argmax((np.array(values) > 0) & (np.array(values) < 1e-3))

    assert cost([1.3] * 4, 5) > 2 * cost([1.3] * 4, None)
    assert cost([-4] * 4, 20) == cost([-4] * 4, None)


def test_cma_goes_on_to_the_last_bit_of_each_variable():
    def cusp(x):
        return np.square(x - [71.3, -42.7]).sum(axis=1) ** 0.05

    assert solve("cma", cusp, [(-100, 100)] * 2, 5000, 12).fun == 0


def test_diagonal_cma_learns_unequal_scales():
    def fun(x):
        return np.square(x - 1.3) @ np.geomspace(1, 1e6, 20)

    assert solve({"name": "cma", "correlated_up_to": 0}, fun, [(-5, 5)] * 20, 7000, 12).fun <= 1e-8


def test_screening_survives_samples_that_coincide_in_a_corner():
    behavior, fun = {"name": "cma", "screening": 500}, lambda x: x.sum(axis=1)
    assert solve(behavior, fun, [(0, 1)] * 3, 1000, 32, batch_size=32, target=None).fun == 0


@pytest.mark.parametrize("variant", ["l-shade", "jso"])
def test_shade_shrinks_to_four_particles_over_its_budget(variant):
    sizes = []

    def fun(x):
        sizes.append(len(x))
        return rosenbrock(x)

    behavior = {"name": "shade", "variant": variant}
    result = solve(behavior, fun, [(-5, 5)] * 6, 8000, 50, "uniform", target=None)
    assert result.fun < 1e-3
    assert sizes[0] == 50
    assert sizes[-1] <= 5


@pytest.mark.parametrize(
    ("moves", "fun"),
    [(["cross", "jump"], rastrigin), (["toward", "across", "away", "normal"], ellipsoid(4))],
)
def test_mixed_moves_have_kinds_for_separate_ripples_and_for_a_rotated_valley(moves, fun):
    behavior = {"name": "mixed-moves", "moves": moves}
    assert solve(behavior, fun, [(-5, 5)] * 4, 10_000, 50, "uniform").fun <= 1e-8


def test_mixed_moves_learn_which_kind_pays():
    def cost(learning_rate):
        moves = {"name": "mixed-moves", "moves": ["jump", "normal"], "learning_rate": learning_rate}
        return solve(moves, ellipsoid(3), [(-5, 5)] * 3, 10_000, 40, "uniform").nfev

    assert cost(0.2) < 0.9 * cost(0)


@pytest.mark.parametrize("population", [1, 2, 3])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_mixed_moves_improve_with_hardly_any_particles(population, asynchronous):
    options = {"asynchronous": asynchronous, "x0": [-4, -4]}
    result = solve("mixed-moves", ellipsoid(2), [(-5, 5)] * 2, 200, population, **options)
    assert result.fun < ellipsoid(2)(np.array([[-4, -4]]))[0] / 2


def test_mixed_moves_end_on_a_plateau():
    result = solve("mixed-moves", lambda x: np.ones(len(x)), [(-5, 5)] * 3, 5000, 12, "uniform")
    assert result.nfev < 200


@pytest.mark.parametrize(
    "behavior", ["cma", "nes", "quasi-newton", "coordinate", "shade", "mixed-moves"]
)
def test_each_earns_its_place_in_a_shared_swarm(behavior):
    config = {"behaviors": ["pso", behavior], "population": 16}
    fun, bounds = ellipsoid(3), [(-5, 5)] * 3
    result = gapso.minimize(fun, bounds, budget=1000, config=config, seed=1, vectorized=True)
    assert result.behaviors[behavior].improvements > 0
