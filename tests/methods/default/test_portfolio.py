"""The default as users call it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import gapso
from gapso.config import load_config

ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
SCARCE = {"surrogate-steps": None}
STAGES = ["descent", "axes", "evolution", "differential", "mixed-moves"]


def solve(fun, bounds=((-5, 5),) * 4, **options):
    return gapso.minimize(fun, bounds, **{"seed": 1, "vectorized": True, **options})


def turned(x):
    return (x - 1.3) @ ROTATION * [1, 2, 4, 8]


def bowl(x):
    return np.square(turned(x)).sum(axis=1)


def rippled(x):
    z = (x - 1.3) @ ROTATION
    return (z**2 + 5 * np.sin(np.pi * z) ** 2).sum(axis=1)


@pytest.mark.parametrize(
    ("fun", "budget"),
    [
        (bowl, 100),
        (lambda x: np.abs(turned(x)).sum(axis=1), 2500),
        (lambda x: np.abs(turned(x)).max(axis=1), 2500),
        (lambda x: np.floor(np.abs(turned(x))).sum(axis=1), 1000),
        (lambda x: bowl(x) * (1 + 0.01 * np.sin(1e7 * bowl(x))), 1000),
        (lambda x: np.where(x[:, 0] < 0.5, np.nan, bowl(x)), 1000),
        (lambda x: np.square((x - 5) @ ROTATION).sum(axis=1) + (5 - x).sum(axis=1), 100),
        (rippled, 20_000),
    ],
    ids=["smooth", "kinks", "minimax", "plateaus", "jitter", "failures", "corner", "ripples"],
)
def test_reaches_the_optimum_of_each_kind_of_landscape(fun, budget):
    assert solve(fun, budget=budget, target=1e-8).fun <= 1e-8


@pytest.mark.parametrize(
    ("size", "height", "offset"), [(1e-12, 1e200, 0), (1e9, 1e-30, 0), (1, 1, 1e6)]
)
def test_the_answer_does_not_depend_on_units(size, height, offset):
    result = solve(
        lambda x: offset + height * bowl(x / size), [(-5 * size, 5 * size)] * 4, budget=300
    )
    assert result.x / size == pytest.approx(1.3, abs=1e-3)


def test_a_thousand_variables():
    weights = np.geomspace(1, 100, 1000)
    result = solve(lambda x: np.square(x - 1.3) @ weights, [(-5, 5)] * 1000, budget=8000)
    assert result.fun < 1e-8


def test_a_start_point_is_where_the_search_begins():
    def well(x):
        return -np.exp(-100 * np.square(x - 3).sum(axis=1))

    assert solve(well, budget=100, x0=[3.05] * 4).fun == pytest.approx(-1)


def test_a_design_with_integers_and_constraints():
    """Sandgren's pressure vessel."""

    def cost(x):
        (shell, head), (radius, length) = x.T[:2] / 16, x.T[2:]
        walls = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return walls + shell**2 * (3.1661 * length + 19.84 * radius)

    def limits(x):
        volume = np.pi * x[:, 2] ** 2 * (x[:, 3] + 4 * x[:, 2] / 3)
        return np.column_stack([x[:, 2:3] * [0.0193, 0.00954] - x[:, :2] / 16, 1_296_000 - volume])

    bounds = [gapso.Integer(1, 99)] * 2 + [(10, 200)] * 2
    result = solve(cost, bounds, constraints=limits, budget=30_000, target=6059.72)
    assert result.feasible
    assert result.fun == pytest.approx(6059.7143, abs=0.01)


def test_noise_is_averaged_out():
    def error(seed):
        rng = np.random.default_rng(seed)

        def noisy(x):
            return np.square(x - 1.3).sum(axis=1) + rng.standard_normal(len(x))

        return np.square(solve(noisy, budget=10_000, noisy=True, seed=seed).x - 1.3).sum()

    assert np.median([error(seed) for seed in range(3)]) < 0.05


@pytest.mark.parametrize("fun", [bowl, rippled, lambda x: np.sin(3 * x).sum(axis=1)])
def test_batches_keep_eight_workers_busy(fun):
    sizes = []

    def recorded(x):
        sizes.append(len(x))
        return fun(x)

    result = solve(recorded, budget=1500, batch_size=8)
    assert result.nfev / np.ceil(np.divide(sizes, 8)).sum() > 6


@settings(max_examples=25)
@given(
    st.lists(
        st.sampled_from([(-1, 2), gapso.Integer(0, 30), gapso.Choice([3, 1, 2])]),
        min_size=1,
        max_size=4,
    ),
    st.sets(st.sampled_from(STAGES), max_size=4),
    st.sampled_from([1, 3, 20]),
    st.booleans(),
    st.booleans(),
)
def test_any_of_its_stages_spend_the_budget_on_any_problem(
    bounds, removed, batch_size, noisy, limited
):
    result = solve(
        lambda x: np.sin(x @ np.arange(1, len(bounds) + 1)),
        bounds,
        budget=150,
        config={"extends": "default", "stages": dict.fromkeys([*removed, "surrogate-steps"])},
        constraints=[lambda x: 1 - x.sum(axis=1)] * limited,
        batch_size=batch_size,
        noisy=noisy,
    )
    assert result.nfev == 150 or "Exhausted" in result.message


