"""The terms of a score that are set by judgement, not fitted.

A comparison with the truth cannot reward a plausible scene that differs from it, nor see that a
bird stands there twice.
"""

import numpy as np

from scenefill.arrays import Mask
from scenefill.completion.results import Donor, Draft
from scenefill.images.regions import distance_to
from scenefill.scene.scoring import Terms

FAR_SCENE = 130.0  # a scene distance at which nothing is alike

_CLOSE_SCENE = 95.0
_SHALLOW, _DEEP = 0.1, 0.17  # of the longer side, from the hole's middle to its outline
_SHARP, _BLURRED = 1.25, 1.5  # times that a donor is enlarged
_SAME_PLACE = -3.0  # a verified second shot shows the truth, whatever the signs say of it
_NEW_SCENE = -0.9
_PAPER_TERMS = 0.05  # for each standard deviation behind the best of the donors tried
_REPETITION, _PLAIN_INTRUSION = 0.2, 0.01
_CHALLENGER = 0.06  # another fill must clearly beat those that a query gets with no collection


def depth_of(hole: Mask) -> float:
    return float(distance_to(~hole).max()) / max(hole.shape)


def priors_for(draft: Draft, depth: float, intrusion: float) -> dict[str, float]:
    donor = draft.fills[0].donor
    if donor is None:
        # What the photo has only far from the hole is a thing, and now it is there twice.
        terms = {"repetition": _REPETITION * min(intrusion / _PLAIN_INTRUSION, 1)}
        return terms if draft.is_basic else terms | {"challenger": _CHALLENGER}
    if draft.method == "same-place":
        return {"same place": _SAME_PLACE * donor.match["agreement"]}
    behind = sum(donor.match[name] for name in Terms._fields)
    return {
        "challenger": _CHALLENGER,
        "donor": _PAPER_TERMS * behind,
        "new scene": _NEW_SCENE * _promise(donor, depth),
    }


def _promise(donor: Donor, depth: float) -> float:
    """Return 1 for a close, sharp donor in a hole too deep for the photo's own texture."""
    return float(
        np.interp(depth, (_SHALLOW, _DEEP), (0, 1))
        * np.interp(donor.match["distance"], (_CLOSE_SCENE, FAR_SCENE), (1, 0))
        * np.interp(donor.match["zoom"], (_SHARP, _BLURRED), (1, 0))
    )
