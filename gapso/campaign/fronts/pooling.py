"""Scores runs against each other, where their problem states no ideal point or best hypervolume."""

import attrs
import numpy as np

from gapso.campaign.fronts.scoring import FrontPoints, Scoring
from gapso.campaign.outcomes import Run
from gapso.campaign.recorder import curve_checkpoints
from gapso.components.suite import Case


def score_together(records: dict[str, dict[Case, Run]]) -> None:
    """Give its curve of errors to each run that has only its points so far.

    All runs of all configs on one function and dimension are measured against the same reference
    point and the same best hypervolume.
    """
    groups: dict[tuple[str, int, Scoring], list[tuple[str, Run, FrontPoints]]] = {}
    for label, runs in records.items():
        for case, run in runs.items():
            if run.scoring is not None and run.points is not None:
                key = case.function, case.dimension, run.scoring
                groups.setdefault(key, []).append((label, run, run.points))
    for (_, dimension, stated), members in groups.items():
        scoring = stated.completed_by(np.concatenate([one.objectives for *_, one in members]))
        for label, run, points in members:
            checkpoints = curve_checkpoints(dimension, run.budget).tolist()
            improved_at, errors = scoring.curve(points, checkpoints)
            records[label][run.case] = attrs.evolve(
                run, improved_at=improved_at, errors=errors, scoring=scoring, points=None
            )
