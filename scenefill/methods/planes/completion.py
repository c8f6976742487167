"""Completion by offsets in a rectified plane (Huang et al. 2014; He and Sun 2014).

Windows and paving shrink with distance, so no offset repeats them. Seen from the front they are
regular again. So the crop is warped to that view, filled there, and warped back.
"""

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Ints, Mask, Pixels, Shape
from scenefill.images.colour import from_levels, to_levels
from scenefill.images.regions import blur_known, copy_where, dilate, distance_to
from scenefill.methods.offsets.completion import fill_by_offsets
from scenefill.methods.planes.vanishing import rectifications, vanishing_points
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.features import any_in_blocks
from scenefill.patches.lines import segments_of, with_lines

_NEAR = 0.5  # widths of the hole: over this distance from it, a segment's weight falls by e
_LEAST_SHARE, _LEAST_LENGTH = 0.17, 2.0  # a plane's segments, of all, and in widths of the hole
_DEPTHS = (1.12, 3.5)  # the least and the greatest ratio of depths within the hole
_MOST_ENLARGED = 3.0  # times: what is further off than this is too blurred to copy
_MOST_GROWTH, _AFFORDABLE = 3, 2_000_000  # of the front view: times the crop's pixels, and px


def fill_in_plane(crop: Crop, rng: np.random.Generator) -> Filled:
    """Return the crop filled along the plane that its hole lies in, or by plain offsets if none."""
    plane = plane_of(crop)
    if plane is None:
        return fill_by_offsets(crop, rng)
    to_front, shape = _front_view(crop, plane)
    front = with_lines(_warped_crop(crop, to_front, shape))
    if not front.usable.any():
        return fill_by_offsets(crop, rng)
    filled, back = fill_by_offsets(front, rng), np.linalg.inv(to_front)
    colour = crop.colour.copy()
    copy_where(crop.hole, _warped(filled.colour, back, crop.hole.shape), colour)
    assert filled.copies is not None
    copies = _moved(filled.copies.reshape(-1, 2)[:, ::-1], back)[:, ::-1]
    pixels = np.rint(copies).clip(0, np.subtract(crop.hole.shape, 1)).astype(np.int32)
    return Filled(colour, copies=pixels.reshape(-1, 4))


def has_plane(crop: Crop) -> bool:
    return plane_of(crop) is not None


def plane_of(crop: Crop) -> Floats | None:
    """Return the homography that rectifies the plane around the hole, about the hole's middle."""
    if crop.strokes is not None:  # the front view would lose them
        return None
    segments, level = segments_of(crop)
    hole = any_in_blocks(crop.hole, level)
    x, y = segments.mean(axis=1).astype(int).clip(0, np.subtract(hole.shape[::-1], 1)).T
    width = max(np.count_nonzero(hole) ** 0.5, 32)
    nearness = np.exp(-distance_to(hole)[y, x] / (_NEAR * width))
    weights = (
        np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) * nearness.astype(float) + 1e-6
    )
    inside = np.argwhere(hole)[:, ::-1]
    middle, unit = inside.mean(axis=0), max(hole.shape)
    points = vanishing_points((segments - middle) / unit, weights, np.random.default_rng(0))
    for homography, support in rectifications(points)[:1]:
        nearer = (inside - middle) / unit @ homography[2, :2] + 1
        recedes = _DEPTHS[0] * nearer.min() < nearer.max() < _DEPTHS[1] * nearer.min()
        if recedes and support > max(_LEAST_SHARE * weights.sum(), _LEAST_LENGTH * width):
            homography[2, :2] /= unit * 2**level
            return homography @ _translation(-middle * 2**level)
    return None


def _front_view(crop: Crop, plane: Floats) -> tuple[Floats, Shape]:
    """Return the homography to a picture of the hole and its surroundings, and its shape."""
    outlines = cv2.findContours(
        crop.hole.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )
    inside = np.vstack(outlines[0])[:, 0]
    places = np.indices((65, 65)).reshape(2, -1).T / 64 * crop.hole.shape[::-1]
    sharp = places[places @ plane[2, :2] + plane[2, 2] > _MOST_ENLARGED**-0.5]
    hole, around = _moved(inside, plane), _moved(sharp, plane)
    low, high = hole.min(axis=0) - 8, hole.max(axis=0) + 8
    margin = np.maximum(high - low, 64)
    low = np.minimum(np.maximum(around.min(axis=0), low - margin), low)
    high = np.maximum(np.minimum(around.max(axis=0), high + margin), high)
    zoom = (inside @ plane[2, :2] + plane[2, 2]).max()  # so that the near end keeps its detail
    pixels = np.clip(_AFFORDABLE, crop.hole.size, _MOST_GROWTH * crop.hole.size)
    zoom = min(zoom, (pixels / np.prod(high - low)) ** 0.5)
    width, height = np.ceil(zoom * (high - low)).astype(int)
    return np.diag([zoom, zoom, 1]) @ _translation(-low) @ plane, (height, width)


def _warped_crop(crop: Crop, homography: Floats, shape: Shape) -> Crop:
    def touched(mask: Mask, border: int) -> Mask:
        flags = dilate(mask, 1).view(np.uint8) * np.uint8(255)
        return cv2.warpPerspective(flags, homography, shape[::-1], borderValue=255 * border) > 0

    # Resampling reads a few pixels into the hole, so those must not be black.
    colour, near = crop.colour.copy(), Box.around(crop.hole).padded(8, crop.hole.shape).slices
    rim = blur_known(to_levels(colour[near]), crop.known[near], sigma=1.5)
    copy_where(~crop.known[near], from_levels(rim, colour.dtype), colour[near])
    hole = dilate(touched(crop.hole, 0), 1)
    known, usable = (~touched(~mask, 1) & ~hole for mask in (crop.known, crop.usable))
    return Crop(_warped(colour, homography, shape), hole, known, usable)


def _warped(colour: Pixels, homography: Floats, shape: Shape) -> Pixels:
    options = {"flags": cv2.INTER_LANCZOS4, "borderMode": cv2.BORDER_REPLICATE}
    return cv2.warpPerspective(colour, homography, shape[::-1], **options).reshape(*shape, -1)


def _moved(points: Ints | Floats, homography: Floats) -> Floats:
    return cv2.perspectiveTransform(points[None].astype(np.float64), homography)[0]


def _translation(step: Floats) -> Floats:
    return np.array([(1, 0, step[0]), (0, 1, step[1]), (0, 0, 1)])
