"""The two fitted models: one scores a completion, and one tells whether it would convince.

The score comes from a linear model of how far a completion is from the truth, so lower is better.
Each signal has two weights: one for a shallow hole and one for a deep one. The terms' names are
part of `results.json`. `benchmarks/fitting/ranking.py` fits the weights.

A score only orders completions, so the verdict comes from a logistic model of a few of the signals.
`benchmarks/fitting/verdict.py` fitted it on model-labelled completions, with a threshold at which
about four in five that pass are usable.
"""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from scenefill.arrays import Floats
from scenefill.query.results import Draft
from scenefill.ranking.appearance import BLOCKS
from scenefill.ranking.signals import Features, origins

_DEEP = 0.3  # of the longer side, from the hole's middle to its outline
# These are no predictions, so they are not fitted.
_SAME_PLACE, _TRUST_IN_ONE = -3.0, 0.6  # a verified second shot shows the truth
_LETTERING = 1.0  # more than the worst fill is behind the best
_UNLIKE = 0.03  # for each level by which a fill differs from one that was liked


_MOSTLY_RESTORED = 0.8  # of the hole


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
    stored = _model("ranking_model.json")
    by_origin = [stored["method"].get(name, (0, 0)) for name in origins()]
    weights = stored | {"method": list(zip(*by_origin, strict=True))}
    return {name: np.array(values) for name, values in weights.items()}


def is_convincing(draft: Draft, features: Features) -> bool:
    if any(shot.lacks_colour for shot in draft.shots):
        return False
    if features.restored >= _MOSTLY_RESTORED:
        return True
    if features.has_lettering:
        return False
    weights = _model("verdict_model.json")
    doubt = sum(weights[name] * value for name, value in doubts_about(draft, features).items())
    return doubt < weights["threshold"]


def doubts_about(draft: Draft, features: Features) -> dict[str, float]:
    """Return the reasons to doubt a completion. Each is larger for a worse one."""
    signals = features.signals
    doubts = {
        "seam": signals["seam"][0],
        "blur": signals["blur"][0],
        "clutter": signals["clutter"][0],
        "strange patches": signals["strangeness"][0],
        "strange cells": signals["strangeness"][1:].mean(),
        "texture": signals["texture"].mean(),
        "copied": signals["repetition"][0],
        # From the photo's own fills, in what the deepest block sees in each place.
        "dissent": signals["dissent"][2 * (len(BLOCKS) - 1)],
        "size": features.hole_share**0.5,
        "depth": features.hole_depth,
        "composite": bool(draft.donors),
    }
    return {name: float(value) for name, value in doubts.items()}


@cache
def _model(name: str) -> dict[str, Any]:
    return json.loads((files("scenefill.ranking") / name).read_text("utf-8"))
