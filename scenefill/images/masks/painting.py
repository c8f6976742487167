"""Finding what is marked in a mask that is no photo: strokes, labels or probabilities."""

from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask, Pixels
from scenefill.images.colour import to_bytes
from scenefill.images.picture import Picture

_RINGING = 1 / 4  # of the brightest stroke nearby: JPEG's noise stays below this
_RINGING_REACH = 16  # px: one block of JPEG
_DARK = 24  # levels: noise on a background stays below this
_FEW_LEVELS = 16  # a mask with no more was painted with hard edges and saved without loss
_MANY_IDS = 64  # a mask that is nowhere lighter shows nothing to the eye, so it holds numbers
_FLAT_TOP = 0.36  # of a stroke is near its peak; of a blob of probability, about a quarter
_SAMPLES = 250_000  # pixels from which a background's colour is judged


class Reading(NamedTuple):
    marked: Mask
    remark: str = ""  # what was taken, if the mask could have meant something else


def painted(mask: Picture, *, invert: bool = False) -> Reading:
    """Return where a mask is painted, on a plain background or on transparency.

    Inverted, that is all else; or the paint itself, if it is darker than its background.
    """
    if mask.alpha is not None and not mask.alpha.min() >= mask.alpha.max() / 2 > 0:
        covered, remark = _strokes(mask.alpha)
        light = covered & _strokes(_brightness(mask.colour) * covered).marked
        # A black canvas with a transparent margin is not itself a stroke.
        is_canvas = light.any() and np.count_nonzero(covered & ~light) > covered.size / 2
        return Reading((light if is_canvas else covered) ^ invert, remark)
    colour = _as_bytes(mask.colour)
    if (background := _background_of(colour)) is not None:
        marked = _strokes(_brightness(cv2.absdiff(colour, np.full_like(colour, background)))).marked
        is_lighter = marked.any() and np.median(_brightness(colour)[marked]) - 8 > background.max()
        name = f"#{bytes(np.resize(background, 3)).hex()}"
        remark = "" if invert else f"its background was taken to be the colour {name}"
        return Reading(marked ^ (invert and is_lighter), remark)
    darkness = _brightness(~colour)
    if invert and np.count_nonzero(darkness < _DARK) > darkness.size / 2:
        return _strokes(darkness)
    marked, remark = _strokes(_brightness(mask.colour))
    return Reading(marked ^ invert, remark)


def as_levels(mask: Pixels) -> Pixels:
    """Return a mask array of any type of number as one that a file could hold."""
    if mask.dtype in (np.uint8, np.uint16):
        return mask
    if mask.dtype == np.bool_:
        return mask.view(np.uint8)
    if mask.dtype.kind in "iu":
        return mask.clip(0, min(np.iinfo(mask.dtype).max, 65535)).astype(np.uint16)
    values = np.nan_to_num(mask.astype(np.float32))
    if values.min(initial=0) < -1:  # a model's logits, which are even at zero
        values[:] = 0.5 + 0.5 * np.tanh(values / 2)
    return np.rint(values.clip(min=0) * (255 / max(values.max(initial=0), 1))).astype(np.uint8)


def _as_bytes(values: Pixels) -> Bytes:
    """Return bytes, without rounding away a 16-bit mask whose values are 0 and 1."""
    return values.astype(np.uint8) if values.max() < 256 else to_bytes(values)


def _brightness(colour: Pixels) -> Pixels:
    return np.maximum.reduce(list(np.moveaxis(np.atleast_3d(colour), 2, 0)))


def _background_of(colour: Bytes) -> Bytes | None:
    """Return the colour of a plain background, or None if light simply marks the hole.

    The background is the darkest colour that there is much of, unless another surrounds all else.
    """
    step = int((colour[..., 0].size / _SAMPLES) ** 0.5) + 1
    small = colour[::step, ::step].astype(np.int16)
    pixels = rest = small.reshape(-1, small.shape[2])
    border = np.vstack([small[0], small[-1], small[:, 0], small[:, -1]])

    def like(some: Pixels, wanted: Pixels) -> Mask:
        return _brightness(np.abs(some - wanted)[None])[0] <= _DARK

    shares: dict[tuple[int, ...], float] = {}
    while len(rest) > 0.15 * len(pixels) and len(shares) < 3:
        bins = (rest >> 4) @ (256, 16, 1)[: rest.shape[1]]
        usual = np.median(rest[bins == np.bincount(bins).argmax()], axis=0).astype(np.int16)
        shares[tuple(usual)] = like(rest, usual).mean() * len(rest) / len(pixels)
        rest = rest[~like(rest, usual)]
    main = [np.array(each, np.int16) for each, share in shares.items() if share > 0.15]
    if not main or min(map(max, main)) <= _DARK:
        return None
    around = [each for each in main if like(border, each).mean() > 0.75]
    is_grey = np.quantile(np.ptp(pixels, axis=1), 0.999) <= _DARK
    background = min(main, key=lambda each: each.sum())
    if around and shares[tuple(around[0])] > 0.6 and not (is_grey and main[1:]):
        background = around[0]
    if like(pixels, background).all() or (is_grey and background.min() >= 255 - 2 * _DARK):
        return None  # white is the hole wherever it lies
    return background.astype(np.uint8)


