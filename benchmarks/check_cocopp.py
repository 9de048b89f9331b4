"""Checks that cocopp loads gapso's COCO entries, and finds the same expected run times.

    python benchmarks/check_cocopp.py            # makes a small campaign on each COCO suite
    python benchmarks/check_cocopp.py results    # checks a campaign of yours

cocopp goes online when it is imported, so this process shuts itself off from the network first.
"""

import contextlib
import io
import os
import socket
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from gapso.campaign.comparison import Comparison
from gapso.campaign.folder import read_folder
from gapso.campaign.manifest import entry_name
from gapso.campaign.statistics import expected_run_time
from gapso.cli.app import app

CAMPAIGNS = {
    "bbob": "--dims 2,3 --functions 1,3,7,10,15,21 --budget-per-dim 300",
    "bbob-largescale": "--dims 20 --functions 1,5,8 --budget-per-dim 100",
    "bbob-mixint": "--dims 5 --functions 1,8,15 --budget-per-dim 200",
    "bbob-constrained": "--dims 2,3 --functions 1,14,45 --budget-per-dim 200",
    "bbob-biobj": "--dims 2,3 --functions 1,2,12,28,46,55 --budget-per-dim 500",
}


def import_cocopp(cache):
    def refuse(*arguments, **keywords):
        raise OSError("this check is offline")

    socket.socket.connect = socket.socket.connect_ex = socket.getaddrinfo = refuse
    os.environ["XDG_CACHE_HOME"] = cache
    import cocopp

    return cocopp


def compare(cocopp, path):
    """Return how many expected run times were compared, how many were finite, and the misses."""
    with read_folder(path) as folder:
        manifest, records = folder.manifest(), folder.records()
    # cocopp counts the objective and the constraints of one point as two evaluations.
    cost = 2 if manifest.suite == "bbob-constrained" else 1
    ours, theirs = [], []
    for label in records:
        cocopp.testbedsettings.reset_current_testbed()
        loaded = cocopp.pproc.DataSetList(str(path / "entries" / entry_name(label)))
        data = {(str(one.funcId), one.dim): one for one in loaded}
        problems = Comparison(manifest, records, [label]).problems
        assert len(data) == len(problems), "cocopp did not load every problem"
        for problem in problems:
            one = data[problem.cases[0].function, problem.cases[0].dimension]
            assert list(one.instancenumbers) == [case.instance for case in problem.cases]
            ours += [cost * expected_run_time(t, problem.spent[0]) for t in problem.times[0].T]
            theirs += list(one.detERT(problem.targets))
    return len(ours), np.isfinite(ours).sum(), (~np.isclose(ours, theirs, rtol=1e-12)).sum()


def main():
    warnings.simplefilter("ignore")
    chatter, failed = io.StringIO(), False
    with tempfile.TemporaryDirectory() as scratch:
        with contextlib.redirect_stdout(chatter):
            cocopp = import_cocopp(scratch)
        folders = [Path(argument) for argument in sys.argv[1:]]
        for folder in folders or [Path(scratch, suite) for suite in CAMPAIGNS]:
            with contextlib.redirect_stdout(chatter), contextlib.redirect_stderr(chatter):
                if not folders:
                    flags = f"--suite {folder.name} {CAMPAIGNS[folder.name]} --configs default,de"
                    usual = ["--runs", "6", "--workers", "0", "--out", str(folder)]
                    assert not app(["bench", *flags.split(), *usual], standalone_mode=False)
                count, finite, misses = compare(cocopp, folder)
            print(
                f"{folder.name}: {count:,} expected run times, {finite:,} finite, {misses} differ"
            )
            failed |= bool(misses)
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
