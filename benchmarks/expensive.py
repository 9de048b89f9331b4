"""The default with 100 evaluations, on the 24 BBOB functions in five variables.

A function has 21 targets. They run over three decades down from the error that the best of ten
random points has. The table gives the share of targets reached, and the CPU time for an evaluation.
Like the default, each peer starts at the centre of the box; it is restarted elsewhere if it stops.
Needs the extra `peers`, but for gapso's own rows. By default: 2 runs (about a minute).
"""

import argparse
import time

import numpy as np
from default.peers import bobyqa
from printing import heading, positive, row

import gapso
from gapso.plugins.problems import suite_problem
from gapso_solvers import SOLVERS

DIMENSION, BUDGET, FIRST_INSTANCE = 5, 100, 71
BOX = [(-5.0, 5.0)] * DIMENSION
READINGS = (15, 25, 50, 100)
TARGETS = np.logspace(0, -3, 21)
NO_MODEL = {"extends": "default", "cases": {"scarce": None}}
TIMED_FUNCTIONS = (8, 15)


def by_gapso(**options):
    def solve(fun, bounds, seed):
        gapso.minimize(fun, bounds, budget=BUDGET, seed=seed, **options)

    return solve


def by_chance(fun, bounds, seed):
    for x in np.random.default_rng(seed).uniform(*np.transpose(bounds), (BUDGET, DIMENSION)):
        fun(x)


def by_peer(peer):
    """A peer may run past the budget, since only the first values are scored."""

    def solve(fun, bounds, seed):
        spent, x0, rng = 0, np.mean(bounds, axis=1), np.random.default_rng(seed)

        def counted(x):
            nonlocal spent
            if np.ndim(x) == 2:
                return np.array([counted(point) for point in x])
            spent += 1
            return fun(np.clip(x, *np.transpose(bounds)))

        while spent < BUDGET:
            peer(counted, bounds, BUDGET - spent, seed, x0=x0)
            seed, x0 = int(rng.integers(2**31)), None

    return solve


def by_optuna(fun, bounds, seed):
    import optuna

    def objective(trial):
        return fun(np.array([trial.suggest_float(f"x{i}", *ends) for i, ends in enumerate(bounds)]))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed)).optimize(objective, BUDGET)


CONTENDERS = {
    "`default`": by_gapso(),
    "`default`, in batches of 8": by_gapso(batch_size=8),
    "`default` without the model": by_gapso(config=NO_MODEL),
    "Random search": by_chance,
}
PEERS = {
    "scipy's COBYQA": by_peer(SOLVERS["scipy"]["scipy-cobyqa"]),
    "NLopt's BOBYQA": by_peer(bobyqa),
    "pycma": by_peer(SOLVERS["cma"]["pycma"]),
    "Optuna's TPE": by_peer(SOLVERS["optuna"]["optuna-tpe"]),
}


def measure(solve, function, run):
    """Return the shares of targets reached at the readings, and milliseconds an evaluation."""
    problem = suite_problem(f"bbob:{function}", DIMENSION, FIRST_INSTANCE + run, None)
    draws = np.random.default_rng(0).uniform(*np.transpose(BOX), (500, DIMENSION))
    unit = np.median(problem.fun(draws).reshape(-1, 10).min(axis=1)) - problem.minimum
    values = []

    def recorded(x):
        values.append(float(problem.fun(x[None])[0]))
        return values[-1]

    started = time.process_time()
    solve(recorded, BOX, 100 * run + function)
    cost = 1000 * (time.process_time() - started) / len(values)
    errors = np.array([min(values[:count]) - problem.minimum for count in READINGS]) / unit
    return [*(errors[:, None] <= TARGETS).mean(axis=1), cost]


def compare_times():
    heading("CPU time for an evaluation, after a first run that pays for imports.", "Solver", "ms")
    for name, solve in ("`default`", by_gapso()), ("Optuna's GPSampler", by_optuna):
        costs = [measure(solve, function, 0)[-1] for function in (1, *TIMED_FUNCTIONS)]
        row(name, f"{np.mean(costs[1:]):.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=positive, default=2, help="instances of each function")
    parser.add_argument("--optuna", action="store_true", help="only time it; needs optuna, torch")
    parser.add_argument("--only", choices=["gapso", "peers"], help="run one half of the table")
    args = parser.parse_args()
    if args.optuna:
        compare_times()
        return
    heading(f"Share of targets, in {args.runs} runs.", "Solver", *map(str, READINGS), "ms")
    chosen = {"gapso": CONTENDERS, "peers": PEERS}.get(args.only, CONTENDERS | PEERS)
    for name, solve in chosen.items():
        runs = np.array([measure(solve, f, run) for f in range(1, 25) for run in range(args.runs)])
        shares = (f"{share:.2f}" for share in runs[:, :-1].mean(axis=0))
        row(name, *shares, f"{np.median(runs[:, -1]):.1f}")


if __name__ == "__main__":
    main()
