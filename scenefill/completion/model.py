"""Weighing a completion's signals into the terms of its score. Lower is better.

One linear model predicts how far a completion is from the truth. Each signal has two weights: one
for a shallow hole and one for a deep one. `benchmarks/fit_ranking.py` fits them all and writes
`ranking_model.json`. The terms' names are part of `results.json`.
"""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from scenefill.arrays import Floats
from scenefill.completion.measurements import Features

MODEL = "ranking_model.json"

_DEEP = 0.3  # of the longer side, from the hole's middle to its outline
# These are no predictions, so they are not fitted.
_SAME_PLACE, _TRUST_IN_ONE = -3.0, 0.6  # a verified second shot shows the truth
_LETTERING = 1.0  # more than the worst fill is behind the best
_UNLIKE = 0.03  # for each level by which a fill differs from one that was liked


def terms_of(features: Features) -> dict[str, float]:
    weights, mix = _weights(), depth_mix(features.hole_depth)
    terms = {name: float(mix @ weights[name] @ values) for name, values in features.signals.items()}
    if features.restored:
        # What all the shots agree on is safer than any one of them.
        trust = _TRUST_IN_ONE + (1 - _TRUST_IN_ONE) * features.shots_agreeing
        terms["same place"] = _SAME_PLACE * features.restored * trust
    if features.has_lettering:
        terms["lettering"] = _LETTERING
    if features.distance_from_liked is not None:
        terms["unlike"] = _UNLIKE * features.distance_from_liked
    return terms


def depth_mix(hole_depth: float) -> Floats:
    """Return how much the weights for shallow holes count, and those for deep ones."""
    deep = min(hole_depth / _DEEP, 1)
    return np.array([1 - deep, deep])


@cache
def _weights() -> dict[str, Any]:
    stored = json.loads((files("scenefill.completion") / MODEL).read_text("utf-8"))
    return {name: np.array(weights) for name, weights in stored.items()}
