"""The planner `sequence`."""

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gapso
from gapso.config import load_config
from gapso.config.review import review_config


@attrs.define
class Wander(gapso.Behavior):
    """Draw random points, and converge after so many iterations."""

    iterations: int = 10**9

    def step(self, swarm, members, rng):
        yield gapso.Move(members, rng.uniform(swarm.lower, swarm.upper, (len(members), 3)))
        if swarm.iteration + 1 >= self.iterations:
            yield gapso.Finish()


STAGES = {
    "a": {"behaviors": [Wander()]},
    "b": {"behaviors": [Wander()]},
    "short": {"behaviors": [Wander(9)]},
}


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def sequence(*steps, population=10):
    used = {name: stage for name, stage in STAGES.items() if name in {s["stage"] for s in steps}}
    planner = {"name": "sequence", "steps": list(steps)}
    return {"population": population, "restart": None, "stages": used, "planner": planner}


def run(config, budget=1000, **options):
    options = {"budget": budget, "seed": 1, "vectorized": True, "config": config, **options}
    return gapso.minimize(rosenbrock, [(-5, 5)] * 3, **options)


def spending(config, **options):
    """Return each stage's step and evaluations. A stage may overshoot by one generation."""
    stages = run(config, **options).stages
    return [(one.step, pytest.approx(one.evaluations, abs=20)) for one in stages]


def test_pso_then_cma_then_a_polish():
    steps = [
        {"stage": "explore", "budget": "60%"},
        {"stage": "refine", "budget": "30%"},
        {"stage": "polish"},
    ]
    stages = {
        "explore": {"behaviors": ["pso", "de"]},
        "refine": {"behaviors": ["cma"]},
        "polish": {"behaviors": ["quasi-newton"], "population": 1},
    }
    result = run({"stages": stages, "planner": {"name": "sequence", "steps": steps}}, 2000)
    explore, refine, polish = result.stages[:3]
    assert [explore.step, refine.step, polish.step] == list(stages)
    assert explore.evaluations == pytest.approx(1200, abs=30)
    assert refine.evaluations == pytest.approx(600, abs=30)
    values = result.to_dataframe()["value"]
    before = values[: polish.first_evaluation - 1].min()
    assert values[polish.first_evaluation - 1] == pytest.approx(before, abs=1e-3)
    assert result.fun < 1e-8
    assert run(result.config, 2000).to_dataframe().equals(result.to_dataframe())


def test_a_step_that_converges_early_leaves_its_budget_to_the_next():
    config = sequence(
        {"stage": "short", "budget": "50%"}, {"stage": "a", "budget": "20%"}, {"stage": "b"}
    )
    assert spending(config)[:3] == [("short", 100), ("a", 600), ("b", 300)]


def test_steps_without_a_budget_divide_what_the_others_leave():
    config = sequence({"stage": "a"}, {"stage": "b", "budget": "100*D"}, {"stage": "a"})
    assert spending(config, budget=1100) == [("a", 400), ("b", 300), ("a-2", 400)]


def test_it_starts_again_with_percentages_of_what_remains():
    config = sequence({"stage": "a", "budget": "50%"}, {"stage": "short"})
    assert spending(config)[:4] == [("a", 500), ("short", 100), ("a", 200), ("short", 100)]


@pytest.mark.parametrize("first", ["41%", "50%", "59%"])
def test_a_step_with_large_generations_does_not_starve_the_last_one(first):
    steps = [{"stage": "a", "budget": first}, {"stage": "b", "budget": "36%"}, {"stage": "a"}]
    stages = run(sequence(*steps, population=100)).stages
    assert [stage.step for stage in stages] == ["a", "b", "a-2"]
    assert stages[-1].evaluations >= 1000 - 10 * int(first[:-1]) - 360
    assert stages[0].ended == "it used its own budget"


def test_a_late_round_passes_over_a_step_that_could_only_place_its_swarm():
    config = sequence({"stage": "a", "budget": "20%"}, {"stage": "short"})
    stages = run(config).stages
    assert min(stage.evaluations for stage in stages if stage.step == "a") >= 19
    assert [stage.step for stage in stages[-2:]] == ["short", "short"]


