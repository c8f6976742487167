"""Turning the segmenter's coarse answer into a mask that follows the full-size picture's edges."""

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Mask, Pixels, Shape
from scenefill.images.colour import to_bytes
from scenefill.images.guided_filter import guided_filter
from scenefill.images.parts import Part
from scenefill.images.regions import grow, without_gaps
from scenefill.images.resizing import fitted, resize

_SPECK = 0.03  # of a mask: a smaller piece is dropped, and a smaller gap is closed
_FILTER_SIZE = 384  # px: the size at which the guided filter is fitted
_REACH = 1 / 200  # of the picture's longer side: about one cell of the segmenter's answer
_INSIDE = 0.3  # of the filtered mask, which is below a half in order to err on the large side
_MARGIN, _LEAST_MARGIN = 0.015, 1 / 500  # of the root of its area, and of the longer side


def part_of(odds: Floats, shape: Shape, within: Box | None = None) -> Part | None:
    """Return where log odds over a picture of this shape are positive, perhaps only in a box."""
    if not (odds > 0).any():
        return None
    box = Box.around(odds > 0).padded(1, odds.shape).rescaled(odds.shape, shape)
    box = box.meeting(within) if within else box
    if not box.area:
        return None
    down, right = np.divide(odds.shape, shape[:2])
    to_odds = [[right, 0, (box.left + 0.5) * right - 0.5], [0, down, (box.top + 0.5) * down - 0.5]]
    rule = {"flags": cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, "borderMode": cv2.BORDER_REPLICATE}
    mask = cv2.warpAffine(odds, np.array(to_odds), box.shape[::-1], **rule) > 0
    return Part.of(_tidied(mask), box) if mask.any() else None


def _tidied(mask: Mask) -> Mask:
    least = _SPECK * np.count_nonzero(mask)

    def large_pieces(pieces: Mask) -> Mask:
        _, labels, stats, _ = cv2.connectedComponentsWithStats(pieces.view(np.uint8))
        areas = stats[:, cv2.CC_STAT_AREA]
        return pieces & (areas >= least).take(labels)

    kept = large_pieces(mask)
    filled = without_gaps(kept if kept.any() else mask)
    return filled & ~large_pieces(filled & ~mask)


def at_full_size(part: Part, frame: Shape, colour: Pixels, *, has_margin: bool = True) -> Part:
    """Bring a mask from a reduced copy of a picture, whose shape is `frame`, to the picture itself.

    A fast guided filter (He and Sun 2015) moves its outline to the picture's edges.
    """
    shape = colour.shape[:2]
    zoom, reach = max(shape) / max(frame), _REACH * max(shape)
    margin = _MARGIN * zoom * np.count_nonzero(part.mask) ** 0.5 + _LEAST_MARGIN * max(shape)
    near = part.box.padded(int((2 * reach + margin) / zoom) + 2, frame)
    box = near.rescaled(frame, shape)
    small = fitted(box.shape, _FILTER_SIZE)
    guide, rough = to_bytes(colour[box.slices]), part.within(near).astype(np.float32)
    radius = max(round(reach * max(small) / max(box.shape)), 1)
    slopes, filtered = guided_filter(
        resize(guide, small).astype(np.float32), resize(rough, small), radius
    )
    filtered = cv2.resize(filtered, box.shape[::-1])
    for channel in range(guide.shape[2]):
        filtered += cv2.resize(slopes[..., channel], box.shape[::-1]) * guide[..., channel]
    if not has_margin:
        mask = filtered > 0.5
        return Part.of(mask, box) if mask.any() else Part(box, mask)
    # The filter alone would lose thin parts that have the background's colour.
    mask = (filtered > _INSIDE) | (cv2.resize(rough, box.shape[::-1]) > 0.5)
    return Part.of(grow(mask, round(margin)), box)
