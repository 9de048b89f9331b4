"""Residuals that are masked, missing or complex."""

import inspect

import numpy as np
import pytest

import gapso

T = np.arange(8.0)
DESIGN = np.column_stack([T, np.ones(8)])
COMPLETE = 2 * T + np.cos(T)
DATA = np.where(np.isin(T, [2, 5]), np.nan, COMPLETE)
KNOWN = np.isfinite(DATA)


def fit(fun, **arguments):
    return gapso.least_squares(fun, [(-9, 9)] * 2, **{"budget": 100, "seed": 1, **arguments})


@pytest.mark.parametrize(
    "arguments", [{}, {"vectorized": True}, {"jac": lambda p: DESIGN}, {"workers": map}]
)
def test_masked_residuals_are_left_out(arguments):
    result = fit(lambda p: p @ DESIGN.T - np.ma.masked_invalid(DATA), **arguments)
    expected = fit(lambda p: DESIGN[KNOWN] @ p - DATA[KNOWN])
    assert result.residuals == pytest.approx(expected.residuals, abs=1e-6)
    assert result.stderr == pytest.approx(expected.stderr, rel=1e-5)
    assert result.failures == 0


def test_residuals_that_only_the_model_masks_are_a_failure():
    result = fit(lambda p: np.ma.sqrt(p[0] * T + p[1]) - np.sqrt(2 * T + 1), x0=[1, 3], budget=400)
    assert result.failures > 0
    assert result.x == pytest.approx([2, 1])


def test_residuals_that_are_nan_at_every_point_are_refused_early():
    with pytest.raises(gapso.ObjectiveError, match=r"index 2, 5.*masked_invalid") as caught:
        fit(lambda p: DESIGN @ p - DATA, budget=10_000)
    assert caught.value.gapso_result.nfev < 50


def test_a_model_that_fails_in_most_of_the_box_is_not_refused():
    def residuals(p):
        with np.errstate(invalid="ignore"):
            return np.append(np.sqrt(p - 8) - 0.5, 0)

    assert fit(residuals, budget=2000).x == pytest.approx([8.25, 8.25])


@pytest.mark.parametrize("form", [None, "vectorized", "jac"])
def test_a_complex_residual_counts_as_its_two_parts(form):
    design = DESIGN * np.exp(1j * T)[:, None]
    data = design @ [2, -1] + np.cos(T) + 1j * np.sin(2 * T)
    arguments = {
        "vectorized": form == "vectorized",
        "jac": (lambda p: design) if form == "jac" else None,
    }
    result = fit(lambda p: p @ design.T - data, **arguments)
    expected = fit(lambda p: (design @ p - data).view(float))
    assert result.residuals == pytest.approx(expected.residuals, abs=1e-6)
    assert result.covariance == pytest.approx(expected.covariance, rel=1e-5)
    assert "wrong" not in result.message


def test_an_optimizer_is_told_masked_and_complex_residuals():
    with gapso.Optimizer([(-9, 9)] * 2, least_squares=True, budget=50) as optimizer:
        optimizer.tell([[1, 1], [2, 0]], np.ma.masked_invalid([[1j, np.nan], [3 + 4j, np.nan]]))
        optimizer.tell([0, 0], np.ma.masked_invalid([0.5j, np.nan]))
    assert optimizer.result().residuals.tolist() == [0, 0.5]


def test_least_squares_takes_every_argument_of_minimize():
    of_fit = inspect.signature(gapso.least_squares).parameters
    of_minimize = inspect.signature(gapso.minimize).parameters
    assert {name: of_fit[name] for name in of_minimize} == dict(of_minimize)


def test_a_list_of_masked_arrays_keeps_its_masks():
    masked = np.ma.masked_invalid(DATA)
    result = fit(lambda p: [DESIGN @ p - masked, (DESIGN @ p - masked)[:4]])
    rows = np.append(np.flatnonzero(KNOWN), [0, 1, 3])
    assert result.x == pytest.approx(np.linalg.lstsq(DESIGN[rows], DATA[rows])[0])


def test_missing_data_are_noticed_although_the_model_overflows_far_away():
    with (
        np.errstate(all="ignore"),
        pytest.raises(gapso.ObjectiveError, match="index 2, 5") as caught,
    ):
        gapso.least_squares(
            lambda p: p[0] * np.exp(-p[1] * T) - DATA, x0=[1, 1], budget=2000, seed=1
        )
    assert caught.value.gapso_result.nfev < 50


def test_a_told_point_with_further_masked_residuals_has_failed():
    with gapso.Optimizer([(-9, 9)] * 2, least_squares=True, budget=50) as optimizer:
        optimizer.tell([[1, 1], [2, 0]], np.ma.masked_invalid([[0, 0, np.nan], [1, 1, 1]]))
        optimizer.tell([0, 0], np.ma.masked_invalid([np.nan, 0, 0]))
    assert optimizer.result().x.tolist() == [2, 0]


def test_a_mask_that_was_taken_for_missing_data_ends_the_run_when_it_shrinks():
    with pytest.raises(gapso.ObjectiveError, match=r"filled\(np.nan\)"):
        fit(lambda p: np.ma.sqrt(p[0] * T + p[1]) - np.sqrt(2 * T + 1), x0=[1, -3])
