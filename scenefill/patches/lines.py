"""Finding the straight lines that run into a hole, so that a fill can be held to them.

Sun et al. (2005) have a person draw such lines. Here OpenCV detects short segments, those that
continue each other are joined, and each line becomes a stroke of a guide.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Floats, Mask
from scenefill.images.regions import dilate
from scenefill.patches.crop import Crop
from scenefill.patches.features import any_in_blocks, level_for

# Lengths are in px at the size at which segments are detected.
_PIXELS = 350_000
_SHORTEST = 8
_SEEDS, _MOST_LINES = 60, 8
_ASIDE, _ASKEW = 1.5, 0.12  # how far a segment may lie off its line, and the sine of their angle
_ALIKE = 0.9  # the cosine of an angle
_GAP = 10  # that a line may have in plain sight
_LEAST_SEEN = 0.5  # of the length that is hidden
_LEAST_WHOLE = 0.8  # of the length that is not
_LEAST_LENGTH = 24
_LEAST_ALONE = 60  # of a line that leaves the picture within the hole
_APART = 5
_FRACTION = 4  # bits


class Line(NamedTuple):
    ends: Floats  # x and y of each
    seen: float  # the length that segments cover


def segments_of(crop: Crop) -> tuple[Floats, int]:
    """Return the known pixels' straight edges as ends × (x, y), and the level that they are at.

    Each is directed so that its brighter side is on the same hand.
    """
    level = level_for(crop.hole.size, _PIXELS)
    unknown = any_in_blocks(~crop.known, level)
    found = cv2.createLineSegmentDetector().detect(crop.pyramid.features(level)[..., 0].copy())[0]
    segments = np.zeros((0, 2, 2), np.float32) if found is None else found.reshape(-1, 2, 2)
    # The unknown pixels are black, so their outline is found too.
    x, y = np.rint(segments.mean(axis=1)).astype(int).clip(0, np.subtract(unknown.shape[::-1], 1)).T
    is_long = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) >= _SHORTEST
    return segments[is_long & ~dilate(unknown, 2)[y, x]], level


def with_lines(crop: Crop) -> Crop:
    """Return the crop with a stroke along each line that goes through its hole."""
    if crop.strokes is not None:
        return crop
    segments, level = segments_of(crop)
    hole, unknown = (any_in_blocks(mask, level) for mask in (crop.hole, ~crop.known))
    strokes, count = np.zeros(crop.hole.shape, np.uint8), 0
    for line in lines_through(hole, unknown, segments):
        stroke = np.zeros_like(strokes)
        ends = np.rint(((line.ends + 0.5) * 2**level - 0.5) * 2**_FRACTION).astype(int)
        cv2.line(stroke, *ends.tolist(), 1, shift=_FRACTION)
        if (stroke.view(np.bool_) & crop.usable).any():
            strokes[(stroke > 0) & (strokes == 0)] = count = count + 1
    return replace(crop, strokes=strokes, is_strict=False) if count else crop


def lines_through(hole: Mask, unknown: Mask, segments: Floats) -> list[Line]:
    """Return the best seen lines. Of two that meet in the hole, one would hide the other."""
    hidden, lines = dilate(unknown, 2), list[Line]()
    found = [line for seed in _seeds(hole, segments) for line in _followed(seed, segments, hidden)]
    taken = np.zeros(hole.shape, np.uint8)
    for line in sorted(found, key=lambda line: -line.seen):
        start, end = line.ends
        points = np.linspace(start, end, round(float(np.linalg.norm(end - start))))
        inside = _at(hole, points)
        if inside.any() and not _at(taken.view(np.bool_), points)[inside].any():
            lines.append(line)
            cv2.line(taken, *np.rint(line.ends).astype(int).tolist(), 1, 2 * _APART - 1)
    return lines[:_MOST_LINES]


def _seeds(hole: Mask, segments: Floats) -> Floats:
    """Return the longest of the segments that end at the hole."""
    near = segments[_at(dilate(hole, _GAP), segments).any(axis=1)]
    return near[
        np.argsort(-np.linalg.norm(near[:, 1] - near[:, 0], axis=1), kind="stable")[:_SEEDS]
    ]


def _followed(seed: Floats, segments: Floats, hidden: Mask) -> Iterator[Line]:
    """Yield the line that a segment is part of, if enough of it is seen on both sides of a hole."""
    middle, span = seed.mean(axis=0), float(np.linalg.norm(seed[1] - seed[0]))
    along = (seed[1] - seed[0]) / span
    steps = segments[:, 1] - segments[:, 0]
    lengths = np.hypot(*steps.T)
    is_alike = steps @ along > _ALIKE * lengths  # no other could come to lie on the line
    segments, steps, lengths = segments[is_alike], steps[is_alike], lengths[is_alike]
    # A short seed's direction is vague, so the first round admits more the further off it is.
    for spread in (1 / span, 0, 0):
        across = np.array([-along[1], along[0]])
        places, offsets = (segments - middle) @ along, (segments - middle) @ across
        is_on = np.logical_and(*(np.abs(offsets) < _ASIDE + spread * np.abs(places)).T)
        is_on &= np.abs(steps @ across) < _ASKEW * lengths
        if not is_on.any():
            return
        points, weights = segments[is_on].reshape(-1, 2), lengths[is_on].repeat(2)
        middle = weights @ points / weights.sum()
        axis = np.linalg.eigh((points - middle).T * weights @ (points - middle))[1][:, 1]
        along = axis * np.sign(axis @ along)

    # Walk along it from the seed, until it is missing for too long in plain sight.
    places = np.arange(-sum(hidden.shape), sum(hidden.shape))
    points = middle + places[:, None] * along
    is_inside = np.logical_and(
        *((points > -0.5) & (points < np.subtract(hidden.shape[::-1], 0.5))).T
    )
    places, points = places[is_inside], points[is_inside]
    starts, ends = ((segments[is_on] - middle) @ along).T[..., None]
    is_seen, is_hidden = ((starts <= places) & (places <= ends)).any(axis=0), _at(hidden, points)
    is_missing = np.convolve(~is_seen & ~is_hidden, np.ones(_GAP), "same") >= _GAP
    runs = np.cumsum(is_missing)
    start = np.abs(places - (seed.mean(axis=0) - middle) @ along).argmin()
    own = (runs == runs[start]) & ~is_missing
    seen = np.flatnonzero(own & is_seen)
    if len(seen) < _LEAST_LENGTH:
        return
    first, last = seen[0], seen[-1]
    if len(seen) >= _LEAST_ALONE:  # it may go on to the picture's edge
        first = 0 if own[0] and is_hidden[0] else first
        last = len(own) - 1 if own[-1] and is_hidden[-1] else last
    unseen = np.count_nonzero(is_hidden[first:last])
    if len(seen) >= max(_LEAST_SEEN * unseen, _LEAST_WHOLE * (last - first - unseen)):
        yield Line(points[[first, last]], len(seen))


def _at(mask: Mask, points: Floats) -> Mask:
    places = np.rint(points).astype(int).clip(0, np.subtract(mask.shape[::-1], 1))
    return mask[places[..., 1], places[..., 0]]
