"""The default's cases, and the rules of its strategy. Each test fails if its rule is removed."""

import numpy as np
import pytest

import gapso
from gapso.config import load_config

CASES = ["fit", "scarce", "noise", "finite", "restricted", "loose", "wide", "box"]
BOX = [(-5, 5)] * 3
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]


def bowl(x):
    return np.square((x - 1.3) @ ROTATION * [1, 2, 4]).sum(axis=-1)


def rippled(x):
    """A trend under ripples."""
    z = (x - 1.3) @ ROTATION
    return (z**2 + 10 * np.sin(7 * z) ** 2).sum(axis=-1)


def scattered(x):
    """Very many basins, whose depths have nothing to do with their places."""
    z = x @ ROTATION
    return (np.sin(9 * z) * np.sin(13.1 * np.roll(z, 1, axis=-1) + z**2)).sum(axis=-1)


def solve(fun, bounds=BOX, **options):
    return gapso.minimize(fun, bounds, **{"seed": 1, "vectorized": True, **options})


def spent(result, step):
    return sum(stage.evaluations for stage in result.stages if stage.step == step)


def cases(result):
    return list(dict.fromkeys(stage.case for stage in result.stages))


@pytest.fixture(params=[1, 2, 3])
def seed(request):
    return request.param


@pytest.mark.parametrize("case", CASES)
def test_a_case_is_a_short_preset_with_named_steps(case):
    config = load_config(f"default-{case}")
    planner = config.planner
    assert len(planner.opening) <= 7
    assert len(planner.arms) <= 6
    assert all(step.label for step in (*planner.opening, *planner.polish))
    assert set(planner.required_recipes()) == set(config.recipes)
    assert load_config("default").planner.cases[case].planner == planner


def run_case(case, **options):
    if case == "fit":
        return gapso.least_squares(lambda x: x - 1.3, BOX, budget=60, seed=1, **options)
    declared = {
        "scarce": {"budget": 15},
        "noise": {"noisy": True},
        "finite": {"bounds": [gapso.Integer(-50, 50)] * 3},
        "restricted": {"constraints": lambda x: x[:, 0]},
        "loose": {"bounds": [(0, None)] * 3, "x0": [1, 2, 3]},
        "wide": {"fun": lambda x: bowl(x[:, :3]), "bounds": [(-5, 5)] * 101, "budget": 500},
        "box": {},
    }
    return solve(**{"fun": bowl, "budget": 250, **declared[case], **options})


@pytest.mark.parametrize("case", CASES)
def test_the_default_runs_the_preset_of_the_case_that_was_declared(case):
    chosen = run_case(case)
    alone = run_case(case, config=f"default-{case}")
    assert cases(chosen) == [case]
    assert f"Case: {case}." in chosen.explain()
    assert chosen.to_dataframe().equals(alone.to_dataframe())


@pytest.mark.parametrize("options", [{}, {"asynchronous": True, "batch_size": 4}])
def test_constraints_that_come_with_the_values_change_the_case(options):
    def fun(x):
        return gapso.Evaluation(bowl(x), [x[0]])

    result = solve(fun, budget=250, vectorized=False, **options)
    assert cases(result) == ["box", "restricted"]
    assert sum(stage.evaluations for stage in result.stages if stage.case == "box") < 60
    assert result.x[0] == pytest.approx(0, abs=1e-5)


def test_a_larger_budget_ends_the_scarce_case(tmp_path):
    for budget in (12, 250, 250):
        result = solve(bowl, budget=budget, checkpoint=tmp_path / "run.db")
    assert cases(result) == ["scarce", "box"]
    assert result.stages[0].ended == "the case 'box' took over"
    assert result.stages[0].evaluations <= 13
    assert "could not be replayed" not in result.message


def test_without_a_trend_one_long_run_has_the_budget_to_itself(seed):
    config = {"extends": "default", "planner": {"arms": {"long-run": {"if_not": []}}}}
    result = solve(scattered, budget=3000, seed=seed, config=config)
    sample, long_run = [stage for stage in result.stages if stage.step == "long-run"][:2]
    assert sample.evaluations == 60
    assert "no trend" in long_run.why
    assert long_run.first_evaluation > 0.25 * 3000
    # It may converge early. Until it ends, only the polish of its own points interrupts it.
    later = [stage for stage in result.stages[long_run.stage + 1 :] if stage.step != "polish"]
    assert all(stage.first_evaluation > long_run.last_evaluation for stage in later)
    assert long_run.ended == "it converged" or long_run.evaluations > 0.4 * 3000


def test_on_a_trend_there_is_no_long_run(seed):
    config = {"extends": "default", "planner": {"arms": {"long-run": {"if_not": []}}}}
    result = solve(rippled, budget=3000, seed=seed, config=config)
    assert spent(result, "long-run") == 60
    assert "its sample showed a trend" in result.explain(full=True)


def test_there_is_no_long_run_on_a_short_budget_or_once_the_best_point_is_confirmed(seed):
    assert spent(solve(scattered, budget=1400, seed=seed), "long-run") == 0
    assert spent(solve(bowl, budget=3000, seed=seed), "long-run") == 0


def separable(x):
    return ((x - 1.3) ** 2 + 10 * np.sin(np.pi * (x - 1.3)) ** 2).sum(axis=-1)


def jagged(x):
    return bowl(x) + 30 * np.abs(np.sin(40 * (x - 1.3) @ ROTATION)).sum(axis=-1)