def _strokes(values: Pixels) -> Reading:
    """Threshold each stroke at half its own brightness, which is where a soft edge belongs."""
    if _holds_labels(values):
        return Reading(values > values.min())
    brightness = _as_bytes(values)
    levels = np.flatnonzero(cv2.calcHist([brightness], [0], None, [256], [0, 256]))
    floor, peak = int(levels[0]), int(levels[-1])
    if floor == peak:
        return Reading(brightness > 0)
    if len(levels) == 2 or (len(levels) <= _FEW_LEVELS and not _has_specks(brightness, floor)):
        return Reading(brightness > floor)
    if peak - floor <= _DARK:
        return Reading(np.full(brightness.shape, floor > _DARK))
    half = (peak + floor) / 2
    nearby = cv2.dilate(brightness, np.ones((2 * _RINGING_REACH + 1,) * 2, np.uint8))
    limit = (floor + np.maximum(np.arange(256) - floor, 0) * _RINGING).astype(np.uint8)
    faint = (brightness > cv2.LUT(nearby, limit)) & (nearby > floor + _DARK)
    count, labels = cv2.connectedComponents(faint.view(np.uint8), connectivity=4)
    label, value = labels[faint], brightness[faint]
    stroke_peak = np.zeros(count, np.uint8)
    np.maximum.at(stroke_peak, label, value)
    threshold = (stroke_peak.astype(int) + floor) / 2
    area = np.bincount(label, value > threshold[label], count)
    top = np.bincount(label, value > floor + 0.85 * (stroke_peak[label] - floor), count)
    is_dim = (stroke_peak <= half) & (area > 16)  # a dim speck is ringing
    # Beside a bright stroke, a dim one is of a dark colour. But a model's doubts have no flat
    # top, or they lie on a background that is not clean.
    is_doubt = is_dim & (top < _FLAT_TOP * area)
    far = nearby <= half
    is_noisy = far.any() and np.mean(brightness[far] > floor + 3) > 0.25
    if is_noisy or area[is_doubt].sum() > area[is_dim].sum() / 2:
        remark = "it was read as probabilities, so what is under half its peak was left out"
        return Reading(brightness > half, remark if is_dim.any() else "")
    strokes = np.zeros(brightness.shape, np.bool_)
    strokes[faint] = value > np.where(area > 8, threshold, half)[label]
    # A dark stroke that touches a bright one is known by its flat inside.
    flat = cv2.morphologyEx(brightness, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8)) == 0
    plateaus = flat & (brightness > floor + _DARK)
    darkest = cv2.erode(np.where(plateaus, brightness, np.uint16(512)), np.ones((15, 15), np.uint8))
    return Reading(strokes | (brightness > (darkest + floor) // 2))


def _holds_labels(values: Pixels) -> bool:
    """Tell whether each value has solid areas of its own, as the ids of instances do."""
    here, right, below = values[:-1, :-1], values[:-1, 1:], values[1:, :-1]
    marked = here > values.min()
    labels, solid = here[marked], ((here == right) & (here == below))[marked]
    areas = np.bincount(labels)
    if (
        not len(labels)
        or np.mean(np.bincount(labels, solid)[areas > 0] > areas[areas > 0] / 3) < 0.7
    ):
        return False
    steps = np.abs(labels[~solid].astype(int) - right[marked][~solid])
    is_ramp = values.max() > _MANY_IDS and steps.sum() < 2 * np.count_nonzero(steps)
    is_background_plain = np.count_nonzero(~marked) > areas.max() / 20
    return bool(is_background_plain and not is_ramp and not _is_haze(values, areas))


def _is_haze(values: Pixels, areas: Pixels) -> bool:
    """Tell whether faint values cover more than the background, as in enlarged probabilities."""
    faint = areas[: int(values.max()) // 8].sum()
    return bool(np.count_nonzero(areas) > _FEW_LEVELS and faint > values.size / 4)


def _has_specks(brightness: Bytes, floor: int) -> bool:
    """Tell whether most of the faintest paint is not solid, as with noise and unlike a stroke."""
    faint = ((brightness > floor) & (brightness <= floor + _DARK)).view(np.uint8)
    even = cv2.morphologyEx(brightness, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8)) == 0
    return bool(np.count_nonzero(faint & even) < np.count_nonzero(faint) / 2)
