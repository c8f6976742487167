"""Putting the drafts of all methods on one scale."""

from collections.abc import Sequence

import numpy as np

from scenefill.completion.judging import Evidence, Judge
from scenefill.completion.results import Draft
from scenefill.completion.workers import Workers
from scenefill.images.changes import Change

WEIGHTS = {"patches": 0.3, "seam": 1.0, "blur": 1.0, "clutter": 0.5, "colour": 0.3, "loss": 1.0}
_SAME_FILL = 2.0  # levels, root mean square: two fills this close are one choice
_DRAFTS_A_TASK = 4


def ranked(
    drafts: Sequence[Draft], judge: Judge, workers: Workers
) -> list[tuple[Draft, dict[str, float]]]:
    """Return the visibly different drafts, best first, each with the terms of its score."""
    evidence = evidence_for(drafts, judge, workers)
    terms = [
        {name: WEIGHTS[name] * sign for name, sign in e.signs._asdict().items()} for e in evidence
    ]
    kept: list[int] = []
    for index in np.argsort([sum(each.values()) for each in terms], kind="stable"):
        if not any(_look_the_same(evidence[index], evidence[other]) for other in kept):
            kept.append(index)
    return [(drafts[index], terms[index]) for index in kept]


def evidence_for(drafts: Sequence[Draft], judge: Judge, workers: Workers) -> list[Evidence]:
    sketches = [[fill.sketch for fill in draft.fills] for draft in drafts]
    batches = [sketches[i : i + _DRAFTS_A_TASK] for i in range(0, len(sketches), _DRAFTS_A_TASK)]
    return [each for batch in workers.map(_judge_all, judge, batches) for each in batch]


def _judge_all(judge: Judge, sketches: list[list[Change]]) -> list[Evidence]:
    return [judge(changes) for changes in sketches]


def _look_the_same(first: Evidence, second: Evidence) -> bool:
    return bool(
        np.sqrt(np.square(first.likeness - second.likeness).sum(axis=1).mean()) < _SAME_FILL
    )
