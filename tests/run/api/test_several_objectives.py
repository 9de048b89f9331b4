import collections

import numpy as np
import pandas as pd
import pytest

import gapso

BOX = [(-2, 3)] * 3
NAMED = {"cost": "min", "gain": "max"}
QUICK = {"config": "nsga2", "budget": 150, "seed": 1}


def distances(x):
    return [x @ x, (x - 1) @ (x - 1)]


def values_of(result):
    return np.array([point.fun for point in result.front])


def test_the_front_holds_the_feasible_undominated_evaluations_in_the_users_signs():
    seen = []

    def fun(x):
        cost, loss = distances(x)
        if x[1] > 2:
            return np.nan
        seen.append((cost, -loss, x[0] <= 0.6))
        return gapso.Evaluation({"gain": -loss, "cost": cost}, x[0] - 0.6, outputs={"x0": x[0]})

    result = gapso.minimize(fun, BOX, objectives=NAMED, config="nsga2", budget=600, seed=1)
    feasible = {(cost, gain) for cost, gain, is_feasible in seen if is_feasible}
    expected = [
        one
        for one in sorted(feasible)
        if not any(other != one and other[0] <= one[0] and other[1] >= one[1] for other in feasible)
    ]
    assert [(point.fun["cost"], point.fun["gain"]) for point in result.front] == expected
    assert len(expected) > 3 and result.failures > 0
    for point in result.front:
        assert point.fun["cost"] == point.x @ point.x and point.outputs == {"x0": point.x[0]}
    assert any(point.fun == result.fun and (point.x == result.x).all() for point in result.front)


Named = collections.namedtuple("Named", "gain cost")


@pytest.mark.parametrize(
    ("fun", "vectorized"),
    [
        (lambda x: (x[0], x[1]), False),
        (lambda x: [x[:1], x[1]], False),
        (lambda x: Named(gain=x[1], cost=x[0]), False),
        (lambda x: pd.Series({"gain": x[1], "cost": x[0]}), False),
        (lambda x: x[:, :2], True),
        (lambda x: {"gain": x[:, 1], "cost": x[:, 0]}, True),
        (lambda x: [{"gain": row[1], "cost": row[0]} for row in x], True),
        (lambda x: pd.DataFrame({"gain": x[:, 1], "cost": x[:, 0]}), True),
    ],
)
def test_every_form_of_return_is_read_in_the_objectives_order(fun, vectorized):
    result = gapso.minimize(fun, BOX, objectives=NAMED, vectorized=vectorized, **QUICK)
    assert result.fun == {"cost": result.x[0], "gain": result.x[1]}


def test_maximize_with_a_count_maximizes_all_and_sorts_by_the_first():
    low = gapso.minimize(distances, BOX, objectives=2, **QUICK)
    high = gapso.maximize(lambda x: -np.array(distances(x)), BOX, objectives=2, **QUICK)
    assert np.array_equal(values_of(high), -values_of(low)[::-1])
    assert high.hypervolume([-30, -40]) == pytest.approx(low.hypervolume([30, 40]))


def test_the_hypervolume_takes_a_reference_in_the_users_terms():
    choices = [gapso.Integer(1, 3)]
    result = gapso.minimize(
        lambda x: [x[0], x[0]], choices, objectives=NAMED, reference={"cost": 4}
    )
    assert result.hypervolume({"gain": 0, "cost": 4}) == pytest.approx(1 + 2 + 3)
    assert result.hypervolume([2.5, 0]) == pytest.approx(1 + 1)
    assert result.hypervolume() == pytest.approx(0.2 + 1.2 + 2.2)
    with pytest.raises(gapso.ConfigError, match=r"'gian'.*'gain'"):
        result.hypervolume({"gian": 0})
    with pytest.raises(gapso.GapsoError, match="single objective"):
        gapso.minimize(lambda x: x[0], choices).hypervolume()


