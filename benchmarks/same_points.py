"""Checks that a change to the code leaves every preset's points as they were, bit for bit.

python benchmarks/same_points.py record before.json     # with the earlier code installed
python benchmarks/same_points.py compare before.json    # with the changed code

Each preset solves each kind of problem with each seed, serially and asynchronously. Record and
compare on one machine with the same libraries, because other CPUs round differently.
"""

import argparse
import hashlib
import itertools
import json
import sys
import warnings
from concurrent.futures import Future
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint

import gapso
from gapso.plugins.registry import get_registry

BOX = [(-5.0, 5.0)] * 3
MIXED = [gapso.Real(1e-2, 10, log=True), gapso.Integer(-4, 9), gapso.Choice([0, 2, 1]), (1, 1)]
TIMES = np.linspace(0, 2, 12)
WORKERS = 4


def rugged(x):
    return float(np.sum((x - 1.3) ** 2 + 3 * np.sin(2 * x + x[0]) ** 2))


def patchy(x):
    return np.nan if x[0] + x[1] > -1 else rugged(x)


def beam(x):
    return np.nan if x[2] > 3 else gapso.Evaluation(rugged(x), [x[0] - 1, 1 - x[1] * x[2]])


def decay(x):
    return x[0] * np.exp(-abs(x[1]) * TIMES) + x[2] - 2 * np.exp(-TIMES) - 0.01 * np.cos(40 * TIMES)


def problems():
    """Return, for each kind of problem, the function to call and its arguments."""
    noise = np.random.default_rng(0)
    limit = LinearConstraint([1, 1, 1, 0], -np.inf, 3, keep_feasible=True)
    return {
        "plain": (gapso.minimize, rugged, BOX, {}),
        "scarce": (gapso.minimize, rugged, BOX, {"budget": 30}),
        "start": (gapso.maximize, lambda x: -rugged(x), BOX, {"x0": [[1, 2, 3], [0, 1, 0]]}),
        "failures": (gapso.minimize, patchy, BOX, {}),
        "constraints": (gapso.minimize, rugged, BOX, {"constraints": lambda x: 2 - x[0] * x[1]}),
        "evaluation": (gapso.minimize, beam, BOX, {}),
        "mixed": (gapso.minimize, rugged, MIXED, {}),
        "finite": (gapso.minimize, rugged, [gapso.Integer(-3, 3)] * 3, {}),
        "keep-feasible": (gapso.minimize, rugged, MIXED, {"constraints": limit}),
        "noisy": (gapso.minimize, lambda x: rugged(x) + noise.normal(), BOX, {"noisy": True}),
        "fit": (gapso.least_squares, decay, BOX, {"x0": [1, 3, 0]}),
    }


class OutOfOrder:
    """An executor whose calls finish in a shuffled order that is the same in every run."""

    size = WORKERS

    def __init__(self):
        self._waiting = []
        self._rng = np.random.default_rng(0)

    def submit(self, task, argument):
        future = Future()
        self._waiting.append((future, task(argument)))
        return future

    def finish_one(self):
        if self._waiting:
            future, report = self._waiting.pop(self._rng.integers(len(self._waiting)))
            if not future.cancelled():
                future.set_result(report)


def digest_of_run(preset, kind, seed, asynchronous, budget):
    """Return a digest of a run's points and of its result."""
    run, objective, bounds, arguments = problems()[kind]
    digest = hashlib.sha256()

    def recorded(x):
        digest.update(x.tobytes())
        return objective(x)

    arguments = {"budget": budget, "seed": seed, "config": preset, **arguments}
    if asynchronous:
        arguments |= {"asynchronous": True, "workers": OutOfOrder()}
    result = run(recorded, bounds, **arguments)
    fields = [result[key] for key in ("x", "fun", "nfev", "nit", "failures", "history", "stderr")]
    digest.update(gapso.json_text([*fields, result.behaviors, result.other]).encode())
    return digest.hexdigest()[:16]


def finish_calls_on_demand():
    """Let `OutOfOrder` finish a call whenever gapso waits for one, so that no clock matters."""
    from gapso.run.workers.executors import Borrowed

    wait = Borrowed.finished

    def finished(self, timeout):
        self._executor.finish_one()
        return wait(self, 0)

    Borrowed.finished = finished


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--presets", help="names with commas between them; by default, all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--budget", type=int, default=600)
    options = parser.parse_args()
    presets = options.presets.split(",") if options.presets else get_registry().names("preset")
    warnings.simplefilter("ignore")
    finish_calls_on_demand()
    digests = {}
    for case in itertools.product(presets, problems(), range(options.seeds), (False, True)):
        preset, kind, seed, asynchronous = case
        name = f"{preset}, {kind}, seed {seed}, {'asynchronous' if asynchronous else 'serial'}"
        digests[name] = digest_of_run(*case, options.budget)
    if options.action == "record":
        options.file.write_text(json.dumps(digests, indent=0))
        print(f"Recorded {len(digests):,} runs.")
        return
    recorded = json.loads(options.file.read_text())
    different = [name for name, digest in digests.items() if recorded.get(name) != digest]
    print(*different, f"{len(different):,} of {len(digests):,} runs differ.", sep="\n")
    sys.exit(bool(different))


if __name__ == "__main__":
    main()
