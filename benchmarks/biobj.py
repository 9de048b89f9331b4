"""The share of COCO's 58 targets that each config of a campaign on bbob-biobj reaches.

    gapso bench --suite bbob-biobj --dims 5 --budget-per-dim 1000 --workers 2 --out biobj
    python benchmarks/biobj.py biobj                 # at 20·D and 1,000·D
    python benchmarks/biobj.py biobj 20 100 1000     # at these budgets per dimension

A target is counted in three ways:

- by single runs: the fraction of (run, target) pairs that are hit within the budget;
- by expected run time: the fraction of (function, target) pairs whose expected run time over the
  instances is within the budget, which is usually stricter;
- the same, at five targets a decade: a target between two of these counts only once the harder one
  does. The records of 2016 that come with cocopp are that coarse, so compare this with them.

A method that plans for its budget does better at 20·D in a campaign of 20·D than in a longer one.
"""

import sys
from pathlib import Path

import numpy as np
import printing

from gapso.campaign.reading import read_comparison
from gapso.campaign.statistics import expected_run_time, shares

COARSE = [place + place % 2 if place < 50 else place for place in range(58)]
"""For each target, the one that stands in for it at five targets a decade."""


def expected_run_times(comparison, row):
    """Return (functions, targets), in evaluations."""
    return np.array(
        [
            [expected_run_time(times, problem.spent[row]) for times in problem.times[row].T]
            for problem in comparison.problems
        ]
    )


def rows(comparison, budgets):
    for dimension in comparison.dimensions:
        part = comparison.at_dimension(dimension)
        for row, label in enumerate(part.labels):
            expected = expected_run_times(part, row)
            for budget in (one for one in budgets if one <= part.longest_budget):
                counted = part.times[row], expected, expected[:, COARSE]
                found = [f"{shares(times, budget * dimension):.3f}" for times in counted]
                yield [
                    label,
                    dimension,
                    f"{budget:,}·D",
                    len(part.problems),
                    len(part.cases),
                    *found,
                ]


def main():
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    comparison, _ = read_comparison(Path(sys.argv[1]))
    if not comparison.by_hypervolume:
        sys.exit("This campaign's problems have one objective.")
    budgets = [int(text) for text in sys.argv[2:]] or [20, 1000]
    header = ["Config", "D", "Budget", "Functions", "Runs", "By single runs"]
    header += ["By expected run time", "The same, at five targets a decade"]
    printing.heading(f"Share of targets on {comparison.manifest.suite}", *header)
    for cells in rows(comparison, budgets):
        printing.row(*cells)


if __name__ == "__main__":
    main()
