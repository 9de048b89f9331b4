"""The objectives behind the files in this folder."""

import numpy as np

TIMES = np.linspace(0, 2, 12)


def rosenbrock(x):
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def load(x):
    return x[0] + x[1] - 1


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) - 2 * np.exp(-TIMES) - 0.01 * np.cos(40 * TIMES)


def mixed(point):
    if point["rate"] > 0.5:
        return np.nan
    return -((np.log10(point["rate"]) + 2) ** 2) - abs(point["depth"] - 3) + (point["kind"] == "b")
