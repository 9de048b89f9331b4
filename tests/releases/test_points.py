"""The presets still evaluate the points that release 0.2 recorded in release-0.2/points.json.

Other CPUs round differently, so this test compares checksums of short runs. To compare long runs
bit for bit on one machine, use benchmarks/same_points.py.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import gapso
from gapso.config.release_0_2 import FORMER_PRESETS

RECORDED = json.loads((Path(__file__).with_name("release-0.2") / "points.json").read_text())
EVALUATIONS = 160
WORKERS = 4


def rugged(x):
    return float(np.sum((x - 1.3) ** 2 + 3 * np.sin(2 * x + x[0]) ** 2))


def first_points(preset, seed, asynchronous):
    """Return a run's first points. An asynchronous run gets its values back out of order."""
    optimizer = gapso.Optimizer(
        [(-5, 5)] * 3,
        budget=1000,
        seed=seed,
        config=FORMER_PRESETS.get(preset, preset),
        asynchronous=asynchronous,
        batch_size=WORKERS if asynchronous else 1,
    )
    evaluated = []
    waiting = []
    while len(evaluated) < EVALUATIONS:
        waiting += list(optimizer.ask(WORKERS - len(waiting)))
        point = waiting.pop(len(evaluated) % len(waiting) if asynchronous else 0)
        optimizer.tell(point, rugged(point))
        evaluated.append(point)
    return np.array(evaluated)


def checksums(points):
    """Return a weighted sum of each quarter of the points, which also depends on their order."""
    weights = 2 + np.sin(np.arange(points.size))
    return (points.ravel() * weights).reshape(4, -1).sum(axis=1).tolist()


@pytest.mark.parametrize("mode", ["serial", "asynchronous"])
@pytest.mark.parametrize("preset", RECORDED)
def test_a_preset_evaluates_the_points_that_it_did_in_release_0_2(preset, mode):
    for seed, recorded in enumerate(RECORDED[preset][mode]):
        points = first_points(preset, seed, mode == "asynchronous")
        assert checksums(points) == pytest.approx(recorded, abs=0.01)
