"""Turning a mask, however it was made and saved, into a hole."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask, Shape
from scenefill.errors import ScenefillError
from scenefill.images.colour import peak_of, to_srgb
from scenefill.images.masks.marked_copies import copied_photo, looks_like_a_photo, painted_over
from scenefill.images.masks.painting import Reading, painted
from scenefill.images.picture import Picture, size_of, upright
from scenefill.images.resizing import reduce_hole, resize_mask

Notify = Callable[[str], None]

_MULTIPLES = (64, 32, 16, 14, 8)  # to which models round the sides of a picture
_MOST_STRETCH = 1.15
_LEAST_ERASED = 0.1  # of full opacity


def ignore(notice: str) -> None:
    pass


def marked_in(
    mask: Picture, photo: Picture, name: str, notify: Notify, *, invert: bool = False
) -> Mask:
    """Return what the mask `name` points at, at the mask's own size."""
    marked, remark = _read(mask, photo, name, invert)
    if remark:
        notify(f"{name}: {remark}")
    return marked


def _read(mask: Picture, photo: Picture, name: str, invert: bool) -> Reading:
    copied = copied_photo(mask, photo)
    if copied is None and photo.orientation != 1:  # the copy may have lost the orientation
        stored = upright(photo.colour, {6: 8, 8: 6}.get(photo.orientation, photo.orientation))
        if (copied := copied_photo(mask, replace(photo, colour=stored.copy()))) is not None:
            marked, remark = _read_copy(mask, copied, name, invert)
            return Reading(upright(marked, photo.orientation).copy(), remark)
    if copied is not None:
        return _read_copy(mask, copied, name, invert)
    if looks_like_a_photo(mask):
        raise ScenefillError(
            f"{name}: looks like a photo, but is no copy of this one; "
            "paint on a copy, or paint the hole white on black"
        )
    return painted(mask, invert=invert)


def _read_copy(copy: Picture, photo: Bytes, name: str, invert: bool) -> Reading:
    if (erased := transparent(copy)).any():
        border = np.concatenate([erased[0], erased[-1], erased[:, 0], erased[:, -1]])
        if invert or erased.mean() + border.mean() < 1:
            return Reading(erased, "is a copy of the photo, so its transparent part was taken")
        remark = "is a cut-out of the photo, so its opaque part was taken"
        return Reading(painted(replace(copy, colour=np.zeros_like(copy.colour))).marked, remark)
    marked = painted_over(to_srgb(copy.colour, None), photo)
    # What is left of a photo that was blacked out around something is a cut-out too.
    if marked.mean() > 0.6 and np.quantile(to_srgb(copy.colour, None)[marked], 0.9) < 16:
        remark = "is a cut-out of the photo on black, so what it still shows was taken"
        return Reading(marked if invert else ~marked, remark)
    if not marked.any():
        raise ScenefillError(f"{name}: is the photo with nothing painted on it; paint the hole")
    return Reading(marked ^ invert, "is a copy of the photo, so what is painted over it was taken")


def fit_mask(
    hole: Mask, picture: Picture, name: str, notify: Notify, *, stretch: bool = False
) -> Mask:
    """Return the mask `name` at the picture's size and orientation, or refuse it."""
    if not _fits(hole.shape, picture.shape):
        turned = upright(hole, picture.orientation)
        if _fits(turned.shape, picture.shape):
            notify(f"{name}: the mask fits only the picture as stored, so it was turned with it")
            hole = np.ascontiguousarray(turned)
        elif not stretch:
            raise ScenefillError(
                f"{name}: the mask is {size_of(hole.shape)} but the picture is "
                f"{size_of(picture.shape)}; paint the mask on this picture, "
                "or let `complete --stretch-mask` stretch it"
            )
    if hole.shape == picture.shape:
        return hole
    notify(f"{name}: the mask was scaled from {size_of(hole.shape)} to {size_of(picture.shape)}")
    reducing = hole.shape[0] >= picture.shape[0] and hole.shape[1] >= picture.shape[1]
    return (reduce_hole if reducing else resize_mask)(hole, picture.shape)


def _fits(mask: Shape, picture: Shape) -> bool:
    """Tell whether one shape is the other scaled, give or take a pixel or a model's rounding."""
    small, large = sorted([mask, picture], key=lambda shape: shape[0] * shape[1])
    if abs(small[0] * large[1] - small[1] * large[0]) < max(large[:2]):
        return True
    step = next((each for each in _MULTIPLES if mask[0] % each == mask[1] % each == 0), 0)
    # Either one side was set and the other rounded, or both were rounded at the picture's size.
    scales = np.divide(mask[:2], picture[:2])
    is_rounded = any((np.abs(scales - each) * picture[:2] < step).all() for each in (1, *scales))
    return is_rounded and scales.max() < _MOST_STRETCH * scales.min()


def transparent(picture: Picture) -> Mask:
    """Return the erased pixels, with the soft rim that an eraser leaves around them."""
    if picture.alpha is None:
        return np.zeros(picture.shape, np.bool_)
    peak, least = peak_of(picture.alpha), int(picture.alpha.min())
    erased = picture.alpha <= peak // 2
    is_mostly_opaque = np.count_nonzero(picture.alpha == peak) > erased.size / 2
    if peak // 2 < least < (1 - _LEAST_ERASED) * peak and is_mostly_opaque:  # a light eraser
        erased = picture.alpha <= (peak + least) // 2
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
