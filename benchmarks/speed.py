"""What gapso itself costs, on functions that cost almost nothing. See docs/speed.md.

    python benchmarks/speed.py              # everything, in about three minutes
    python benchmarks/speed.py peers        # or growth, archive or index

`peers` needs the `peers` extra. All times are CPU times, with one BLAS thread.
"""

import argparse
import contextlib
import logging
import resource
import statistics
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

import gapso
from gapso.state.archive import Archive, ArchiveSettings, ArchiveStore
from gapso.state.table import Table
from gapso_problems import problem

LOW, HIGH = -5.0, 5.0
# pyswarms' constants, as in the preset `pso`.
PSO = {"w": 0.729, "c1": 1.5, "c2": 1.5}


def sphere(x):
    return (x * x).sum(axis=1)


def rastrigin(x):
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def with_gapso(config):
    def run(fun, dimension, budget, seed):
        bounds = [(LOW, HIGH)] * dimension
        gapso.minimize(fun, bounds, budget=budget, seed=seed, config=config, vectorized=True)

    return run


def scipy_de(fun, dimension, budget, seed):
    from scipy.optimize import differential_evolution

    differential_evolution(
        lambda columns: fun(columns.T),
        [(LOW, HIGH)] * dimension,
        maxiter=budget // (15 * dimension) - 1,
        tol=0,
        polish=False,
        seed=seed,
        vectorized=True,
        updating="deferred",
    )


def pycma(fun, dimension, budget, seed):
    import cma

    options = {"bounds": [LOW, HIGH], "maxfevals": budget, "seed": 1 + seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(np.full(dimension, 3.0), (HIGH - LOW) / 4, options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, fun(np.array(points)).tolist())


def pyswarms(fun, dimension, budget, seed):
    # It writes a log file into the working folder, from the moment it is imported.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        from pyswarms.single import GlobalBestPSO

        logging.disable()
        bounds = np.full(dimension, LOW), np.full(dimension, HIGH)
        GlobalBestPSO(40, dimension, PSO, bounds=bounds).optimize(fun, budget // 40, verbose=False)


def microseconds_each(run, fun, dimension, budget, seed=0):
    """Return a run's CPU time for each evaluation that it really made."""
    evaluations = 0

    def counted(x):
        nonlocal evaluations
        evaluations += len(x)
        return fun(x)

    start = time.process_time()
    run(counted, dimension, budget, seed)
    return 1e6 * (time.process_time() - start) / evaluations


def peers():
    print("Microseconds an evaluation, the function included; medians of runs that take turns")
    forty = {"extends": "pso", "population": 40}
    for name, config, peer, dimension, budget, repeats in [
        ("m-gapso-pd", "m-gapso-pd", scipy_de, 20, 30_000, 3),
        ("pso", forty, pyswarms, 20, 40_000, 7),
        ("m-gapso", "m-gapso", pycma, 5, 40_000, 1),
        ("m-gapso", "m-gapso", pycma, 20, 40_000, 1),
    ]:
        runs = with_gapso(config), peer
        for run in runs:
            run(sphere, dimension, 600, 0)  # Pays for the imports.
        for fun in sphere, rastrigin, rosenbrock:
            times = [
                [microseconds_each(run, fun, dimension, budget, seed) for run in runs]
                for seed in range(repeats)
            ]
            ours, theirs = map(statistics.median, zip(*times, strict=True))
            print(
                f"{name:11}{dimension:3}-D {fun.__name__:11}{ours:7.1f}   "
                f"{peer.__name__:9}{theirs:7.1f}   ratio {ours / theirs:.2f}",
                flush=True,
            )


def growth():
    print("Time and peak memory on 5-D Rastrigin; the archive is full at 20,000 evaluations")
    for config, least in ("m-gapso-pd", 100_000), ("m-gapso", 20_000):
        run = with_gapso(config)
        run(rastrigin, 5, 600, 0)
        for budget in least, 10 * least:
            seconds = microseconds_each(run, rastrigin, 5, budget) * budget / 1e6
            # The whole process's peak, which Linux counts in KiB; hence this part comes first.
            megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{config:11}{budget:10,}{seconds:7.2f} s{megabytes:7.1f} MiB", flush=True)


def query_microseconds(index, dimension, size):
    """Return the time of an archive's first query, and of each one after it."""
    rng = np.random.default_rng(0)
    samples = ArchiveStore(
        ArchiveSettings(size, index=index), np.zeros(dimension), np.ones(dimension)
    )
    x = rng.random((size, dimension))
    values = rng.random(size)
    samples.add(Table.of_results(values, x=x, merit=values))
    archive, points = Archive(samples), rng.random((50, dimension))
    start = time.process_time()
    archive.nearest(points[0], 5 * dimension)
    loaded = time.process_time()
    archive.nearest(points, 5 * dimension)
    return 1e6 * (loaded - start), 1e6 * (time.process_time() - loaded) / len(points)


def archive():
    print("The 5*D nearest among uniform samples: microseconds a query (milliseconds to load)")
    query_microseconds("rtree", 2, 100)
    for dimension in 1, 2, 3, 5, 8, 20:
        for size in 20_000, 200_000, 1_000_000:
            line = f"{dimension:3}-D{size:10,}"
            for index in "scan", "rtree":
                loading, query = query_microseconds(index, dimension, size)
                line += f"   {index}{query:8.0f} ({loading / 1000:4.0f})"
            print(line, flush=True)
            if dimension > 8:
                break


def index():
    print("m-gapso on Rastrigin, 20,000 evaluations: seconds with the scan and with the R-tree")
    query_microseconds("rtree", 2, 100)
    for dimension in 2, 3, 4, 5:
        task, seconds = problem("rastrigin", dimension, instance=1), []
        for route in "scan", "rtree":
            config, start = {"extends": "m-gapso", "archive": {"index": route}}, time.process_time()
            gapso.minimize(
                task.fun, task.bounds, budget=20_000, seed=1, config=config, vectorized=True
            )
            seconds.append(time.process_time() - start)
        scan, tree = seconds
        print(f"{dimension:3}-D {scan:6.2f} {tree:6.2f}   ratio {tree / scan:.2f}", flush=True)


def main():
    parts = {"growth": growth, "peers": peers, "archive": archive, "index": index}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    with threadpool_limits(1):
        for name in [chosen] if chosen else parts:
            parts[name]()
            print()


if __name__ == "__main__":
    main()
