"""The measures by which solvers are compared, as functions of plain arrays."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from gapso.state.arrays import Array

TARGETS: Array = 10.0 ** (np.arange(10, -41, -1) / 5)
"""COCO's 51 errors, from 1e2 to 1e-8."""
HYPERVOLUME_TARGETS: Array = np.concatenate(
    [10.0 ** (np.arange(0, -51, -1) / 10), [0.0], -(10.0 ** (np.arange(-25, -19) / 5))]
)
"""COCO's 58 errors for several objectives: from 1 to 1e-5, then 0, and from -1e-5 to -1e-4."""
HYPERVOLUME_PRECISION = 1e-5
"""The error within which COCO counts a problem with several objectives as solved."""
AREA_BUDGETS: Array = np.logspace(0, 4, 200)
"""The budgets that the area averages over, in evaluations per dimension."""
SIGNIFICANCE = 0.05
EXACT_RUNS = 60
"""Up to this many runs of both together, the rank-sum test is exact, ties included."""


def hitting_times(evaluations: ArrayLike, errors: ArrayLike, targets: ArrayLike = TARGETS) -> Array:
    """Return the first evaluation with an error within each target, or infinity.

    `evaluations` and `errors` are one run's, in order; the errors need not be falling.
    """
    best = np.fmin.accumulate(np.append(np.inf, np.asarray(errors, dtype=float)))[1:]
    places = np.searchsorted(-best, -np.asarray(targets, dtype=float))
    return np.append(np.asarray(evaluations, dtype=float), np.inf)[places]


def shares(times: ArrayLike, budgets: ArrayLike) -> Array:
    """Return the fraction of hitting times, of any shape, that lie within each budget."""
    ordered = np.sort(np.asarray(times, dtype=float), axis=None)
    return np.searchsorted(ordered, np.asarray(budgets), side="right") / ordered.size


def area(times_per_dimension: ArrayLike) -> float:
    """Return the mean share over the budgets from 1·D to 10,000·D."""
    return float(shares(times_per_dimension, AREA_BUDGETS).mean())


def own_area(times_per_dimension: ArrayLike, budget_per_dimension: float) -> float:
    """Return the mean share over the budgets from 1·D to the one that was run."""
    budgets = np.geomspace(min(1.0, budget_per_dimension), budget_per_dimension, AREA_BUDGETS.size)
    return float(shares(times_per_dimension, budgets).mean())


def expected_run_time(times: ArrayLike, spent: ArrayLike) -> float:
    """Return the evaluations to reach a target when unsuccessful runs are restarted.

    For each run, `times` has the hitting time and `spent` the evaluations in all.
    """
    hit = np.asarray(times, dtype=float)
    successes = int(np.isfinite(hit).sum())
    return float(np.minimum(hit, np.asarray(spent)).sum() / successes) if successes else math.inf


def rank_sum(baseline: ArrayLike, variant: ArrayLike) -> tuple[float, float]:
    """Return the chance that a variant's value is the lower one, and the two-sided p-value.

    This is the Wilcoxon-Mann-Whitney test; a tie counts as half.
    """
    from scipy.stats import mannwhitneyu, rankdata

    first, second = np.asarray(baseline, dtype=float), np.asarray(variant, dtype=float)
    pooled = np.append(first, second)
    if (pooled == pooled[0]).all():
        return 0.5, 1.0
    # Doubled, since tied values share a rank that may end in a half.
    ranks = np.rint(2 * rankdata(pooled)).astype(int)
    total = int(ranks[: first.size].sum())
    chance = (total - first.size * (first.size + 1)) / (2 * first.size * second.size)
    if pooled.size > EXACT_RUNS:
        return chance, float(mannwhitneyu(first, second, method="asymptotic").pvalue)
    ways = _ways_to_sum(tuple(sorted(ranks.tolist())), first.size)
    tail = min(ways[: total + 1].sum(), ways[total:].sum())
    return chance, min(1.0, float(2 * tail / ways.sum()))


