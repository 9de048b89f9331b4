"""The preset `nsga2` against pymoo's NSGA-II (doi:10.1109/4235.996017). It needs the extra `peers`.

    hypervolume  the hypervolume of both on four of pymoo's problems, early and late in a run

Both are scored on all the feasible points that they have evaluated, with each objective scaled to
the range of pymoo's reference front, and a reference point of 1.1. The score is a fraction of that
front's hypervolume. A run has 10,000 evaluations, and is also scored after a quarter of them.
"""

import time

import moocore
import numpy as np
from common import run, table
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import gapso
from gapso.campaign.statistics import rank_sum

PROBLEMS = ("zdt1", "zdt3", "dtlz2", "srn")
BUDGET = 10_000
REFERENCE = 1.1


def reference_front(problem):
    if problem.n_obj == 2:
        return problem.pareto_front(1000)
    return problem.pareto_front(get_reference_directions("das-dennis", 3, n_partitions=200))


def gapso_run(problem, budget, seed):
    def objectives(x):
        values, constraints = problem.evaluate(x, return_values_of=["F", "G"])
        return gapso.Evaluation(values, constraints) if problem.n_ieq_constr else values

    bounds = np.transpose(problem.bounds())
    arguments = {"objectives": problem.n_obj, "budget": budget, "seed": seed, "vectorized": True}
    gapso.minimize(objectives, bounds, config="nsga2", **arguments)


def pymoo_run(problem, budget, seed):
    minimize(problem, NSGA2(), ("n_eval", budget), seed=seed)


def evaluations(name, solver, budget, seed):
    """Return the objectives of a run's points, infinite where infeasible, and its CPU time."""
    batches = []

    def record(_, out):
        is_feasible = (out["G"] <= 0).all(axis=1, keepdims=True) if "G" in out else True
        batches.append(np.where(is_feasible, out["F"], np.inf))

    problem = get_problem(name)
    problem.callback = record
    start = time.process_time()
    solver(problem, budget, seed)
    return np.concatenate(batches), time.process_time() - start


def volume(points, front):
    scaled = (points - front.min(axis=0)) / np.ptp(front, axis=0)
    scaled = scaled[(scaled < REFERENCE).all(axis=1)]
    return moocore.hypervolume(scaled, ref=REFERENCE) if len(scaled) else 0.0


def hypervolumes(options):
    rows = []
    seconds = {gapso_run: 0.0, pymoo_run: 0.0}
    seeds = range(1, options.runs + 1)
    for name in PROBLEMS:
        problem = get_problem(name)
        front = reference_front(problem)
        budget = options.budget_per_dim * problem.n_var if options.budget_per_dim else BUDGET
        sides = []
        for solver in seconds:
            runs = [evaluations(name, solver, budget, seed) for seed in seeds]
            sides.append([points for points, _ in runs])
            seconds[solver] += sum(spent for _, spent in runs)
        for count in (budget // 4, budget):
            scores = np.array([[volume(one[:count], front) for one in side] for side in sides])
            scores /= volume(front, front)
            cells = [f"{side.mean():.4f} ± {side.std():.4f}" for side in scores]
            p = rank_sum(*scores)[1]
            rows.append([name.upper(), problem.n_var, f"{count:,}", *cells, f"{p:.2f}"])
    table(["Problem", "D", "Evaluations", "`nsga2`", "pymoo", "Rank-sum p"], rows)
    print(f"\nCPU time: {seconds[gapso_run]:.0f} s for gapso, {seconds[pymoo_run]:.0f} s for pymoo")


if __name__ == "__main__":
    run(__doc__, {"hypervolume": (hypervolumes, 30)})
