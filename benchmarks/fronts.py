"""What the default costs on several objectives: CPU time beside its peers, and memory.

    python benchmarks/fronts.py time      # 20,000 evaluations, beside pymoo's NSGA-II
    python benchmarks/fronts.py scarce    # 100 evaluations, beside Optuna's GP, which needs torch
    python benchmarks/fronts.py memory    # up to a million evaluations

Each time is the median of three runs, after a short run that loads the libraries. It includes the
objective, which is pymoo's vectorized code for every optimizer.
"""

import argparse
import multiprocessing
import resource
import statistics
import time

import numpy as np
import printing
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from threadpoolctl import threadpool_limits

import gapso

PROBLEMS = {
    "ZDT1, 10 variables": ("zdt1", 10),
    "ZDT1, 30 variables": ("zdt1", 30),
    "A welded beam, with 4 constraints": ("welded_beam",),
    "DTLZ2, 3 objectives": ("dtlz2", 10, 3),
    "DTLZ2, 5 objectives": ("dtlz2", 10, 5),
    "DTLZ2, 10 objectives": ("dtlz2", 14, 10),
}


def by_gapso(problem, budget, seed):
    def fun(x):
        values, constraints = problem.evaluate(x, return_values_of=["F", "G"])
        return gapso.Evaluation(values, constraints if problem.n_ieq_constr else None)

    bounds = list(zip(problem.xl, problem.xu, strict=True))
    gapso.minimize(fun, bounds, objectives=problem.n_obj, vectorized=True, budget=budget, seed=seed)


def by_pymoo(problem, budget, seed):
    minimize(problem, NSGA2(), ("n_eval", budget), seed=seed)


def by_optuna(problem, budget, seed):
    import optuna

    def fun(trial):
        bounds = enumerate(zip(problem.xl, problem.xu, strict=True))
        x = [trial.suggest_float(str(axis), low, high) for axis, (low, high) in bounds]
        return problem.evaluate(np.array(x)).tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.GPSampler(seed=seed)
    optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler).optimize(
        fun, budget
    )


def seconds(solve, problem, budget):
    solve(problem, budget // 5, seed=0)
    times = []
    for seed in (1, 2, 3):
        start = time.process_time()
        solve(problem, budget, seed)
        times.append(time.process_time() - start)
    return statistics.median(times)


def compare(peer, name, budget, problems):
    printing.heading(f"CPU seconds for {budget:,} evaluations", "Problem", "gapso", name, "Ratio")
    for label in problems:
        problem = get_problem(*PROBLEMS[label])
        ours = seconds(by_gapso, problem, budget)
        theirs = seconds(peer, problem, budget)
        printing.row(label, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}")


def peak_megabytes(label, budget):
    by_gapso(get_problem(*PROBLEMS[label]), budget, seed=1)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return f"{usage.ru_maxrss / 1024:.0f} ({usage.ru_utime:.0f} s)"


def memory():
    budgets = (100_000, 300_000, 1_000_000)
    printing.heading("Peak megabytes", "Problem", *(f"{one:,}" for one in budgets))
    # Each run has a fresh process, since a process's peak never falls.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for label in ("ZDT1, 10 variables", "DTLZ2, 3 objectives"):
            printing.row(label, *(pool.apply(peak_megabytes, (label, one)) for one in budgets))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["time", "scarce", "memory"])
    part = parser.parse_args().part
    threadpool_limits(1)
    if part == "time":
        compare(by_pymoo, "pymoo's NSGA-II", 20_000, PROBLEMS)
    elif part == "scarce":
        compare(by_optuna, "Optuna's GP", 100, ["ZDT1, 10 variables", "DTLZ2, 3 objectives"])
    else:
        memory()


if __name__ == "__main__":
    main()