def test_a_rough_first_line_is_followed_by_a_sweep_along_the_axes():
    def spent(fun):
        return solve(fun, budget=80, config="default-box").behaviors

    def jagged(x):
        return bowl(x) + 30 * np.abs(np.sin(40 * turned(x))).sum(axis=1)

    assert spent(bowl)["coordinate"].evaluations < 5
    assert spent(jagged)["coordinate"].evaluations > 30


def test_a_plateau_is_not_taken_for_a_basin_that_is_worth_many_descents():
    config = {"extends": "default", "stages": SCARCE}
    result = solve(lambda x: np.floor(bowl(x) / 3), budget=20_000, target=0, config=config)
    assert result.fun == 0
    assert result.behaviors["quasi-newton"].evaluations < 20


def test_a_behavior_that_is_added_gets_its_turn_even_in_a_short_run():
    result = solve(rippled, budget=400, config={"extends": "default", "behaviors": ["pso"]})
    assert 0 < result.behaviors["pso"].evaluations < 300


def test_a_misspelt_share_is_refused_before_any_evaluation():
    config = {"extends": "default", "planner": {"shares": {"hopps": 1}}}
    with pytest.raises(gapso.ConfigError, match=r"'hopps'.*'hops'"):
        solve(lambda x: pytest.fail("evaluated"), config=config)


def test_the_cec_variant_has_no_surrogate_and_a_random_start():
    assert any(part.uses_surrogate for part in load_config("default").components())
    assert not any(part.uses_surrogate for part in load_config("default-cec").components())
    starts = [solve(bowl, budget=20, config="default-cec", seed=s, target=1e9).x for s in (1, 2)]
    assert not np.allclose(*starts)


@pytest.mark.parametrize(("preset", "only_grows"), [("cma-es", True), ("bipop-cma-es", False)])
def test_restarts_grow_and_bipop_adds_small_ones(preset, only_grows):
    class Sizes(gapso.Observer):
        def __init__(self):
            self.sizes = {}

        def observe(self, iteration):
            self.sizes[iteration.stage] = iteration.swarm.size

        def findings(self):
            return list(self.sizes.values())

    sizes = solve(bowl, budget=12_000, config=preset, observers=[Sizes()]).observations["Sizes"]
    assert sizes[:2] == [8, 16]
    assert (sizes[:3] == [8, 16, 32]) == only_grows


def test_a_box_that_stands_for_no_bounds():
    def rosenbrock(x):
        return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)

    assert solve(rosenbrock, [(-1e6, 1e6)] * 4, budget=400, x0=[0] * 4).fun < 1e-8


def test_equally_good_optima_are_all_listed():
    def himmelblau(x):
        return (x[:, 0] ** 2 + x[:, 1] - 11) ** 2 + (x[:, 0] + x[:, 1] ** 2 - 7) ** 2

    optima = solve(himmelblau, [(-5, 5)] * 2, budget=6000).optima
    assert [optimum.fun < 1e-6 for optimum in optima] == [True] * 4


@pytest.mark.parametrize("preset", ["default", "default-cec", "expensive"])
def test_every_stage_has_a_population_at_the_most_variables(preset):
    for recipe in load_config(preset).recipes.values():
        for dimension in (4470, 20_000, 99_999, 100_000):
            assert recipe.size(dimension) >= 1


def test_the_limit_changes_no_population_that_fits():
    recipe = load_config("default-0.2").recipes["mixed-moves"]
    assert recipe.size(4469) == 30 + 5 * 4469


@pytest.mark.parametrize("variable", [(-5, 5), gapso.Integer(-5, 5)])
@pytest.mark.parametrize("constraints", [(), lambda x: 1 - x[0] * x[1]])
def test_runs_with_thousands_of_variables(variable, constraints):
    bounds = [variable] * 4470
    result = gapso.minimize(np.sum, bounds, constraints=constraints, budget=10, seed=1)
    assert result.nfev == 10


def valley(x):
    return 100 * (x[..., 1] - x[..., 0] ** 2) ** 2 + (1 - x[..., 0]) ** 2


def in_disc(x):
    return np.square(x).sum(axis=-1) - 1.5


def model_evaluations(fun, **options):
    """Return what the trust-region steps spend in a run with loose bounds."""
    bounds = [gapso.Real(None, None, scale=0.5)] * 2
    result = gapso.minimize(fun, bounds, budget=1000, patience=40, seed=1, **options)
    return result.behaviors["trust-region"].evaluations


@pytest.mark.parametrize("options", [{}, {"asynchronous": True, "batch_size": 4, "x0": [0.1, 0.2]}])
def test_declared_constraints_switch_a_step_off_from_the_start(options):
    assert model_evaluations(valley, constraints=in_disc, vectorized=True, **options) == 0


def test_a_step_ends_after_one_iteration_if_its_evaluations_show_constraints():
    assert model_evaluations(lambda x: gapso.Evaluation(valley(x), [in_disc(x)])) <= 6


def test_a_constraint_without_any_limit_does_not_count_after_the_first_evaluation():
    unlimited = LinearConstraint([1, 1], -np.inf, np.inf)
    assert model_evaluations(valley, constraints=unlimited, x0=[0.1, 0.2]) > 20
