"""Masks that are a copy of the photo, on which something has been painted or erased."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.images.colour import to_srgb
from scenefill.images.picture import Picture
from scenefill.images.regions import without_gaps
from scenefill.images.resizing import fitted, resize

_GLANCE = 256  # px: the size at which a copy is recognised
_ALIKE = 12  # levels
_LEAST_KEPT = 0.15  # of the photo's detail
_LEAST_PAINT = 24  # levels by which a stroke differs from the photo, somewhere


def copied_photo(mask: Picture, photo: Picture) -> Bytes | None:
    """Return the photo in the size and colours of a mask that is a copy of it, or else None.

    A dark photo is much like a mask's background, so only its detail counts as evidence.
    """
    if _has_two_colours(mask.colour):
        return None
    shape = fitted(min(mask.shape, photo.shape), _GLANCE)
    seen, small = to_srgb(resize(mask.colour, shape), None), resize(photo.colour, shape)
    errors = {}
    # An editor may have converted the copy to sRGB, or to grey.
    for profile in {None, photo.metadata.profile}:
        own = _like(to_srgb(small, profile), mask)
        slopes, difference = _slopes(own), _difference(own, seen)
        detail = (slopes >= np.quantile(slopes, 0.7)) & (slopes > 0)
        kept = (difference <= _ALIKE) & (np.abs(_slopes(seen) - slopes) <= slopes / 2)
        if np.count_nonzero(kept & detail) > _LEAST_KEPT * np.count_nonzero(detail):
            errors[profile] = np.minimum(difference, _ALIKE).mean()
    if not errors:
        return None
    return _like(
        to_srgb(resize(photo.colour, mask.shape), min(errors, key=errors.__getitem__)), mask
    )


def painted_over(copy: Bytes, photo: Bytes) -> Mask:
    """Return where a copy was painted. It may have been resized and compressed since."""
    difference = _difference(copy, photo)
    is_exact = np.count_nonzero(difference <= 1) > 0.9 * np.count_nonzero(difference <= _ALIKE)
    least = 2.0
    if not is_exact:
        # Compression moves a pixel's colour towards those of its neighbours, and adds noise.
        copy, photo = (cv2.GaussianBlur(each, (0, 0), 1) for each in (copy, photo))
        difference = _difference(copy, photo)
        least = max(_ALIKE, 4 * float(np.median(difference[difference <= 2 * _ALIKE])))
    faint = difference > least
    if not is_exact:  # a stroke's colour bleeds, so its edge lies at half its own strength
        faint &= difference > 0.4 * cv2.dilate(difference, np.ones((7, 7), np.uint8))
        if faint.any():  # solid paint also shows where it is only a little off the photo's colour
            paint = np.full_like(copy, np.median(copy[faint][::16], axis=0))
            faint |= (_difference(copy, paint) <= 3) & (difference > 4)
    count, labels = cv2.connectedComponents(faint.view(np.uint8))
    strong = np.bincount(labels[difference > max(_LEAST_PAINT, 2.5 * least)], minlength=count)
    is_stroke = strong >= (1 if is_exact else 8)
    is_stroke[0] = False
    return _with_hidden_paint(is_stroke[labels], copy, reach=1 if is_exact else 2)


def looks_like_a_photo(mask: Picture) -> bool:
    """Tell whether much of a picture is texture of middling brightness, as no mask is."""
    step = max(mask.shape) // (4 * _GLANCE) + 1
    rgb = to_srgb(np.ascontiguousarray(mask.colour[::step, ::step]), None)
    grey = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    if mask.alpha is not None and mask.alpha.min() < mask.alpha.max() / 2:
        return False  # a cut-out's colours say nothing
    low, high = int(grey.min()), int(grey.max())
    middling = np.abs(grey - np.float32(low + high) / 2) < (high - low) / 4
    rough = np.abs(cv2.Laplacian(cv2.medianBlur(grey, 3), cv2.CV_16S)) > 2
    near_flat = cv2.dilate((_slopes(rgb) == 0).view(np.uint8), np.ones((5, 5), np.uint8))
    return high - low > 2 * _LEAST_PAINT and np.mean(middling & rough & (near_flat == 0)) > 0.05


def _with_hidden_paint(strokes: Mask, copy: Bytes, reach: int) -> Mask:
    """Add the gaps in strokes, where the photo happened to have the colour of the paint."""
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * reach + 1,) * 2)
    closed = cv2.morphologyEx(strokes.view(np.uint8), cv2.MORPH_CLOSE, disc) > 0
    gaps = without_gaps(closed) & ~closed
    count, labels = cv2.connectedComponents(gaps.view(np.uint8), connectivity=4)
    rim = gaps & (cv2.dilate(closed.view(np.uint8), np.ones((3, 3), np.uint8)) > 0)
    # Paint runs on into such a gap with no edge. The inside of a painted loop has one.
    edges = np.bincount(labels[rim], _slopes(copy)[rim] > _ALIKE, count)
    is_hidden = edges < np.bincount(labels[rim], minlength=count) / 2
    return closed | (gaps & is_hidden[labels])


def _has_two_colours(colour: Bytes) -> bool:
    step = max(colour.shape) // _GLANCE + 1
    some = colour[::step, ::step].reshape(-1, colour.shape[2])
    others = some[(some != some[0]).any(axis=1)]
    return bool((others == others[:1]).all())


def _like(srgb: Bytes, mask: Picture) -> Bytes:
    if mask.colour.shape[2] == 3:
        return srgb
    return to_srgb(cv2.cvtColor(srgb, cv2.COLOR_RGB2GRAY)[..., None], None)


def _difference(first: Bytes, second: Bytes) -> Bytes:
    return np.maximum.reduce(cv2.split(cv2.absdiff(first, second)))


def _slopes(srgb: Bytes) -> Bytes:
    ranges = cv2.morphologyEx(srgb, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    return np.maximum.reduce(cv2.split(ranges)).astype(np.int16)
