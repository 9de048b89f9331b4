"""What each part of the default's case `box` earns. See docs/default.md.

python benchmarks/default/trials.py [--suites bbob cec2011 gnbg] [--parts long-run trend-test]
"""

import argparse
from pathlib import Path

import gapso
from gapso.campaign import statistics
from gapso.campaign.reading import read_comparison
from gapso.config import load_config

# The problems of CEC 2011 that have up to 40 variables and take little time.
INDUSTRY = "1,2,5-8,10,13-16,21,22"
SUITES = {
    "bbob": {"dims": 5, "instances": "31-40"},
    "cec2011": {"functions": INDUSTRY, "instances": "31-36", "budget_per_dim": 2000},
    "gnbg": {"instances": "31", "budget": 100_000},
}


def changed(**keys):
    return {"extends": "default-box", "planner": keys}


def variants():
    planner = load_config("default-box").resolved["planner"]
    return {
        **{step["label"]: changed(opening={step["label"]: None}) for step in planner["opening"]},
        **{arm: changed(arms={arm: None}) for arm in planner["arms"]},
        "polish": changed(polish=[]),
        "adaptation": changed(adaptation=None),
        "grace-period": changed(grace_period=None),
        "trend-test": changed(arms={"long-run": {"sample": 0}}),
        "surrogate": {"extends": "default-box", "behaviors": {"cma": {"screening": 0}}},
        "default-0.2": "default-0.2",
    }


def report(comparison):
    areas = comparison.areas()
    ends = (comparison.times < float("inf")).mean(axis=2)
    print(f"area {areas[0].mean():.3f}, share at the end {ends[0].mean():.3f}")
    for row, label in enumerate(comparison.labels[1:], 1):
        changes = [statistics.paired_difference(one[0], one[row]) for one in (areas, ends)]
        cells = "".join(f"   {mean:+.3f} ± {margin:.3f}" for mean, margin, _ in changes)
        print(f"  {label:16}{cells}", flush=True)


def main():
    every = variants()
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--parts", nargs="+", choices=every, default=list(every))
    parser.add_argument("--instances", help="such as 31-32, in place of each suite's own")
    parser.add_argument("--workers", type=int, help="local processes")
    parser.add_argument("--out", type=Path, default=Path("trials"), help="holds the campaigns")
    options = parser.parse_args()
    configs = {"default-box": "default-box"} | {part: every[part] for part in options.parts}
    for suite in options.suites:
        folder = options.out / suite
        rules = SUITES[suite] | {"own_area": True, "workers": options.workers}
        rules["instances"] = options.instances or rules["instances"]
        gapso.bench(suite, configs, out=folder, progress=True, **rules)
        print(f"{suite}: ", end="")
        report(read_comparison(folder, ",".join(configs), own_area=True)[0])


if __name__ == "__main__":
    main()
