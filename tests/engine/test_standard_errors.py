"""The residuals and standard errors of a least-squares run."""

import numpy as np
import pytest

import gapso
from gapso.state import latest

T = np.linspace(0, 4, 12)
DATA = 3e6 * np.exp(-0.7 * T) + 1e4 * np.cos(7 * T)
BOUNDS, GUESS = [(0, 1e12), (0, 10)], [2e6, 0.5]


def decay(x):
    return x[0] * np.exp(-x[1] * T) - DATA


def expected(x):
    slopes = np.column_stack([np.exp(-x[1] * T), -x[0] * T * np.exp(-x[1] * T)])
    sizes = np.linalg.norm(slopes, axis=0)
    inverse = np.linalg.inv((slopes / sizes).T @ (slopes / sizes))
    return np.sqrt(inverse.diagonal() * np.sum(decay(x) ** 2) / (len(T) - 2)) / sizes


def fit(fun=decay, bounds=BOUNDS, **arguments):
    arguments = {"budget": 90, "seed": 1, "x0": GUESS, "config": "de", **arguments}
    return gapso.least_squares(fun, bounds, **arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"config": "default", "budget": 900, "patience": 10},
        {"budget": 12},
        {"bounds": [(None, None), (0, None)]},
        {"bounds": [gapso.Real(1, 1e12, log=True), (0, 10)]},
        {"target": 1e13, "budget": 500},
        {"patience": 20, "budget": 5000},
        {"asynchronous": True},
        {"asynchronous": True, "target": 1e13, "budget": 500},
    ],
)
def test_standard_errors_are_those_of_the_exact_jacobian(arguments):
    calls = []
    result = fit(lambda x: calls.append(x) or decay(x), **arguments)
    assert result.stderr == pytest.approx(expected(result.x), rel=2e-3)
    assert np.array_equal(result.residuals, decay(result.x))
    stopped_early = arguments.keys() & {"target", "patience"}
    assert len(calls) == result.nfev <= arguments.get("budget", 90)
    assert (result.nfev < arguments.get("budget", 90)) == bool(stopped_early)


def test_named_fixed_and_bounded_variables():
    bounds = {"size": (0, 1e7), "fixed": (1, 1), "rate": (0, 0.5)}
    result = fit(
        lambda p: decay([p["size"], p["rate"]]),
        bounds,
        x0=None,
        config="default",
        budget=900,
        patience=20,
    )
    size, rate = expected([result.x["size"], 0.5])
    wanted = {"size": size, "fixed": np.nan, "rate": rate}
    assert result.stderr == pytest.approx(wanted, rel=1e-4, nan_ok=True)
    assert result.message.endswith("take no account of: rate.")


def test_a_step_that_is_far_too_long_for_a_variable_is_measured_again():
    offset = 1e6
    result = fit(lambda x: decay([x[0], x[1] - offset]), [(0, 1e7), (offset, offset + 2)], x0=None)
    assert result.stderr == pytest.approx(expected(result.x - [0, offset]), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "free"),
    [(lambda x: decay([x[0] * x[2], x[1]]), "x0, x2"), (lambda x: decay(x), "x2")],
)
def test_a_variable_that_the_data_leave_free_is_named(model, free):
    result = fit(model, [*BOUNDS, (0.5, 2)], x0=[*GUESS, 1])
    assert np.isinf(result.stderr).tolist() == ["x0" in free, False, True]
    assert f"precision of the residuals: {free}." in result.message


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"budget": 11}, "a budget of 12 or more"),
        ({"callback": lambda result: True}, "stopped before"),
        ({"noisy": True}, "noisy"),
        ({"fun": lambda x: decay(x)[:2]}, "no more residuals than variables"),
    ],
)
def test_missing_standard_errors_are_explained(arguments, reason):
    result = fit(**arguments)
    assert not np.isfinite(result.stderr).any()
    assert reason in result.message


def test_the_store_stays_bounded_and_keeps_the_best_point(monkeypatch):
    monkeypatch.setattr(latest, "MAX_NUMBERS", 8 * (len(T) + 2))
    seen = []

    class Reader(gapso.Behavior):
        def step(self, swarm, members, rng):
            first = gapso.Probe(np.array([[3e6, 0.7]]))
            yield first
            yield gapso.Probe(rng.uniform(swarm.lower, swarm.upper, (30, 2)))
            yield (again := gapso.Probe(first.x))
            seen.extend([again.residuals, *swarm.archive.nearest_residuals(first.x[0], 99)])
            yield gapso.Finish()

    fit(x0=None, config={"behaviors": [Reader()], "initializer": "deferred", "restart": None})
    repeat, points, vectors = seen
    assert np.array_equal(repeat, [decay([3e6, 0.7])])
    assert points[0].tolist() == [3e6, 0.7]
    assert len(points) == 8
    assert np.array_equal(vectors, [decay(x) for x in points])


def test_a_fit_with_every_variable_fixed_gives_its_residuals():
    result = gapso.least_squares(lambda x: x - 1, [(2, 2), (1, 1)])
    assert result.residuals.tolist() == [1, 0]
    assert np.isnan(result.stderr).all()


def test_missing_data_are_named_as_a_cause_of_failure():
    assert "missing data" in fit(lambda x: np.append(decay(x), np.nan), budget=5).message
