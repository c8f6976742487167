"""Reading a guide: strokes in a few colours, each of which becomes a number."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.images.colour import to_srgb
from scenefill.images.masks.painting import painted
from scenefill.images.picture import Picture

_MOST_COLOURS = 12
_SAME_COLOUR = 70  # levels of distance in RGB
_PAINTED_OVER = 40  # levels by which a stroke differs from the photo under it
_LEAST_SHARE = 0.01  # of the paint: a rarer colour is where two strokes meet


def strokes_of(guide: Picture, photo: Picture) -> tuple[Bytes, list[str]]:
    """Return 1, 2, … where strokes of each colour lie, and 0 elsewhere; and the colours."""
    rgb = to_srgb(guide.colour, None)
    paint = _paint(guide, rgb, photo)
    # Soft and noisy edges have colours of their own, so judge by the middles of the strokes.
    middles = cv2.erode(paint.view(np.uint8), np.ones((3, 3), np.uint8)).view(np.bool_)
    samples = rgb[middles if 4 * middles.sum() > paint.sum() else paint]
    colours = _main_colours(samples[:: len(samples) // 50_000 + 1].astype(np.float32))
    strokes = np.zeros(paint.shape, np.uint8)
    if len(colours):
        distances = [np.square(rgb[paint] - colour).sum(axis=1) for colour in colours]
        strokes[paint] = 1 + np.argmin(distances, axis=0)
    return strokes, [f"#{bytes(colour.astype(np.uint8)).hex()}" for colour in colours]


def _paint(guide: Picture, rgb: Bytes, photo: Picture) -> Mask:
    """Find the strokes, which may lie on black, white, transparency or a copy of the photo."""
    plain = painted(guide).marked
    if np.count_nonzero(plain) > plain.size / 2:
        plain = painted(guide, invert=True).marked if rgb.mean() > 200 else plain
    if guide.shape != photo.shape or (guide.alpha is not None and guide.alpha.min() == 0):
        return plain
    difference = cv2.absdiff(rgb, to_srgb(photo.colour, None)).max(axis=2)
    over = difference > _PAINTED_OVER
    is_copy = np.count_nonzero(difference > 8) < min(over.size / 2, np.count_nonzero(plain))
    return over if is_copy else plain


def _main_colours(samples: Bytes) -> list[Bytes]:
    colours: list[Bytes] = []
    least = _LEAST_SHARE * len(samples)
    while len(samples) > least and len(colours) < _MOST_COLOURS:
        bins = (samples // 32).astype(int) @ (64, 8, 1)
        colour = np.median(samples[bins == np.bincount(bins).argmax()], axis=0)
        samples = samples[np.linalg.norm(samples - colour, axis=1) > _SAME_COLOUR]
        colours.append(colour)
    return colours