@functools.lru_cache(maxsize=64)
def _ways_to_sum(ranks: tuple[int, ...], count: int) -> Array:
    """Return, for each total, in how many ways `count` of these rising ranks add up to it."""
    ways = np.zeros((count + 1, sum(ranks[-count:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    totals: Array = ways[count].copy()
    return totals


def runs_for_significance(tests: int) -> int:
    """Return the fewest runs with which one clear difference among so many tests can show."""
    runs = 2
    while 2 * tests >= SIGNIFICANCE * math.comb(2 * runs, runs):
        runs += 1
    return runs


def friedman(scores: ArrayLike) -> tuple[Array, float]:
    """Return each column's mean rank over the rows, lowest first, and Friedman's p-value.

    This is the chi-squared form with the correction for ties.
    """
    from scipy.stats import chi2, rankdata

    ranks = np.asarray(rankdata(np.asarray(scores, dtype=float), axis=1))
    rows, columns = len(ranks), len(ranks[0])
    means, middle = ranks.mean(axis=0), (columns + 1) / 2
    if not (spread := float(np.square(ranks - middle).sum())):
        return means, 1.0
    statistic = (columns - 1) * rows**2 * np.square(means - middle).sum() / spread
    return means, float(chi2.sf(statistic, columns - 1))


def critical_difference(configs: int, problems: int) -> float:
    """Return the gap in mean rank at which Nemenyi's test tells two configs apart."""
    from scipy.stats import studentized_range

    quantile = float(studentized_range.ppf(1 - SIGNIFICANCE, configs, np.inf)) / math.sqrt(2)
    return quantile * math.sqrt(configs * (configs + 1) / (6 * problems))


def holm(p_values: ArrayLike) -> Array:
    """Adjust p-values so that the chance of any false finding among them is as stated."""
    given = np.asarray(p_values, dtype=float)
    order = np.argsort(given)
    adjusted: Array = np.empty_like(given)
    adjusted[order] = np.maximum.accumulate(given[order] * np.arange(given.size, 0, -1))
    return adjusted.clip(max=1.0)


def paired_difference(baseline: ArrayLike, variant: ArrayLike) -> tuple[float, float, float]:
    """Return the mean of variant less baseline, its 95% margin, and the paired t-test's p-value."""
    from scipy.stats import t

    differences = np.asarray(variant, dtype=float) - np.asarray(baseline, dtype=float)
    mean, freedom = float(differences.mean()), differences.size - 1
    if freedom == 0:
        return mean, math.inf, 1.0
    error = float(differences.std(ddof=1)) / math.sqrt(differences.size)
    if error == 0:
        # With no spread the t-test is undefined; this is the sign test's value.
        return mean, 0.0, 1.0 if mean == 0 else 0.5**freedom
    margin = float(t.ppf(1 - SIGNIFICANCE / 2, freedom)) * error
    return mean, margin, float(2 * t.sf(abs(mean) / error, freedom))


def winning_proportion(baseline: ArrayLike, variant: ArrayLike) -> tuple[float, float]:
    """Return the shares of runs, paired by index, in which the variant is lower, and equal.

    From Choi, Kam, Lai, Tong and Wong, "Exploration Enhancement of Nature-Inspired Swarm-based
    Optimization Algorithms", as is the relative error.
    """
    first, second = np.asarray(baseline), np.asarray(variant)
    return float((second < first).mean()), float((second == first).mean())


def relative_error(baseline: ArrayLike, variant: ArrayLike) -> tuple[float, float]:
    """Return each one's mean place, from 0 to 1, between the extremes of the runs of both.

    The values are (runs,) for one problem or (problems, runs). An infinite value is at 1.
    """
    pooled = np.stack([np.atleast_2d(baseline), np.atleast_2d(variant)]).astype(float)
    finite = np.isfinite(pooled)
    low = pooled.min(axis=(0, 2), keepdims=True, where=finite, initial=np.inf)
    high = pooled.max(axis=(0, 2), keepdims=True, where=finite, initial=-np.inf)
    with np.errstate(invalid="ignore"):
        places = np.where(high > low, (pooled - low) / (high - low), 0.0)
    first, second = np.where(finite, places, 1.0).mean(axis=(1, 2))
    return float(first), float(second)
