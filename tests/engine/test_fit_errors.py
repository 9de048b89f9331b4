"""A fit's covariance and losses beside scipy's, and residuals that are hard to differentiate."""

import pickle
import zlib

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, curve_fit, least_squares

import gapso

T = np.linspace(0, 4, 40)
GUESS = [4, 1, 0.5]
BOUNDS = [(0, 20), (0, 5), (-5, 5)]


def model(t, size, rate, floor):
    return size * np.exp(-rate * t) + floor


def slopes(t, size, rate, floor):
    return np.column_stack([np.exp(-rate * t), -size * t * np.exp(-rate * t), np.ones(len(t))])


DATA = model(T, 5, 0.8, 1) + np.random.default_rng(0).normal(0, 0.05, 40)
BEST, COVARIANCE = curve_fit(model, T, DATA, GUESS, jac=slopes)


def fit(fun=lambda p: model(T, *p) - DATA, bounds=BOUNDS, **arguments):
    return gapso.least_squares(fun, bounds, **{"x0": GUESS, "budget": 200, "seed": 1, **arguments})


@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan"])
@pytest.mark.parametrize(("absolute_sigma", "has_jac"), [(False, False), (True, True)])
def test_losses_and_covariances_agree_with_scipy(loss, absolute_sigma, has_jac):
    data = DATA + 2 * np.isin(np.arange(40), [3, 17, 30])
    options = {"loss": loss, "f_scale": 0.1, "absolute_sigma": absolute_sigma}
    tight = {"method": "trf", "xtol": 1e-14, "ftol": 1e-14}
    best, covariance = curve_fit(model, T, data, BEST, jac=slopes, **options, **tight)
    jac = (lambda p: slopes(T, *p)) if has_jac else None
    # The loss arctan is flat far from the data, where scipy too may miss the best fit.
    options["x0"] = 1.03 * BEST if loss == "arctan" else GUESS
    result = fit(lambda p: model(T, *p) - data, jac=jac, budget=80 if has_jac else 250, **options)
    assert result.x == pytest.approx(best, rel=1e-5)
    assert result.covariance == pytest.approx(covariance, rel=2e-3)
    assert result.stderr == pytest.approx(np.sqrt(result.covariance.diagonal()))
    assert np.array_equal(result.residuals, model(T, *result.x) - data)
    cost = least_squares(lambda p: result.residuals, [0], loss=loss, f_scale=0.1, max_nfev=1).cost
    assert result.fun == pytest.approx(2 * cost)
    assert ("Sum of squares" in str(result)) == (loss == "linear")


def test_a_given_jacobian_gives_the_covariance_at_no_cost():
    result = fit(jac=lambda p: slopes(T, *p), budget=16)
    assert result.covariance == pytest.approx(COVARIANCE, rel=1e-4)
    assert "stderr" not in result.other


def test_a_run_file_keeps_the_covariance_and_may_change_absolute_sigma(tmp_path):
    path = tmp_path / "run.db"
    relative = fit(checkpoint=path)
    assert np.array_equal(gapso.read_run(path).covariance, relative.covariance)
    absolute = fit(lambda p: model(T, *p) - DATA, checkpoint=path, absolute_sigma=True)
    assert absolute.covariance * relative.fun / 37 == pytest.approx(relative.covariance)
    assert np.array_equal(gapso.read_run(path).covariance, absolute.covariance)
    with pytest.raises(gapso.ConfigError, match="loss=linear, not huber"):
        fit(checkpoint=path, loss="huber")


def test_an_optimizer_takes_a_loss():
    options = {"x0": GUESS, "budget": 200, "seed": 1, "loss": "cauchy", "f_scale": 0.1}
    with gapso.Optimizer(BOUNDS, least_squares=True, **options) as optimizer:
        while not optimizer.done:
            points = optimizer.ask()
            optimizer.tell(points, [model(T, *p) - DATA for p in points])
    assert np.array_equal(optimizer.result().covariance, fit(**options).covariance)


def test_the_covariance_lies_within_a_linear_equality():
    result = fit(constraints=LinearConstraint([1, 0, 1], 6, 6), budget=300)
    reduced = lambda t, size, rate: model(t, size, rate, 6 - size)  # noqa: E731
    basis = np.array([[1, 0], [0, 1], [-1, 0]])
    expected = basis @ curve_fit(reduced, T, DATA, [5, 1])[1] @ basis.T
    assert result.covariance == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("centre", "width"), [(2_459_000.5, 0.05), (1.7e9, 2.0)])
@pytest.mark.parametrize("budget", [100, 600])
def test_a_narrow_peak_far_from_zero_is_fitted(centre, width, budget):
    def peak(t, height, place, spread):
        return height * np.exp(-0.5 * ((t - place) / spread) ** 2)

    t = centre + np.linspace(-6, 6, 60) * width
    data = peak(t, 3, centre, width) + np.random.default_rng(0).normal(0, 0.05, 60)
    best, covariance = curve_fit(peak, t - centre, data, [3, width / 2, width])
    lowest = np.square(peak(t - centre, *best) - data).sum()
    arguments = {"x0": [2.5, centre + width / 2, 1.2 * width], "budget": budget, "seed": 1}
    result = gapso.least_squares(lambda p: peak(t, *p) - data, **arguments)
    assert result.fun == pytest.approx(lowest)
    assert result.stderr == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-2)
    if budget > 100:
        plain = gapso.minimize(lambda p: np.square(peak(t, *p) - data).sum(), **arguments)
        assert plain.fun == pytest.approx(lowest)


