"""Blending a donor into the query, at the working size."""

from scenefill.arrays import Box, Bytes, Mask
from scenefill.blend.poisson import blend
from scenefill.images.changes import Change
from scenefill.images.colour import convert, from_levels, to_levels
from scenefill.images.resizing import fitted, resize
from scenefill.scene.context import Context, WorkingCopy

_THUMBNAIL_SIZE = 256  # px


def blended(query: WorkingCopy, context: Context, laid: Bytes, region: Mask) -> Change:
    """Blend the region of an sRGB donor, which lies over the context's box, into the query.

    Any of the hole that the region leaves out keeps what the query has there.
    """
    below = query.colour[context.box.slices]
    own = convert(laid, None, query.profile, below.shape[2])
    levels = blend(to_levels(below), to_levels(own), region)
    whole = region | context.hole
    used = Box.around(whole).padded(2, whole.shape)  # with room to interpolate
    colour = from_levels(levels[used.slices], below.dtype)
    return Change(used.moved(*context.box[:2]), whole[used.slices].copy(), colour)


def thumbnail_of(donor: Bytes) -> Bytes:
    return resize(donor, fitted(donor.shape, _THUMBNAIL_SIZE))
