"""The terms of a score that are set by judgement, not fitted.

A comparison with the truth cannot reward a plausible scene that differs from it, nor see that a
bird stands there twice.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Mask
from scenefill.completion.judging import Evidence
from scenefill.completion.results import Donor, Draft
from scenefill.images.regions import distance_to
from scenefill.scene.scoring import Terms

FAR_SCENE = 130.0  # a scene distance at which nothing is alike

_CLOSE_SCENE = 95.0
_SHALLOW, _DEEP = 0.1, 0.17  # of the longer side, from the hole's middle to its outline
_PLAIN, _VARIED = 13.0, 19.0  # levels, along the outline
_SHARP, _BLURRED = 1.25, 1.5  # times that a donor is enlarged
_GOOD_SEAM, _BAD_SEAM = 1.1, 1.3  # at 1, its patches match as well as true ones do
_LOSS = 0.25
_SAME_PLACE = -3.0  # a verified second shot shows the truth, whatever the signs say of it
_NEW_SCENE = -0.6
_PAPER_TERMS = 0.05  # for each standard deviation behind the best of the donors tried
_REPETITION, _PLAIN_INTRUSION = 0.2, 0.01
_CHALLENGER = 0.06  # another fill must clearly beat those that a query gets with no collection


class Need(NamedTuple):
    """How much a hole calls for a new scene. Each is from 0 to 1."""

    room: float  # it is deep, and lies in more than one plain texture
    failure: float  # and even the photo's best fill joins that outline badly


def need_of(hole: Mask, variety: float, own_fills: Sequence[Evidence]) -> Need:
    depth = distance_to(~hole).max() / max(hole.shape)
    seam = min((fill.signs.seam for fill in own_fills), default=0)
    return Need(
        float(
            np.interp(depth, (_SHALLOW, _DEEP), (0, 1))
            * np.interp(variety, (_PLAIN, _VARIED), (0, 1))
        ),
        float(np.interp(seam, (_GOOD_SEAM, _BAD_SEAM), (0, 1))),
    )


def priors_for(draft: Draft, need: Need, evidence: Evidence) -> dict[str, float]:
    donor = draft.fills[0].donor
    if donor is None:
        # What the photo has only far from the hole is a thing, and now it is there twice.
        terms = {"repetition": _REPETITION * min(evidence.intrusion / _PLAIN_INTRUSION, 1)}
        return terms if draft.is_basic else terms | {"challenger": _CHALLENGER}
    if draft.method == "same-place":
        return {"same place": _SAME_PLACE * donor.match["agreement"]}
    behind = sum(donor.match[name] for name in Terms._fields)
    return {
        "challenger": _CHALLENGER,
        "loss": _LOSS * evidence.loss,
        "donor": _PAPER_TERMS * behind,
        "new scene": _NEW_SCENE * _promise(donor, need),
    }


def _promise(donor: Donor, need: Need) -> float:
    """Return 1 for a close donor in a deep hole. A blurred one counts only if the photo fails."""
    closeness = np.interp(donor.match["distance"], (_CLOSE_SCENE, FAR_SCENE), (1, 0))
    sharpness = np.interp(donor.match["zoom"], (_SHARP, _BLURRED), (1, 0))
    return float(need.room * closeness * max(sharpness, need.failure))
