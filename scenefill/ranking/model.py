"""The fitted models: one scores a completion, and one tells whether it would convince.

Both are linear, and `benchmarks/fitting/ranking.py` fitted them to model-labelled grades from 0
to 9. A score counts the grades that a completion loses to its faults, so lower is better. Each
model has one set of weights for a completion that the network has looked at, and one for any other.
"""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from scenefill.arrays import Floats
from scenefill.query.query import Query
from scenefill.query.results import Draft
from scenefill.ranking.closer_look import Look
from scenefill.ranking.signals import Signals, difficulty_of

# These are no predictions, so they are not fitted.
_SAME_PLACE, _TRUST_IN_ONE = -30.0, 0.6  # a verified second shot shows the truth
_PASSED_OVER = 10.0  # more than the worst fill is behind the best
_UNLIKE = 0.3  # for each level by which a fill differs from one that was liked

_MOSTLY_RESTORED = 0.8  # of the hole


def terms_of(signals: Signals, look: Look | None) -> Signals:
    """Weigh the signals. The terms' names are part of `results.json`."""
    weights = _model()["score"]["seen" if look else "unseen"]
    if look:
        signals = signals | _signals_in(look, "score")
    return {name: weights[name] * value for name, value in signals.items()}


def probe(name: str = "score") -> Floats:
    """Return the direction among the network's tokens in which poor fills lie."""
    return np.array(_model()[name]["tokens"], np.float32)


def _signals_in(look: Look, name: str) -> Signals:
    artifice = float(look.tokens @ probe(name))
    return {"novelty": look.novelty, "things": look.things, "artifice": artifice}


def fixed_terms(draft: Draft, look: Look | None, distance_from_liked: float | None) -> Signals:
    terms = {}
    if draft.shots:
        # What all the shots agree on is safer than any one of them.
        trust = _TRUST_IN_ONE + (1 - _TRUST_IN_ONE) * draft.shots[0].consensus
        terms["same place"] = _SAME_PLACE * _restored(draft) * trust
    if any(scene.has_lettering or (look and look.has_lettering) for scene in draft.scenes):
        terms["lettering"] = _PASSED_OVER
    if any(scene.has_stranger or (look and look.has_stranger) for scene in draft.scenes):
        terms["stranger"] = _PASSED_OVER
    if distance_from_liked is not None:
        terms["unlike"] = _UNLIKE * distance_from_liked
    return terms


def is_passed_over(terms: Signals) -> bool:
    return "lettering" in terms or "stranger" in terms


def is_unbeatable(draft: Draft) -> bool:
    """Tell whether other shots restore so much of a hole that no guess could come first."""
    return _restored(draft) >= _MOSTLY_RESTORED


def is_convincing(query: Query, draft: Draft, signals: Signals, look: Look | None) -> bool:
    if any(shot.lacks_colour for shot in draft.shots):
        return False
    if is_unbeatable(draft):
        return True
    if is_passed_over(fixed_terms(draft, look, None)):
        return False
    if not look and not query.lack:  # it was no finalist
        return False
    model = _model()["verdict"]
    doubts = signals | difficulty_of(query) | (_signals_in(look, "verdict") if look else {})
    weights = model["seen" if look else "unseen"]
    doubt = sum(weights[name] * value for name, value in doubts.items())
    return bool(doubt < weights["threshold"])


def _restored(draft: Draft) -> float:
    return sum(shot.share for shot in draft.shots)


@cache
def _model() -> dict[str, Any]:
    return json.loads((files("scenefill.ranking") / "ranking_model.json").read_text("utf-8"))
