"""A query: a picture and its hole, read from files or taken from arrays."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from scenefill.arrays import Mask, Pixels
from scenefill.blend.poisson import fill_smoothly
from scenefill.errors import ScenefillError
from scenefill.files import PathLike, printable
from scenefill.images import masks
from scenefill.images.colour import peak_of
from scenefill.images.picture import Picture, picture_from
from scenefill.images.reading import pixels_of, read_picture
from scenefill.images.regions import grow, only_where
from scenefill.settings import Marking

PictureSource = PathLike | Pixels

_GROWTH = 3 / 1024  # of the longer side: a tight mask leaves an outline that paints the object back
_LEAST_GROWTH = 2  # px
_SUSPICIOUS_SHARE = 0.6


@dataclass(frozen=True)
class Query:
    """What the hole held is erased here, so that no result can depend on it."""

    name: str
    picture: Picture
    hole: Mask
    grown: int  # px


def load_query(
    image: PictureSource,
    mask: PictureSource | None,
    marking: Marking,
    notify: masks.Notify,
    *,
    needs_hole: bool = True,
) -> Query:
    marking.check(has_mask=mask is not None)
    name = _name_of(image, "the picture")
    picture = _picture_of(image, marking)
    by_transparency = mask is None and marking.box is None
    if by_transparency and not masks.transparent(picture).any():
        if needs_hole:
            raise ScenefillError(f"{name}: no pixel is transparent; mark a hole by --mask or --box")
        return Query(name, picture, np.zeros(picture.shape, np.bool_), 0)
    hole = _marked(picture, name, mask, marking, notify)
    radius = marking.grow
    if radius is None:
        radius = max(round(_GROWTH * max(hole.shape)), _LEAST_GROWTH)
    grown = grow(hole, radius)
    if grown.all():
        if marking.grow is not None:
            raise ScenefillError(f"{name}: growing the hole leaves no known pixel; lower --grow")
        grown, radius = hole, 0
    return Query(name, _erased(picture, grown, opaque=by_transparency), grown, radius)


def _name_of(source: PictureSource, otherwise: str) -> str:
    return printable(source) if isinstance(source, str | os.PathLike) else otherwise


def _picture_of(source: PictureSource, marking: Marking) -> Picture:
    if isinstance(source, str | os.PathLike):
        return read_picture(Path(source), marking.max_megapixels)
    return picture_from(_array_of(source))


def _array_of(source: Pixels) -> Pixels:
    return pixels_of(source) if isinstance(source, Image.Image) else np.asarray(source)


def _marked(
    picture: Picture, name: str, mask: PictureSource | None, marking: Marking, notify: masks.Notify
) -> Mask:
    """Return the hole as it was marked: by a mask, a box or transparency."""
    if mask is not None:
        name = _name_of(mask, "the mask")
        if not isinstance(mask, str | os.PathLike):
            mask = masks.as_levels(_array_of(mask))
        hole = masks.painted(_picture_of(mask, marking), invert=marking.invert_mask)
        hole = masks.fit_mask(hole, picture, name, notify)
    elif marking.box is not None:
        hole = masks.rectangle(marking.box, picture.shape, name) ^ marking.invert_mask
    else:
        hole = masks.transparent(picture) ^ marking.invert_mask
    share = np.count_nonzero(hole) / hole.size
    if share == 0:
        raise ScenefillError(f"{name}: the mask is empty; paint the hole white on black")
    if share == 1:
        raise ScenefillError(f"{name}: the hole is the whole picture; leave some of it unmarked")
    if share > _SUSPICIOUS_SHARE and mask is not None and not marking.invert_mask:
        notify(f"{name}: the hole is {share:.0%} of the picture; --invert-mask would flip it")
    return hole


def _erased(picture: Picture, hole: Mask, *, opaque: bool) -> Picture:
    """Blacken the hole, and give it the alpha that it will have once filled."""
    colour, alpha = only_where(~hole, picture.colour), picture.alpha
    if alpha is not None and opaque:
        alpha = np.where(hole, alpha.dtype.type(peak_of(alpha)), alpha)
    elif alpha is not None:
        alpha = fill_smoothly(alpha[..., None], hole)[..., 0]
    return replace(picture, colour=colour, alpha=alpha)
