"""A query: a picture and its hole, read from files or taken from arrays."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from scenefill.arrays import Bytes, Mask, Pixels
from scenefill.blend.poisson import fill_smoothly
from scenefill.errors import ScenefillError
from scenefill.files import PathLike, printable
from scenefill.images import masks
from scenefill.images.colour import peak_of, to_srgb
from scenefill.images.guides import strokes_of
from scenefill.images.picture import Picture, picture_from
from scenefill.images.reading import pixels_of, read_picture
from scenefill.images.regions import grow, only_where
from scenefill.images.resizing import fitted, resize
from scenefill.scene.context import WORKING_SIZE
from scenefill.settings import Marking


class NamedFile(NamedTuple):
    """A file that messages call by another name than its path."""

    path: Path
    name: str


PictureSource = PathLike | NamedFile | Pixels | Image.Image

_GROWTH = 3 / 1024  # of the longer side: a tight mask leaves an outline that paints the object back
_LEAST_GROWTH = 2  # px
_SUSPICIOUS_SHARE = 0.6


class Inputs(NamedTuple):
    """The pictures that make up a query, as files or arrays."""

    image: PictureSource
    mask: PictureSource | None = None
    sample: PictureSource | None = None
    guide: PictureSource | None = None
    donors: tuple[PictureSource, ...] = ()


class NamedDonor(NamedTuple):
    source: str
    srgb: Bytes


@dataclass(frozen=True, eq=False)
class Query:
    """What the hole held is erased here, so that no fill can use it."""

    name: str
    picture: Picture
    hole: Mask
    grown: int  # px
    removed: Bytes  # the picture as it was, at the working size: only for `completion.removed`
    usable: Mask | None = None  # what a fill may copy, if not every known pixel
    strokes: Bytes | None = None  # of the guide
    donors: tuple[NamedDonor, ...] = ()


def load_query(
    inputs: Inputs, marking: Marking, notify: masks.Notify, *, needs_hole: bool = True
) -> Query:
    image, mask = inputs.image, inputs.mask
    marking.check(has_mask=mask is not None)
    name = _name_of(image, "the picture")
    picture = _picture_of(image, marking)
    by_transparency = mask is None and marking.box is None
    hole = _marked(picture, name, mask, marking, notify)
    if hole is None:
        if needs_hole:
            raise ScenefillError(f"{name}: no pixel is transparent; mark a hole by --mask or --box")
        return Query(name, picture, np.zeros(picture.shape, np.bool_), 0, _reduced(picture))
    radius = marking.grow
    if radius is None:
        radius = max(round(_GROWTH * max(hole.shape)), _LEAST_GROWTH)
    grown = grow(hole, radius)
    if grown.all():
        if marking.grow is not None:
            raise ScenefillError(f"{name}: growing the hole leaves no known pixel; lower --grow")
        grown, radius = hole, 0
    erased = _erased(picture, grown, opaque=by_transparency)
    usable = _usable(erased, grown, inputs.sample, marking, notify)
    strokes = None
    if inputs.guide is not None:
        sources = ~grown if usable is None else usable
        strokes = _strokes(picture, grown, sources, inputs.guide, marking, notify)
    donors = tuple(
        NamedDonor(_name_of(donor, f"donor {number}"), _reduced(_picture_of(donor, marking)))
        for number, donor in enumerate(inputs.donors, 1)
    )
    return Query(name, erased, grown, radius, _reduced(picture), usable, strokes, donors)


def _reduced(picture: Picture) -> Bytes:
    small = resize(picture.colour, fitted(picture.shape, WORKING_SIZE))
    return to_srgb(small, picture.metadata.profile)


def _name_of(source: PictureSource, otherwise: str) -> str:
    if isinstance(source, NamedFile):
        return source.name
    return printable(source) if isinstance(source, str | os.PathLike) else otherwise


def _picture_of(source: PictureSource, marking: Marking) -> Picture:
    if isinstance(source, NamedFile):
        return read_picture(source.path, marking.max_megapixels, source.name)
    if isinstance(source, str | os.PathLike):
        return read_picture(Path(source), marking.max_megapixels)
    return picture_from(_array_of(source))


def _painting_of(source: PictureSource, marking: Marking) -> Picture:
    is_file = isinstance(source, str | os.PathLike | NamedFile)
    return _picture_of(source if is_file else masks.as_levels(_array_of(source)), marking)


def _array_of(source: PictureSource) -> Pixels:
    return pixels_of(source) if isinstance(source, Image.Image) else np.asarray(source)


def _marked(
    picture: Picture, name: str, mask: PictureSource | None, marking: Marking, notify: masks.Notify
) -> Mask | None:
    """Return the hole as it was marked, by a mask, a box or transparency; or None if it was not."""
    if mask is not None:
        name = _name_of(mask, "the mask")
        hole = masks.painted(_painting_of(mask, marking), invert=marking.invert_mask)
        hole = masks.fit_mask(hole, picture, name, notify)
    elif marking.box is not None:
        hole = masks.rectangle(marking.box, picture.shape, name) ^ marking.invert_mask
    elif (erased := masks.transparent(picture)).any():
        hole = erased ^ marking.invert_mask
    else:
        return None
    share = np.count_nonzero(hole) / hole.size
    if share == 0:
        raise ScenefillError(f"{name}: the mask is empty; paint the hole white on black")
    if share == 1:
        raise ScenefillError(f"{name}: the hole is the whole picture; leave some of it unmarked")
    if share > _SUSPICIOUS_SHARE and mask is not None and not marking.invert_mask:
        notify(f"{name}: the hole is {share:.0%} of the picture; --invert-mask would flip it")
    return hole


def _usable(
    picture: Picture,
    hole: Mask,
    sample: PictureSource | None,
    marking: Marking,
    notify: masks.Notify,
) -> Mask | None:
    """Return the sample, or else all that shows: the colour of a transparent pixel is arbitrary."""
    if sample is None:
        shown = None if picture.alpha is None else (picture.alpha > 0) & ~hole
        return shown if shown is not None and shown.any() else None
    name = _name_of(sample, "the sample")
    usable = (
        masks.fit_mask(masks.painted(_painting_of(sample, marking)), picture, name, notify) & ~hole
    )
    if not usable.any():
        raise ScenefillError(
            f"{name}: marks no pixel outside the hole; paint what may be copied white"
        )
    return usable


def _strokes(
    picture: Picture,
    hole: Mask,
    usable: Mask,
    guide: PictureSource,
    marking: Marking,
    notify: masks.Notify,
) -> Bytes:
    name = _name_of(guide, "the guide")
    drawn, colours = strokes_of(_painting_of(guide, marking), picture)
    strokes = np.zeros(hole.shape, np.uint8)
    for number in range(1, len(colours) + 1):
        stroke = masks.fit_mask(
            drawn == number, picture, name, notify if number == 1 else lambda _: None
        )
        strokes[stroke] = number
    for number, colour in enumerate(colours, 1):
        if (strokes[hole] == number).any() and not (strokes[usable] == number).any():
            raise ScenefillError(
                f"{name}: the {colour} stroke covers nothing that may be copied; "
                "draw it on beyond the hole, over what it should continue"
            )
    if not strokes[hole].any():
        notify(f"{name}: no stroke enters the hole, so the guide has no effect")
    return strokes


def _erased(picture: Picture, hole: Mask, *, opaque: bool) -> Picture:
    """Blacken the hole, and give it the alpha that it will have once filled."""
    colour, alpha = only_where(~hole, picture.colour), picture.alpha
    if alpha is not None and opaque:
        alpha = np.where(hole, alpha.dtype.type(peak_of(alpha)), alpha)
    elif alpha is not None:
        alpha = fill_smoothly(alpha[..., None], hole)[..., 0]
    return replace(picture, colour=colour, alpha=alpha)
