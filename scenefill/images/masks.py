"""Turning a mask, however it was painted and saved, into a hole."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask, Pixels, Shape
from scenefill.errors import ScenefillError
from scenefill.images.colour import peak_of, to_bytes
from scenefill.images.picture import Picture, size_of, upright
from scenefill.images.resizing import reduce_hole, resize_mask

Notify = Callable[[str], None]

_RINGING = 1 / 4  # of the brightest stroke nearby: JPEG's noise stays below this
_RINGING_REACH = 16  # px: one block of JPEG
_DARK = 24  # levels: noise on a background stays below this
_FEW_LEVELS = 16  # a mask with no more was painted with hard edges and saved without loss


def ignore(notice: str) -> None:
    pass


def painted(mask: Picture, *, invert: bool = False) -> Mask:
    """Return where a mask is painted: strokes of any colour, on black or on transparency.

    Inverted, that is all else; or the strokes of any colour, if they are on white.
    """
    channels = _stretched(mask.colour)
    planes = [channels[..., index] for index in range(channels.shape[2])]
    brightness = np.maximum.reduce(planes)
    if mask.alpha is None or mask.alpha.min() >= mask.alpha.max() / 2 > 0:
        darkness = ~np.minimum.reduce(planes)
        if invert and np.count_nonzero(darkness < _DARK) > darkness.size / 2:
            return _strokes(darkness)
        return _strokes(brightness) ^ invert
    covered = _strokes(_stretched(mask.alpha))
    light = covered & _strokes(brightness * covered)
    # A black canvas with a transparent margin is not itself a stroke.
    is_canvas = light.any() and np.count_nonzero(covered & ~light) > covered.size / 2
    return (light if is_canvas else covered) ^ invert


def as_levels(mask: Pixels) -> Pixels:
    """Return a mask array of any type of number as one that a file could hold."""
    if mask.dtype in (np.uint8, np.uint16):
        return mask
    if mask.dtype == np.bool_:
        return mask.view(np.uint8)
    values = np.nan_to_num(mask.astype(np.float32)).clip(min=0)
    return np.rint(values * (255 / max(values.max(initial=0), 1))).astype(np.uint8)


def _stretched(values: Pixels) -> Bytes:
    """Return bytes, without rounding away a 16-bit mask whose values are 0 and 1."""
    return values.astype(np.uint8) if values.max() < 256 else to_bytes(values)


def _strokes(brightness: Bytes) -> Mask:
    """Threshold each stroke at half its own brightness, which is where a soft edge belongs."""
    levels = np.flatnonzero(cv2.calcHist([brightness], [0], None, [256], [0, 256]))
    floor, peak = int(levels[0]), int(levels[-1])
    if floor == peak:
        return brightness > 0
    if len(levels) == 2 or (len(levels) <= _FEW_LEVELS and not _has_specks(brightness, floor)):
        return brightness > floor
    if peak - floor <= _DARK:
        return np.full(brightness.shape, floor > _DARK)
    nearby = cv2.dilate(brightness, np.ones((2 * _RINGING_REACH + 1,) * 2, np.uint8))
    limit = (floor + np.maximum(np.arange(256) - floor, 0) * _RINGING).astype(np.uint8)
    flat = cv2.morphologyEx(brightness, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8)) == 0
    plateaus = flat & (brightness > floor + _DARK)
    # A dark stroke that touches a bright one is known by its flat inside.
    darkest = cv2.erode(np.where(plateaus, brightness, np.uint16(512)), np.ones((15, 15), np.uint8))
    faint = (brightness > cv2.LUT(nearby, limit)) & (nearby > floor + _DARK)
    count, labels = cv2.connectedComponents(faint.view(np.uint8), connectivity=4)
    label, value = labels[faint], brightness[faint]
    stroke_peak = np.zeros(count, np.uint8)
    np.maximum.at(stroke_peak, label, value)
    area = np.bincount(label, minlength=count)
    # A dim speck is ringing; a dim area is a stroke of a dark colour.
    threshold = np.where(area > 16, (stroke_peak.astype(int) + floor) / 2, (peak + floor) / 2)
    strokes = np.zeros(brightness.shape, np.bool_)
    strokes[faint] = value > threshold[label]
    return strokes | (brightness > (darkest + floor) // 2)


def _has_specks(brightness: Bytes, floor: int) -> bool:
    """Tell whether most of the faintest paint is not solid, as with noise and unlike a stroke."""
    faint = ((brightness > floor) & (brightness <= floor + _DARK)).view(np.uint8)
    even = cv2.morphologyEx(brightness, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8)) == 0
    return bool(np.count_nonzero(faint & even) < np.count_nonzero(faint) / 2)


def fit_mask(hole: Mask, picture: Picture, name: str, notify: Notify) -> Mask:
    """Return the mask `name` at the picture's size and orientation, or refuse it."""
    if not _same_aspect(hole.shape, picture.shape):
        turned = upright(hole, picture.orientation)
        if not _same_aspect(turned.shape, picture.shape):
            raise ScenefillError(
                f"{name}: the mask is {size_of(hole.shape)} but the picture is "
                f"{size_of(picture.shape)}; paint the mask on this picture"
            )
        notify(f"{name}: the mask fits only the picture as stored, so it was turned with it")
        hole = np.ascontiguousarray(turned)
    if hole.shape == picture.shape:
        return hole
    notify(f"{name}: the mask was scaled from {size_of(hole.shape)} to {size_of(picture.shape)}")
    reducing = hole.shape[0] >= picture.shape[0] and hole.shape[1] >= picture.shape[1]
    return (reduce_hole if reducing else resize_mask)(hole, picture.shape)


def _same_aspect(first: Shape, second: Shape) -> bool:
    """Tell whether the smaller shape is the larger one scaled, give or take a rounded pixel."""
    small, large = sorted([first, second], key=lambda shape: shape[0] * shape[1])
    return abs(small[0] * large[1] - small[1] * large[0]) < max(large[:2])


def transparent(picture: Picture) -> Mask:
    """Return the erased pixels, with the soft rim that an eraser leaves around them."""
    if picture.alpha is None:
        return np.zeros(picture.shape, np.bool_)
    erased = picture.alpha <= peak_of(picture.alpha) // 2
    count, labels = cv2.connectedComponents((picture.alpha < picture.alpha.max()).view(np.uint8))
    touches_erased = np.zeros(count, np.bool_)
    touches_erased[labels[erased]] = True
    touches_erased[0] = False
    return erased | touches_erased[labels]


def rectangle(box: Sequence[int], shape: Shape, name: str) -> Mask:
    """Return the hole of a box given as left, top, width and height. It may overhang the edge."""
    x, y, width, height = box
    hole = np.zeros(shape[:2], np.bool_)
    hole[max(y, 0) : max(y + height, 0), max(x, 0) : max(x + width, 0)] = True
    if not hole.any():
        raise ScenefillError(
            f"{name}: the box {x},{y},{width},{height} holds none of its {size_of(shape)} pixels; "
            "give left, top, width and height in pixels"
        )
    return hole
