"""Compositing a chosen donor at the working size."""

from dataclasses import dataclass

import numpy as np

from scenefill.arrays import Box, Bytes, Mask, Pixels
from scenefill.blend.poisson import blend
from scenefill.images.colour import convert, from_levels, to_levels
from scenefill.images.resizing import crop, fitted, resize, resize_mask
from scenefill.index.store import Store
from scenefill.scene.context import Context
from scenefill.scene.donors import Placement, lay, load_donor
from scenefill.scene.matching import refine
from scenefill.scene.scoring import Candidate
from scenefill.scene.seam import find_seam

_THUMBNAIL_SIZE = 256  # px


@dataclass(frozen=True)
class Canvas:
    """What compositing needs of a query, for one part of its hole."""

    coarse: Context
    context: Context
    colour: Pixels  # the context's box, in the query's own depth and colour space
    profile: bytes | None


@dataclass(frozen=True)
class Composite:
    """A donor blended into the query, at the working size."""

    box: Box
    colour: Pixels
    region: Mask  # where `colour` differs from the query
    placement: Placement
    donor_zoom: float  # pixels of the working size to one of the donor
    thumbnail: Bytes  # of the whole donor


def composite(store: Store, canvas: Canvas, candidate: Candidate) -> Composite:
    """Refine a candidate's placement and seam, and blend it in."""
    context = canvas.context
    shape = candidate.placement.box_in(context.frame).shape
    donor = load_donor(store, candidate.match.photo, shape, grey=context.is_grey)
    placement = refine(context, donor, candidate.placement)
    laid = lay(donor, placement.box_in(context.frame), context.box)
    zoom = max(context.frame) / max(canvas.coarse.frame)
    guess = _enlarged(candidate.region, canvas.coarse, context)
    region, _ = find_seam(context, laid, guess, slack=round(1.5 * zoom))
    own = convert(laid, None, canvas.profile, canvas.colour.shape[2])
    blended = blend(to_levels(canvas.colour), to_levels(own), region)
    used = Box.around(region).padded(2, region.shape)  # with room to interpolate
    return Composite(
        box=used.moved(context.box.top, context.box.left),
        colour=from_levels(blended[used.slices], canvas.colour.dtype),
        region=region[used.slices].copy(),
        placement=placement,
        donor_zoom=shape[0] / donor.shape[0],
        thumbnail=resize(donor, fitted(donor.shape, _THUMBNAIL_SIZE)),
    )


def _enlarged(region: Mask, old: Context, new: Context) -> Mask:
    box = old.box.rescaled(old.frame, new.frame)
    return (
        crop(resize_mask(region, box.shape).view(np.uint8), new.box.moved(-box.top, -box.left)) > 0
    )
