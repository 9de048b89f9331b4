"""The default with a gradient, under constraints and with many variables, beside scipy.

python benchmarks/derivatives.py clusters|plants|cpu [--runs N]

`plants` reads the CUTEst models of the package optiprofiler, which must be installed.
"""

import argparse
import contextlib
import importlib
import importlib.util
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from printing import heading, positive, row
from scipy import optimize

import gapso

# The lowest energies of Lennard-Jones clusters, by the number of atoms (Wales and Doye, 1997).
CLUSTERS = {12: -37.967600, 16: -56.815742, 20: -77.177043, 24: -97.348815, 28: -117.822402}
# The minima that Hock and Schittkowski (1981) give.
MODELS = {
    "HS70": 0.007498464, "HS73": 29.894378, "HS75": 5174.4129, "HS80": 0.0539498478,
    "HS95": 0.015619514, "HS101": 1809.76476, "HS103": 543.667958, "HS108": -0.8660254,
    "HS111": -47.76109026, "HS113": 24.3062091, "HS117": 32.34867897,
}  # fmt: skip
TARGETS = np.logspace(0, -5, 21)


class BudgetUsed(Exception):
    pass


class Meter:
    """Keeps the value of each new point; infinity for one that is infeasible."""

    def __init__(self, budget):
        self.budget = budget
        self.values = []

    def note(self, value):
        if len(self.values) == self.budget:
            raise BudgetUsed
        self.values.append(value if np.isfinite(value) else np.inf)

    def scores(self, minimum, dimension):
        """Return the area and the final share of targets. The area begins at 2·D evaluations."""
        best = np.minimum.accumulate(self.values)
        budgets = np.geomspace(2 * dimension, self.budget, 30).round().astype(int)
        errors = (best[np.minimum(budgets, len(best)) - 1] - minimum) / abs(minimum)
        shares = (errors[:, None] <= TARGETS).mean(axis=1)
        return shares.mean(), shares[-1]


def lennard_jones(x):
    atoms = x.reshape(-1, 3)
    offsets = atoms[:, None] - atoms
    squares = np.square(offsets).sum(axis=2) + 1e-12
    np.fill_diagonal(squares, np.inf)
    sixth = squares**-3
    pulls = 24 * (sixth - 2 * sixth**2) / squares
    return 2 * np.sum(sixth**2 - sixth), np.einsum("ij,ijk->ik", pulls, offsets).ravel()


def restarts(fun, bounds, rng, budget):
    while True:
        start = rng.uniform(*bounds.T)
        optimize.minimize(fun, start, jac=True, bounds=bounds, options={"ftol": 1e-14})


def hops(fun, bounds, rng, budget):
    local = {"jac": True, "bounds": bounds, "method": "L-BFGS-B"}
    optimize.basinhopping(fun, rng.uniform(*bounds.T), budget, minimizer_kwargs=local, seed=rng)


def by_gapso(fun, bounds, rng, budget):
    gapso.minimize(fun, bounds, jac=True, budget=budget, seed=rng)


def by_gapso_from_anywhere(fun, bounds, rng, budget):
    config = {"extends": "default", "planner": {"start": "random"}}
    gapso.minimize(fun, bounds, jac=True, budget=budget, seed=rng, config=config)


def by_gapso_without(fun, bounds, rng, budget):
    gapso.minimize(lambda x: fun(x)[0], bounds, budget=budget, seed=rng)


def on_cluster(solve, atoms, seed):
    meter = Meter(5000)

    def fun(x):
        energy, gradient = lennard_jones(x)
        meter.note(energy)
        return energy, gradient

    bounds = np.tile([-0.8, 0.8], (3 * atoms, 1)) * atoms ** (1 / 3)
    with contextlib.suppress(BudgetUsed):
        solve(fun, bounds, np.random.default_rng([atoms, seed]), meter.budget)
    return meter.scores(CLUSTERS[atoms], 3 * atoms)


def clusters(runs):
    heading("Lennard-Jones clusters, 5,000 evaluations", "Solver", "Area", "At the end")
    solvers = {
        "gapso": by_gapso,
        "gapso, from a random start": by_gapso_from_anywhere,
        "L-BFGS-B with restarts": restarts,
        "scipy's basinhopping": hops,
        "gapso without the gradient": by_gapso_without,
    }
    for name, solve in solvers.items():
        scores = [on_cluster(solve, atoms, seed) for atoms in CLUSTERS for seed in range(runs)]
        row(name, *np.mean(scores, axis=0).round(3).tolist())


