"""Telling whether a completion would convince, which its score cannot: that only orders them.

A logistic model weighs a few of the ranking's signals. `benchmarks/fit_verdict.py` fitted it on
model-labelled completions, and set its threshold so that about four in five that pass are usable.
"""

import json
from functools import cache
from importlib.resources import files

from scenefill.completion.appearance import BLOCKS
from scenefill.completion.measurements import Features
from scenefill.completion.results import Draft

MODEL = "verdict_model.json"

_MOSTLY_RESTORED = 0.8  # of the hole


def is_convincing(draft: Draft, features: Features) -> bool:
    if features.restored >= _MOSTLY_RESTORED:
        return True
    if features.has_lettering:
        return False
    weights = _model()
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
def _model() -> dict[str, float]:
    return json.loads((files("scenefill.completion") / MODEL).read_text("utf-8"))
