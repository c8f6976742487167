"""Saying where a completion came from, in the terms that its folder and the service share."""

from collections.abc import Sequence

import cv2
import numpy as np

from scenefill.arrays import Floats, Mask, Shape
from scenefill.images.changes import Change
from scenefill.output.staging import Record
from scenefill.query.results import DonorRecord, Draft

_MOST_OUTLINES = 100
_TOLERANCE = 1 / 1200  # of the longer side
_THOUSANDTHS = 1000


def describe_donor(donor: DonorRecord) -> Record:
    """Return a donor's credit, how well it matched, and a path around what was taken from it."""
    taken = _taken_from(donor)
    used = [cv2.perspectiveTransform(each[None], donor.taken.to_donor)[0] for each in taken]
    match = {name: round(value, 4) for name, value in donor.fit.as_record().items()}
    return donor.facts | {"match": match, "used": _path([each * _THOUSANDTHS for each in used])}


def seam_of(draft: Draft, changes: Sequence[Change], shape: Shape) -> str:
    """Return a path around all that changed, and around each donor's share, in pixels."""
    outlines = [each for c in changes for each in _outlines(c.mask, c.box[:2], shape)]
    for donor in draft.donors:
        outlines += [each * max(shape) / max(donor.taken.frame) for each in _taken_from(donor)]
    return _path(outlines)


def _taken_from(donor: DonorRecord) -> list[Floats]:
    return _outlines(donor.taken.part.mask, donor.taken.part.box[:2], donor.taken.frame)


def _outlines(mask: Mask, corner: Shape, frame: Shape) -> list[Floats]:
    """Return the longest outlines of a mask that lies at a corner, as x and y in the frame."""
    flags = np.ascontiguousarray(mask).view(np.uint8)
    contours, _ = cv2.findContours(flags, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    longest = sorted(contours, key=lambda each: -cv2.arcLength(each, closed=True))[:_MOST_OUTLINES]
    tolerance = max(_TOLERANCE * max(frame), 1)
    simple = (cv2.approxPolyDP(each, tolerance, closed=True).reshape(-1, 2) for each in longest)
    return [points + np.add(corner[::-1], 0.5) for points in simple]


def _path(outlines: Sequence[Floats]) -> str:
    return "".join(f"M{' '.join(f'{x:.0f},{y:.0f}' for x, y in each)}Z" for each in outlines)
