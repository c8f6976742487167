"""Compositing a chosen donor at the working size."""

from dataclasses import dataclass

import numpy as np

from scenefill.arrays import Box, Bytes, Mask, Pixels
from scenefill.blend.poisson import blend
from scenefill.images.changes import Change
from scenefill.images.colour import convert, from_levels, to_levels
from scenefill.images.parts import Part
from scenefill.images.resizing import crop, fitted, resize, resize_mask
from scenefill.index.copies import load_copy
from scenefill.index.store import Store
from scenefill.scene.context import Context, WorkingCopy, context_of
from scenefill.scene.donors import Placement, lay, mirror
from scenefill.scene.matching import refine
from scenefill.scene.recipe import Recipe
from scenefill.scene.scoring import Candidate
from scenefill.scene.seam import find_seam
from scenefill.scene.tone import with_tone_of

_THUMBNAIL_SIZE = 256  # px


@dataclass(frozen=True)
class Canvas:
    """What compositing needs of a query, for one part of its hole."""

    context: Context
    colour: Pixels  # the context's box, in the query's own depth and colour space
    profile: bytes | None
    recipe: Recipe


def canvas_of(query: WorkingCopy, part: Part, recipe: Recipe) -> Canvas:
    context = context_of(query, part)
    return Canvas(context, query.colour[context.box.slices], query.profile, recipe)


@dataclass(frozen=True)
class Composite:
    """A donor blended into the query, at the working size."""

    change: Change
    taken: Mask  # the part of the change that is the donor's; the rest is the collar
    placement: Placement
    donor_zoom: float  # pixels of the working size to one of the donor
    thumbnail: Bytes  # of the whole donor


def composite(store: Store, canvas: Canvas, coarse: Context, candidate: Candidate) -> Composite:
    """Refine a candidate's placement and seam, and blend it in."""
    context, match = canvas.context, candidate.match
    shape = candidate.placement.box_in(context.frame).shape
    photo = load_copy(store, match.photo, shape, grey=context.is_grey)
    donor = mirror(photo) if match.mirrored else photo
    placement = refine(context, donor, candidate.placement, max(coarse.frame))
    laid = _laid(donor, placement, context, canvas.recipe)
    rough, _ = find_seam(coarse, _laid(donor, placement, coarse, canvas.recipe), canvas.recipe)
    guess = _enlarged(rough, coarse, context)
    slack = round(1.5 * max(context.frame) / max(coarse.frame))
    region, _ = find_seam(context, laid, canvas.recipe, guess, slack)
    zoom = shape[0] / donor.shape[0]
    change = blended(canvas, laid, region)
    taken = region[change.box.moved(-context.box.top, -context.box.left).slices]
    return Composite(change, taken, placement, zoom, thumbnail_of(photo))


def _laid(donor: Bytes, placement: Placement, context: Context, recipe: Recipe) -> Bytes:
    laid = lay(donor, placement.box_in(context.frame), context.box)
    return with_tone_of(context.srgb, laid, context.weight) if recipe.tone else laid


def blended(canvas: Canvas, laid: Bytes, region: Mask) -> Change:
    """Blend the region of an sRGB donor, which lies over the context's box, into the query.

    Any of the hole that the region leaves out keeps what the canvas has there.
    """
    own = convert(laid, None, canvas.profile, canvas.colour.shape[2])
    levels = blend(to_levels(canvas.colour), to_levels(own), region)
    whole = region | canvas.context.hole
    used = Box.around(whole).padded(2, whole.shape)  # with room to interpolate
    colour = from_levels(levels[used.slices], canvas.colour.dtype)
    return Change(used.moved(*canvas.context.box[:2]), whole[used.slices].copy(), colour)


def thumbnail_of(donor: Bytes) -> Bytes:
    return resize(donor, fitted(donor.shape, _THUMBNAIL_SIZE))


def _enlarged(region: Mask, old: Context, new: Context) -> Mask:
    box = old.box.rescaled(old.frame, new.frame)
    return (
        crop(resize_mask(region, box.shape).view(np.uint8), new.box.moved(-box.top, -box.left)) > 0
    )