def test_a_step_whose_condition_fails_is_skipped_and_leaves_its_budget():
    config = sequence(
        {"stage": "a", "budget": "30%", "if": ["noisy"], "label": "in-noise"},
        {"stage": "b", "budget": "30%", "if_not": ["noisy"]},
        {"stage": "a"},
    )
    assert spending(config) == [("b", 600), ("a", 400)]
    assert "in-noise was skipped because 'noisy' does not hold" in run(config).explain()


def test_a_run_to_which_no_step_applies_is_told_so():
    with pytest.raises(gapso.GapsoError, match="conditions of every step fail"):
        run(sequence({"stage": "a", "if": ["noisy"]}))


def test_with_idle_workers_each_step_still_gets_its_part():
    config = sequence({"stage": "a", "budget": "60%"}, {"stage": "b"}, population=2)
    table = run(config, 300, asynchronous=True, batch_size=8).to_dataframe()
    assert (table["step"] == "a").sum() == pytest.approx(180, abs=20)
    assert table["stage"].nunique() > 2


@settings(max_examples=25)
@given(
    st.lists(
        st.fixed_dictionaries(
            {"stage": st.sampled_from(list(STAGES))},
            optional={"budget": st.sampled_from([1, 40, 500, "5%", "25%", "min(10*D, 20%)"])},
        ),
        min_size=1,
        max_size=4,
    ),
    st.integers(1, 150),
    st.booleans(),
)
def test_any_sequence_spends_the_budget_in_its_order(steps, budget, noisy):
    result = run(sequence(*steps, population=3), budget, noisy=noisy)
    assert result.nfev == budget
    first_round = [stage.recipe for stage in result.stages][: len(steps)]
    assert first_round == [step["stage"] for step in steps][: len(first_round)]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([], "from 1 to 200 'steps'"),
        ([{"stage": "c"}], "needs a stage named 'c'"),
        ([{"budget": 5}], "'stage' is missing"),
        ([{"stage": "a", "budget": 0.6}], 'write "60%"'),
        ([{"stage": "a", "budget": 1.0}], 'write "100%"'),
        ([{"stage": "a", "budget": "160%"}], "more than the run has"),
        ([{"stage": "a", "budget": "12,5%"}], "decimals with a point"),
        ([{"stage": "a", "budget": "-5%"}], "0 or more"),
        ([{"stage": "a", "budget": "60%"}] * 2, "add up to 120%"),
        ([{"stage": "a", "label": "x"}] * 2, "Two steps have the label 'x'"),
        ([{"stage": "a", "if": ["nosy"]}], r"steps\[0\]\.if\[0\].*'noisy'"),
        ([{"stage": "a", "if": ["confirmed"]}], "only a portfolio finds"),
    ],
)
def test_a_faulty_sequence_is_refused_with_its_cause(steps, message):
    with pytest.raises(gapso.ConfigError, match=message):
        load_config({"stages": STAGES, "planner": {"name": "sequence", "steps": steps}})


@pytest.mark.parametrize("planner", [{}, {"planner": "sequence"}])
def test_stages_without_steps_are_pointed_to_a_sequence(planner):
    with pytest.raises(gapso.ConfigError, match=r'"sequence", "steps": \[\{"stage": "a"\}'):
        load_config({"stages": STAGES, **planner})


def test_only_a_budget_can_be_a_percentage():
    with pytest.raises(gapso.ConfigError, match="only the budget of a step or an arm"):
        load_config({"behaviors": ["de"], "population": "10%"})


@pytest.mark.parametrize(
    ("step", "warning"),
    [
        ({"if": ["noisy"], "if_not": ["noisy"]}, "never runs, since 'noisy' is in both"),
        ({"if": ["finite"], "if_not": ["restricted"]}, "'restricted' holds whenever 'finite'"),
        ({"if": ["rough", "kinked"]}, "'kinked' rules out 'rough'"),
        ({"budget": "0%"}, "has a budget of 0"),
        ({}, "runs only if one of them ends early"),
    ],
)
def test_check_warns_of_a_step_that_cannot_run(step, warning):
    config = sequence({"stage": "a", "budget": "100%"}, {"stage": "b", **step})
    assert [warning in one for one in review_config(config)] == [True]
