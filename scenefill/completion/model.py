"""Weighing a completion's features into the terms of its score. Lower is better.

The terms' names are part of `results.json`. Five weights are fitted. The other terms are set by
judgement, since a comparison with the truth cannot reward a plausible scene that differs from it,
nor see that a bird stands there twice.
"""

import numpy as np

from scenefill.completion.measurements import Features
from scenefill.scene.donors import SHARP_ZOOM
from scenefill.scene.scoring import Terms

# Each term's feature and weight, as fitted by benchmarks/fit_ranking.py.
FITTED = {
    "seam": ("seam_error", 0.25),
    "blur": ("blur", 0.23),
    "clutter": ("clutter", 0.28),
    "strangeness": ("coherence_error", 0.20),
    "dissent": ("disagreement", 0.10),
}
FAR_SCENE = 130.0  # a scene distance at which nothing is alike

_CLOSE_SCENE = 95.0
_SHALLOW, _DEEP = 0.1, 0.17  # of the longer side, from the hole's middle to its outline
_PLAIN, _VARIED = 13.0, 19.0  # levels, along the outline
_BLURRED_ZOOM = 1.5  # times that a donor is enlarged
_GOOD_SEAM, _BAD_SEAM = 1.1, 1.3  # at 1, its patches match as well as true ones do
_LOSS = 0.25
_SAME_PLACE = -3.0  # a verified second shot shows the truth, whatever the other features say
_TRUST_IN_ONE = 0.6
_NEW_SCENE = -0.6
_PAPER_TERMS = 0.05  # for each standard deviation behind the best of the donors tried
_REPETITION, _PLAINLY_FOREIGN = 0.2, 0.01
_CHALLENGER = 0.06  # another fill must clearly beat those that a query gets with no collection
_UNLIKE = 0.1  # for each level by which a fill differs from one that was liked


def terms_of(features: Features) -> dict[str, float]:
    terms = {term: weight * getattr(features, name) for term, (name, weight) in FITTED.items()}
    match = features.donor_match
    if match is None:
        # What the photo has only far from the hole is a thing, and now it is there twice.
        terms["repetition"] = _REPETITION * min(features.foreign_colours / _PLAINLY_FOREIGN, 1)
        terms |= {} if features.is_baseline else {"challenger": _CHALLENGER}
    elif features.restored:
        # What all the shots agree on is safer than any one of them.
        trust = _TRUST_IN_ONE + (1 - _TRUST_IN_ONE) * match["consensus"]
        terms["same place"] = _SAME_PLACE * features.restored * trust
    else:
        terms["challenger"] = _CHALLENGER
        terms["loss"] = _LOSS * features.known_replaced
        terms["donor"] = _PAPER_TERMS * sum(match[name] for name in Terms._fields)
        terms["new scene"] = _NEW_SCENE * _case_for_a_scene(features, match)
    if features.distance_from_liked is not None:
        terms["unlike"] = _UNLIKE * features.distance_from_liked
    return terms


def _case_for_a_scene(features: Features, match: dict[str, float]) -> float:
    """Return 1 for a close donor in a deep hole that lies in more than one plain texture.

    A blurred donor counts only if even the photo's best own fill joins the outline badly.
    """
    is_deep = np.interp(features.hole_depth, (_SHALLOW, _DEEP), (0, 1))
    is_varied = np.interp(features.outline_variety, (_PLAIN, _VARIED), (0, 1))
    is_close = np.interp(match["distance"], (_CLOSE_SCENE, FAR_SCENE), (1, 0))
    is_sharp = np.interp(match["zoom"], (SHARP_ZOOM, _BLURRED_ZOOM), (1, 0))
    photo_fails = np.interp(features.best_own_seam_error, (_GOOD_SEAM, _BAD_SEAM), (0, 1))
    return float(is_deep * is_varied * is_close * max(is_sharp, photo_fails))