@pytest.mark.parametrize(
    ("fun", "ran", "skipped"),
    [
        (bowl, {"first-step", "descent", "more-descents"}, {"early-sweep", "axis-sweep"}),
        (lambda x: np.floor(bowl(x)), {"coarse-descent", "axis-sweep"}, {"descent"}),
        (jagged, {"early-sweep"}, {"coarse-descent"}),
    ],
    ids=["smooth", "coarse", "rough"],
)
def test_the_opening_follows_what_its_first_step_finds(fun, ran, skipped, seed):
    result = solve(fun, budget=5000, seed=seed, callback=lambda now: now.nfev > 400)
    steps = {stage.step for stage in result.stages}
    assert steps >= ran
    assert not steps & skipped


def test_independent_variables_are_solved_along_the_axes(seed):
    result = solve(separable, budget=5000, seed=seed, target=1e-6)
    assert result.stages[-1].step == "axis-test"


def test_a_descent_leaves_ripples_to_other_methods():
    def facts(fun):
        return solve(fun, budget=250).stages[-1].facts

    def finely_rippled(x):
        return bowl(x) + 30 * (np.sin(30 * (x - 1.3) @ ROTATION) ** 2).sum(axis=-1)

    assert "smooth" in facts(bowl)
    assert "rough" in facts(finely_rippled)


@pytest.mark.parametrize("dimension", [2, 5, 10])
def test_a_descent_that_starts_on_the_minimum_does_not_call_it_rough(dimension):
    result = solve(lambda x: np.square(x - 1).sum(axis=-1), [(-5, 5)] * dimension, budget=1500)
    assert not any("rough" in stage.facts for stage in result.stages)
    assert "smooth" in result.stages[-1].facts


def test_after_a_descent_gives_up_cma_es_goes_before_any_polish(seed):
    def finely_jagged(x):
        return bowl(x) + 30 * np.abs(np.sin(997 * (x - 1.3) @ ROTATION)).sum(axis=-1)

    result = solve(finely_jagged, budget=1000, seed=seed)
    steps = [stage.step for stage in result.stages]
    assert "gave up" in result.stages[steps.index("descent")].ended
    assert steps[steps.index("axis-sweep") + 1] == "large-cma"


def test_a_restart_that_cannot_catch_up_is_cut_short(seed):
    def two_funnels(x):
        return np.minimum(1e4 * np.square(x).sum(axis=-1), 50 + rippled(x))

    arms = {"small-cma": {"share": 10, "from_best": 0}, "large-cma": None}
    config = {"extends": "default", "planner": {"arms": arms}}
    result = solve(two_funnels, budget=2500, seed=seed, config=config)
    endings = [stage.ended for stage in result.stages if stage.step == "small-cma"]
    assert endings.count("it gave up: it cannot catch up") > len(endings) / 2


@pytest.mark.parametrize("options", [{}, {"asynchronous": True, "batch_size": 4}])
def test_the_first_population_gives_up_a_worse_basin_after_its_grace_period(options, seed):
    def pit_beside_a_valley(x):
        """Only the middle of the box is in the pit, and the valley takes long to follow."""
        valley = 1e6 * (x[..., 1:] - np.sin(x[..., :-1])) ** 2 + (x[..., :-1] - 4) ** 2
        return np.where(x.any(axis=-1), 1e3 + valley.sum(axis=-1), 0)

    def first_population(**planner):
        config = {"extends": "default", "planner": planner, "behaviors": {"cma": {"screening": 0}}}
        stages = solve(pit_beside_a_valley, budget=4000, seed=seed, config=config, **options).stages
        return next(stage for stage in stages if stage.step == "large-cma")

    first = first_population()
    assert first.ended == "it gave up: it cannot catch up"
    assert first.evaluations >= 40 * 3 * 3
    assert first_population(grace_period=None).evaluations > first.evaluations


def test_the_best_point_of_a_population_is_polished_before_the_budget_ends(seed):
    planner = load_config("default-box").planner
    only_cma = {
        "opening": {step.label: None for step in planner.opening},
        "arms": {name: None for name in planner.arms if name != "large-cma"},
    }
    config = {"extends": "default-box", "planner": only_cma, "behaviors": {"cma": {"screening": 0}}}
    result = solve(bowl, budget=400, seed=seed, config=config)
    population, polish = result.stages[:2]
    assert (population.step, polish.step) == ("large-cma", "polish")
    assert polish.best_value < 1e-4 * population.best_value


@pytest.mark.parametrize("base", ["default", "default-0.2"])
def test_an_added_method_starts_early_keeps_its_swarm_and_gets_a_quarter(base, seed):
    config = {"extends": base, "add": ["de"], "stages": {"de": {"restart": None}}}
    result = solve(rippled, budget=3000, seed=seed, config=config)
    added = [stage for stage in result.stages if stage.step == "de"]
    assert added[0].first_evaluation < 600
    assert added[0].evaluations >= 0.2 * 3000


@pytest.mark.parametrize(
    ("budget", "case", "added"), [(600, "box", ["de", "pso"]), (60, "scarce", ["de"])]
)
def test_added_methods_run_even_if_the_opening_would_take_the_whole_budget(budget, case, added):
    config = {"extends": "default", "add": added}
    result = solve(separable, [(-5, 5)] * 10, budget=budget, config=config)
    assert cases(result) == [case]
    for name in added:
        assert spent(result, name) == pytest.approx(budget / 4, rel=0.5)


def test_an_added_method_runs_even_if_the_opening_keeps_every_worker_busy():
    options = {"asynchronous": True, "batch_size": 4, "config": "default+de"}
    assert spent(solve(separable, [(-5, 5)] * 10, budget=600, **options), "de") >= 100
