"""What a donor must not bring into the hole: a person, an animal, a near vehicle or a frame.

This check reads only the stored map of things. The ranking looks at the finished fill more closely.
"""

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Mask
from scenefill.defaults import KINDS
from scenefill.images.regions import dilate
from scenefill.methods.scene.placement import lay

_LIKELY = 150  # of 255
_NEAR_VEHICLE = 4  # cells of the stored map: fewer are traffic in the distance
_WIDEST_FRAME = 0.12  # of the side
_FLAT, _STEP = 12, 12  # levels: within a frame, and from it to the picture
_MOSTLY = 0.9, 0.6  # of a frame's line is flat, and of the next one differs


def has_stranger(things: Bytes, rectangle: Box, box: Box, hole: Mask) -> bool:
    """Tell whether a stored map, stretched over a rectangle, has a thing in the hole of a box."""
    likely = things > _LIKELY
    vehicles = likely[..., KINDS.index("vehicles")]
    _, blobs, stats, _ = cv2.connectedComponentsWithStats(vehicles.astype(np.uint8))
    vehicles &= (stats[:, cv2.CC_STAT_AREA] >= _NEAR_VEHICLE)[blobs]
    return reaches(likely.sum(axis=2) > 0, rectangle, box, hole)


def reaches(marks: Mask, rectangle: Box, box: Box, hole: Mask) -> bool:
    return bool((lay(marks * np.uint8(255), rectangle, box)[hole] > 127).any())


def frame_of(srgb: Bytes) -> Mask:
    """Return the plain border of a photo that has one on two opposite sides."""
    grey = cv2.cvtColor(srgb, cv2.COLOR_RGB2GRAY).astype(np.int16)
    frame = np.zeros(grey.shape, np.bool_)
    for lines, marks in ((grey, frame), (grey.T, frame.T)):
        first, last = _border(lines), _border(lines[::-1])
        if first and last:
            marks[:first] = marks[-last:] = True
    return dilate(frame, 2)


def _border(lines: Bytes) -> int:
    """Return how many of the first lines have one colour, if a straight edge ends them."""
    near = lines[: int(_WIDEST_FRAME * len(lines)) + 3]
    gaps = np.abs(near - np.median(near[0]))
    width = int(np.argmin((gaps < _FLAT).mean(axis=1) > _MOSTLY[0]))
    return width if (gaps[min(width + 1, len(near) - 1)] > _STEP).mean() > _MOSTLY[1] else 0
