"""Residuals, and values that come with their constraints."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gapso
from gapso import Evaluation
from gapso.run.session import Session

BOX = [(-5, 5)] * 2
DE = {"behaviors": ["de"], "population": 16}
TIMES = np.linspace(0, 1, 5)


def residuals(x):
    return x[..., :1] + x[..., 1:] * TIMES - (1 + 2 * TIMES**2)


def beam(x):
    return Evaluation(np.sum(x**2, axis=-1), 2 - np.sum(x, axis=-1))


def run(fun, solve=gapso.minimize, **arguments):
    return solve(fun, BOX, **{"budget": 100, "seed": 1, "config": DE, **arguments})


def fit(fun=residuals, **arguments):
    return run(fun, gapso.least_squares, **arguments)


def test_a_fit_finds_the_sum_of_squares_of_linear_algebra():
    line = np.stack([np.ones(5), TIMES], axis=1)
    x, (least,), *_ = np.linalg.lstsq(line, 1 + 2 * TIMES**2)
    result = fit(config="default")
    assert result.fun == pytest.approx(least)
    assert result.x == pytest.approx(x, abs=1e-4)
    assert (result.residuals == residuals(result.x)).all()


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_fit_is_the_same_however_it_is_evaluated(assert_same, vectorized):
    with ThreadPoolExecutor(2) as threads:
        for workers in (None, threads, map):
            assert_same(fit(vectorized=vectorized, workers=workers, batch_size=1), fit())


def test_a_single_nan_is_a_failed_fit_and_residuals_may_have_any_shape():
    result = fit(lambda x: np.nan if x[0] < 0 else residuals(x)[:4].reshape(2, 2), x0=[-1, 0])
    assert result.failures > 0
    assert result.residuals.shape == (4,)


@pytest.mark.parametrize(
    ("fun", "vectorized", "words"),
    [
        (lambda x: np.ones(2 + (x[0] > 0)), False, "must not change"),
        (lambda x: [], False, "no residuals"),
        (lambda x: ["a", "b"], False, "real numbers"),
        (lambda x: residuals(x).T, True, "each point has a row"),
        (lambda x: [Evaluation(np.ones(2 + (p[0] > 0))) for p in x], True, "residuals for"),
    ],
)
def test_unusable_residuals_are_named(fun, vectorized, words):
    with pytest.raises(gapso.ObjectiveError, match=words):
        fit(fun, vectorized=vectorized, on_error="skip")


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("workers", [None, lambda function, items: list(map(function, items))])
def test_a_large_batch_of_residuals_is_never_held_whole(monkeypatch, workers, vectorized):
    monkeypatch.setattr("gapso.run.evaluation.answer.MAX_NUMBERS_AT_ONCE", 10 * len(TIMES))
    held, answer = [0], Session.answer

    def counted(x):
        held.append(held[-1] + len(np.atleast_2d(x)))
        return residuals(x)

    def handed_over(session, places, values, *rest):
        held.append(held[-1] - len(values))
        answer(session, places, values, *rest)

    monkeypatch.setattr(Session, "answer", handed_over)
    swarm = {"behaviors": ["pso"], "population": 100}
    assert fit(counted, config=swarm, workers=workers, vectorized=vectorized).nfev == 100
    assert 1 <= max(held) < 20


@pytest.mark.parametrize(
    ("fun", "vectorized"), [(beam, False), (beam, True), (lambda x: list(map(beam, x)), True)]
)
def test_an_evaluation_is_as_good_as_a_constraint_apart(assert_same, fun, vectorized):
    apart = run(lambda x: beam(x).value, constraints=lambda x: beam(x).constraints)
    assert apart.fun >= 2
    with ThreadPoolExecutor(2) as threads:
        for workers in (None, threads):
            assert_same(run(fun, vectorized=vectorized, workers=workers, batch_size=1), apart)


def test_an_evaluation_may_hold_residuals():
    result = fit(lambda x: Evaluation(x, [1 - x[0]]), budget=400)
    assert 1 <= result.fun < 1.1


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: np.nan, lambda: Evaluation(np.nan)])
@pytest.mark.parametrize("constraints", [(), lambda x: 1.5 - x[1]])
def test_a_failure_may_lack_the_simulations_constraints_also_at_first(failure, constraints):
    result = run(
        lambda x: failure() if x[0] < 0 else beam(x),
        constraints=constraints,
        x0=[-1, 0],
        on_error="skip",
    )
    assert result.feasible
    assert result.failures > 1
    assert result.x.sum() >= 2
    assert result.x[1] >= 1.5 or not constraints


@pytest.mark.parametrize(
    ("fun", "words"),
    [
        (lambda x: beam(x) if x[0] > 0 else 1.0, "as many"),
        (lambda x: beam(x) if x[0] < 0 else 1.0, "as many"),
        (lambda x: Evaluation(1.0, [x[0] > 0]), "true or false"),
        (lambda x: (1.0, [2.0, 3.0]), r"gapso\.Evaluation"),
        (lambda x: x, r"gapso\.least_squares"),
    ],
)
def test_a_wrong_return_names_the_right_one(fun, words):
    with pytest.raises(gapso.ObjectiveError, match=words):
        run(fun)


def test_an_overflow_is_a_failure_only_where_a_side_is_open():
    options = {"x0": [[1], [900]], "budget": 2}
    result = gapso.minimize(lambda x: math.exp(x[0]), [(0, None)], **options)
    assert (result.failures, result.fun) == (1, math.e)
    with pytest.raises(OverflowError):
        gapso.minimize(lambda x: math.exp(x[0]), [(0, 1000)], **options)