def jittered(size):
    def residuals(p):
        jitter = np.random.default_rng(zlib.crc32(p.tobytes())).normal(0, size, 40)
        return model(T, *p) - DATA + jitter

    return residuals


def rounded(values, digits):
    return np.array([float(f"{value:.{digits - 1}e}") for value in values])


@pytest.mark.parametrize(
    "fun",
    [
        jittered(0.05 / 300),
        lambda p: rounded(model(T, *p) - DATA, 5),
        lambda p: rounded(model(T, *p), 5) - DATA,
        lambda p: model(T.astype(np.float32), *p.astype(np.float32)) - DATA,
    ],
)
@pytest.mark.parametrize("asynchronous", [False, True])
def test_coarse_residuals_have_accurate_standard_errors(fun, asynchronous):
    result = fit(fun, budget=300, asynchronous=asynchronous)
    assert result.stderr == pytest.approx(np.sqrt(COVARIANCE.diagonal()), rel=0.01)


def test_standard_errors_that_may_be_imprecise_are_named():
    assert "too coarse for precise standard errors" in fit(jittered(0.05 / 30), budget=300).message
    assert "coarse" not in fit().message


def test_the_printed_result_names_strong_correlations(tmp_path):
    years = np.arange(2000.0, 2010.0)
    result = gapso.least_squares(
        lambda p: p["slope"] * years + p["offset"] + p["wave"] * np.cos(3 * years) - np.sin(years),
        x0={"slope": 1, "offset": 1, "wave": 1},
        budget=200,
        seed=1,
        checkpoint=tmp_path / "run.db",
    )
    for one in (result, gapso.read_run(tmp_path / "run.db"), pickle.loads(pickle.dumps(result))):
        assert "Correlated      slope with offset (-1.000)\n" in str(one)
    assert "Correlated" not in str(fit())


def test_an_active_constraint_comes_with_a_caveat():
    assert "allow only for" in fit(constraints=lambda p: p[0] * p[1] - 3.9, budget=400).message
    assert "allow only for" not in fit(constraints=lambda p: p[0] * p[1] - 9).message


def test_the_printed_result_names_what_is_active(tmp_path):
    constraints = [
        lambda p: p["a"] - 4,
        lambda p: 1e6 * (1 - p["a"] * p["b"]),
        lambda p: 1e-9 * (p["b"] - 2),
        LinearConstraint([[0, 0, 0, 0, 1], [1, 1, 0, 0, 0]], [0.5, -np.inf], [0.5, 9]),
    ]
    bounds = {"a": (0, 5), "b": (0, 5), "c": (1, 2), "fixed": (3, 3), "d": (0, 1)}
    result = gapso.minimize(
        lambda p: p["a"] + p["b"] - p["c"],
        bounds,
        constraints=constraints,
        budget=400,
        seed=1,
        checkpoint=tmp_path / "run.db",
    )
    for one in (result, gapso.read_run(tmp_path / "run.db")):
        assert "On a bound      c (upper)\n" in str(one)
        assert "Active          constraints[1], constraints[3][0]\n" in str(one)


def test_constraints_of_unknown_sizes_are_named_as_in_the_table():
    result = gapso.minimize(
        lambda x: gapso.Evaluation(x[0], [x[0] - 4, 1 - x[0]]), [(0, 5)], budget=300, seed=1
    )
    assert "Active          g1\n" in str(result)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"loss": "l1"}, "soft_l1"),
        ({"loss": np.abs}, "apply it inside fun"),
        ({"f_scale": 0}, "f_scale must be"),
        ({"absolute_sigma": "no"}, "absolute_sigma"),
    ],
)
def test_bad_options_of_a_fit_are_refused(arguments, words):
    with pytest.raises(gapso.ConfigError, match=words):
        fit(**arguments)


def test_a_loss_needs_a_fit():
    with pytest.raises(gapso.ConfigError, match="only for a fit"):
        gapso.Optimizer(BOUNDS, loss="huber")
    with pytest.raises(gapso.ConfigError, match=r"gapso\.least_squares"):
        gapso.minimize(sum, BOUNDS, loss="huber")


def test_a_start_just_off_an_equality_keeps_its_standard_errors():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(20, 3))
    data = design @ [0.3, 0.3, 0.6] + rng.normal(0, 0.01, 20)
    arguments = {"constraints": LinearConstraint([1, 1, 1], 1, 1), "budget": 300, "seed": 1}
    first = gapso.least_squares(lambda p: design @ p - data, [(0, 1)] * 3, **arguments)
    x0 = first.x + np.array([0, 0, 1e-8])
    again = gapso.least_squares(lambda p: design @ p - data, [(0, 1)] * 3, x0=x0, **arguments)
    assert again.stderr == pytest.approx(first.stderr, rel=1e-4)