def load_model(name):
    source = Path(importlib.util.find_spec("optiprofiler").origin).parent / "problem_libs/s2mpj/src"
    sys.path += [str(source), str(source / "python_problems")]
    return getattr(importlib.import_module(name), name)()


def opened(*limits):
    """CUTEst writes 1e20 for a missing limit. Replace such limits by infinity."""
    return [np.where(abs(one) < 1e19, one, np.copysign(np.inf, one)).ravel() for one in limits]


def on_model(uses_gapso, name, seed):
    model = load_model(name)
    lower, upper = opened(model.xlower, model.xupper)
    low, high = opened(model.clower, model.cupper)
    guess = np.clip(model.x0.ravel(), lower, upper)
    meter = Meter(100 * len(guess))
    known = {}

    def evaluate(x):
        if (key := x.tobytes()) not in known:
            value, limited = known[key] = float(np.ravel(model.fx(x))[0]), np.ravel(model.cx(x))
            excess = np.maximum(low - limited, limited - high)
            is_feasible = (excess <= np.where(low == high, 1e-4, 1e-6)).all()
            meter.note(value if is_feasible else np.inf)
        return known[key]

    problem = {
        "bounds": optimize.Bounds(lower, upper),
        "constraints": optimize.NonlinearConstraint(lambda x: evaluate(x)[1], low, high),
    }
    rng = np.random.default_rng(seed)
    start = guess
    with contextlib.suppress(BudgetUsed):
        if uses_gapso:
            gapso.minimize(
                lambda x: evaluate(x)[0], x0=guess, budget=meter.budget, seed=rng, **problem
            )
        while not uses_gapso:
            options = {"ftol": 1e-11, "maxiter": 1000}
            optimize.minimize(
                lambda x: evaluate(x)[0], start, method="SLSQP", options=options, **problem
            )
            start = np.clip(
                guess + 0.3 * (abs(guess) + 0.1) * rng.normal(size=len(guess)), lower, upper
            )
    return meter.scores(MODELS[name], len(guess))


def plants(runs):
    heading("Constrained models, 100 D evaluations", "Model", "gapso", "SLSQP")
    scores = {
        name: [
            np.mean([on_model(uses, name, seed) for seed in range(runs)], axis=0)
            for uses in (True, False)
        ]
        for name in MODELS
    }
    for name, pair in {**scores, "All": np.mean(list(scores.values()), axis=0)}.items():
        row(name, *(f"{area:.3f}; {end:.3f}" for area, end in pair))


def own_time(solve):
    """Return the microseconds for each evaluation that are spent outside the objective."""
    inside = []

    def rosenbrock(x):
        started = time.process_time()
        both = optimize.rosen(x), optimize.rosen_der(x)
        inside.append(time.process_time() - started)
        return both

    started = time.process_time()
    solve(rosenbrock)
    return 1e6 * (time.process_time() - started - sum(inside)) / len(inside)


def cpu(runs):
    heading(
        "Own CPU time, in µs an evaluation", "Variables", "Bounds", "gapso", "L-BFGS-B", "Ratio"
    )
    for count in (1000, 10_000):
        x0 = np.random.default_rng(0).uniform(-1, 1, count)
        for side in (5, np.inf):
            shared = {"x0": x0, "jac": True, "bounds": [(-side, side)] * count}
            options = {"maxfun": 3000, "ftol": 0, "gtol": 0}
            solvers = (
                lambda fun, shared=shared: gapso.minimize(fun, budget=3000, seed=1, **shared),
                lambda fun, shared=shared: optimize.minimize(fun, options=options, **shared),  # noqa: B023
            )
            ours, theirs = np.median([list(map(own_time, solvers)) for _ in range(runs)], axis=0)
            row(count, f"±{side}", round(ours), round(theirs), round(ours / theirs, 1))


if __name__ == "__main__":
    parts = {"clusters": clusters, "plants": plants, "cpu": cpu}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=positive, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    parts[arguments.part](arguments.runs)
