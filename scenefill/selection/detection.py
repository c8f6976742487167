"""Finding and naming the objects in a picture: all of it at once, and then tile by tile."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Bytes, Shape
from scenefill.cancellation import checkpoint
from scenefill.defaults import KINDS
from scenefill.images.resizing import resize, scaled
from scenefill.models.detr import detect

# By COCO's class numbers.
PERSON = 1
_LABELS = dict(zip(KINDS, (range(1, 2), range(2, 10), range(16, 26)), strict=True))

_PIXELS = 800 * 600  # of what the detector is shown
_LONGEST = 1333  # px: the most that it was trained on
_SURE, _SURE_IN_A_TILE = 0.7, 0.9
_SAME_BOX, _BORNE_OUT = 0.6, 0.4  # intersection over union
_SPECK = 1 / 30  # of the picture's longer side
_TILE_SHARES = ((1600, 0.6), (np.inf, 0.4))  # of the picture, up to so many pixels along its side
_OVERLAP = 1 / 4  # of a tile, at least
_SMALL = 0.4  # of a tile: a larger object is found in the whole picture, or is not there
_EDGE = 0.01  # of a tile: a box this near its edge is taken to be cut by it


class Detection(NamedTuple):
    label: int
    score: float
    box: Box

    @property
    def kind(self) -> str | None:
        return next((kind for kind, labels in _LABELS.items() if self.label in labels), None)


def objects_in(srgb: Bytes) -> list[Detection]:
    """Return the objects that the whole picture shows, the surest first."""
    return _distinct(_detections(srgb, _SURE))


def after_a_closer_look(srgb: Bytes, known: Sequence[Detection]) -> list[Detection]:
    """Add the people, vehicles and animals that show only in some tile.

    The whole picture has too few pixels for a speck, so one that no tile bears out is dropped.
    """
    found = []
    for tile in tiles_of(srgb.shape):
        checkpoint()
        edge = round(_EDGE * max(tile.shape))
        for each in _detections(srgb[tile.slices], _SURE):
            box = each.box.moved(*tile[:2])
            is_whole = tile.joined(box.padded(edge, srgb.shape)) == tile
            if each.kind and is_whole and max(box.shape) < _SMALL * max(tile.shape):
                found.append(each._replace(box=box))

    def stands(each: Detection) -> bool:
        is_speck = each.kind and max(each.box.shape) < _SPECK * max(srgb.shape)
        return not is_speck or any(_overlap(each.box, o.box) > _BORNE_OUT for o in found)

    sure = sorted((each for each in found if each.score > _SURE_IN_A_TILE), key=lambda o: -o.score)
    return _distinct([*filter(stands, known), *sure])


def tiles_of(shape: Shape) -> Iterator[Box]:
    """Yield overlapping tiles, which are at most half again as long as they are wide."""
    share = next(share for most, share in _TILE_SHARES if max(shape[:2]) <= most)
    usual = share * (shape[0] * shape[1]) ** 0.5
    sides = [
        int(np.ceil(min(np.clip(share * side, usual / 1.22, usual * 1.22), side)))
        for side in shape[:2]
    ]
    for top, left in product(*map(_starts, shape, sides)):
        yield Box(0, 0, sides[0], sides[1]).moved(top, left)


def _starts(whole: int, side: int) -> list[int]:
    steps = int(np.ceil((whole - side) / side / (1 - _OVERLAP) - 0.05))
    return np.linspace(0, whole - side, 1 + max(steps, whole > side)).round().astype(int).tolist()


def _detections(srgb: Bytes, least_score: float) -> list[Detection]:
    height, width = srgb.shape[:2]
    zoom = min((_PIXELS / (height * width)) ** 0.5, _LONGEST / max(height, width))
    odds, shares = detect(resize(srgb, scaled(srgb.shape, zoom)))
    # A van may be half car and half truck, so a kind's classes vouch for each other.
    scores = odds[:, :-1].copy()
    for labels in _LABELS.values():
        scores[:, labels] = odds[:, labels].sum(axis=1, keepdims=True)
    found = []
    for label, row, box in zip(odds[:, :-1].argmax(axis=1), scores, shares, strict=True):
        top, left, bottom, right = box * (height, width, height, width)
        if row[label] > least_score and bottom > top and right > left:
            pixels = Box(int(top), int(left), int(np.ceil(bottom)), int(np.ceil(right)))
            found.append(Detection(int(label), float(row[label]), pixels))
    return sorted(found, key=lambda each: -each.score)


def _distinct(detections: Sequence[Detection]) -> list[Detection]:
    """Leave out each that has the box and the kind of an earlier one."""
    kept: list[Detection] = []
    for each in detections:
        rivals = (o.box for o in kept if (o.kind or o.label) == (each.kind or each.label))
        if all(_overlap(each.box, other) < _SAME_BOX for other in rivals):
            kept.append(each)
    return kept


def _overlap(first: Box, second: Box) -> float:
    common = first.meeting(second).area
    return common / (first.area + second.area - common)
