"""Scoring the donors that were tried, and choosing the few that are worth compositing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenefill.arrays import Bytes
from scenefill.images.resizing import fitted, resize
from scenefill.index.search import Match
from scenefill.methods.scene.placement import Placement
from scenefill.query.results import Terms

_SIGNATURE_SIZE = 32  # px
_SAME_PICTURE = 3.0  # levels, root mean square: two placed donors this close are one choice


@dataclass(frozen=True)
class PlacedDonor:
    """A donor, placed and measured at the coarse size."""

    match: Match
    placement: Placement
    terms: Terms
    signature: Bytes  # a thumbnail of what the donor shows there
    has_frame: bool = False  # in the part that would fill the hole
    has_stranger: bool = False  # likewise


def signature_of(laid: Bytes) -> Bytes:
    return resize(laid, fitted(laid.shape, _SIGNATURE_SIZE))


def choose(candidates: Sequence[PlacedDonor], count: int) -> list[PlacedDonor]:
    """Return the best distinct candidates, best first, with their terms on one scale.

    A term counts in standard deviations above the best candidate's, so all four weigh the same.
    Those with a frame or a stranger come last.
    """
    if not candidates:
        return []
    raw = np.array([candidate.terms for candidate in candidates])
    terms = (raw - raw.min(axis=0)) / np.maximum(raw.std(axis=0), 1e-9)
    chosen: list[PlacedDonor] = []
    is_marked = [each.has_frame or each.has_stranger for each in candidates]
    for index in np.lexsort((terms.sum(axis=1), is_marked)):
        candidate = candidates[index]
        if not any(_look_the_same(candidate, other) for other in chosen):
            chosen.append(replace(candidate, terms=Terms(*terms[index].tolist())))
            if len(chosen) == count:
                break
    return chosen


def _look_the_same(first: PlacedDonor, second: PlacedDonor) -> bool:
    difference = first.signature.astype(np.float32) - second.signature
    return bool(np.sqrt(np.mean(difference**2)) < _SAME_PICTURE)