def test_without_a_feasible_point_the_least_infeasible_is_reported():
    result = gapso.minimize(distances, BOX, objectives=2, constraints=lambda x: 5 - x[0], budget=40)
    assert result.front == [] and result.hypervolume([9, 9]) == 0
    assert not result.success and result.violation == pytest.approx(2, abs=0.2)
    assert result.fun.tolist() == distances(result.x)
    assert "No feasible point" in result.message


def test_a_reference_that_nothing_meets_is_reported():
    result = gapso.minimize(distances, BOX, objectives=2, reference=[0.1, 0.1], **QUICK)
    assert result.success and "No point is within the reference" in result.message


def test_patience_counts_from_the_last_point_that_joined_the_front():
    def steps(x):
        return np.floor(distances(x))

    result = gapso.minimize(steps, BOX, objectives=2, config="nsga2", patience=300, seed=1)
    table = result.to_dataframe()
    last = table[table["front"]].drop_duplicates(["f0", "f1"])["evaluation"].max()
    assert last + 300 <= result.nfev < last + 500


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objectives": 1}, "2 to 20 objectives.*leave it out"),
        ({"objectives": 10**9}, "2 to 20 objectives"),
        ({"objectives": 2.5}, "cannot be 2.5"),
        ({"objectives": "min"}, "cannot be 'min'"),
        ({"objectives": ["mass", "cost"]}, "direction 'mass'.*names with"),
        ({"objectives": {"a": "min", "": "max"}}, "name must be one line"),
        ({"reference": [1, 1]}, "reference is for several objectives"),
        ({"objectives": 2, "reference": [1]}, "a value for each of the 2"),
        ({"objectives": 2, "reference": [1, np.nan]}, "f1 must be a finite number"),
        ({"objectives": NAMED, "reference": {"cots": 1}}, "not an objective.*'cost'"),
        ({"objectives": 2, "target": 0}, "target has no meaning"),
        ({"objectives": 2, "least_squares": True}, "A fit has one objective"),
        ({"objectives": NAMED, "maximize": True}, "repeat or reverse"),
        (
            {"objectives": 2, "config": {"extends": "pso", "scalarization": {"weights": [1]}}},
            "1 weights, but there are 2",
        ),
        (
            {"objectives": 2, "config": {"extends": "pso", "scalarization": {"weights": [0, 0]}}},
            "one must be positive",
        ),
    ],
)
def test_a_bad_declaration_is_refused_with_its_remedy(keys, message):
    with pytest.raises(gapso.ConfigError, match=message):
        gapso.Optimizer(BOX, **keys)


@pytest.mark.parametrize(
    ("fun", "keys", "message"),
    [
        (lambda x: 1.0, {"objectives": 2}, "1 number for one point, but there are 2"),
        (lambda x: x, {"objectives": 2}, "3 numbers for one point, but there are 2"),
        (lambda x: {"cost": 1, "gian": 2}, {"objectives": NAMED}, "'gian'.*'gain'"),
        (lambda x: {"cost": 1}, {"objectives": NAMED}, "no value for the objective 'gain'"),
        (lambda x: {"cost": 1, "gain": 2}, {"objectives": 2}, "the objectives have no names"),
        (lambda x: {"cost": 1, "gain": 2}, {}, "declare their names"),
        (distances, {}, "declare them with objectives="),
        (
            lambda x: [x[:, 0], x[:, 1]],
            {"objectives": 2, "vectorized": True, "batch_size": 2},
            "a row for each point",
        ),
    ],
)
def test_a_bad_return_is_refused_even_where_errors_are_skipped(fun, keys, message):
    with pytest.raises(gapso.ObjectiveError, match=message):
        gapso.minimize(fun, BOX, budget=6, on_error="skip", **keys)


def test_an_evaluation_with_an_extra_name_is_kept_before_the_error():
    with pytest.raises(gapso.ObjectiveError, match=r"'note'.*outputs") as raised:
        gapso.minimize(lambda x: {"cost": 1, "gain": 2, "note": 3}, BOX, objectives=NAMED, budget=5)
    assert raised.value.gapso_result.fun == {"cost": 1, "gain": 2}
