"""What belongs to a removed thing but lies outside its mark, and would be left behind."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Mask
from scenefill.images.colour import to_srgb
from scenefill.images.parts import Part, pieces_of
from scenefill.images.picture import Picture
from scenefill.images.regions import dilate, grow
from scenefill.images.resizing import reduce_hole, resize, resize_mask, scaled
from scenefill.selection.objects import Object, Objects, union_of
from scenefill.selection.outlining import at_full_size
from scenefill.selection.trace_model import true_traces
from scenefill.selection.traces import REACH, WIDTH, Surroundings, Trace

_COVERED = 0.7  # of an object: with so much under the mark, it is what was meant
_PENUMBRA = 0.08  # of the mark's width
_MOST_MARKS = 12  # the largest pieces of a hole, whose traces are looked for
_LEAST_WIDTH = 12  # px: a smaller mark has no traces that could be told from the ground
_MOST_PIXELS = 400_000  # of the surroundings that are looked at
_RIM = 0.05  # of the mark's width: what sticks out no further is only its own outline


class Place(NamedTuple):
    """The surroundings of one mark, and the box of the picture that they show."""

    box: Box
    surroundings: Surroundings


def with_leftovers(
    picture: Picture, hole: Mask, objects: Objects | None, *, has_model: bool = True
) -> Mask:
    whole, marked = hole.copy(), Part.of(hole, Box(0, 0, *hole.shape))
    for box, mask in leftovers_of(picture, marked, objects, has_model=has_model):
        whole[box.slices] |= mask
    return whole


def leftovers_of(
    picture: Picture, hole: Part, objects: Objects | None, *, has_model: bool
) -> list[Part]:
    """Return each leftover, largest first. Without `objects`, only traces are found."""
    marked, others = with_belongings(picture, hole, objects)
    traces = [
        _enlarged(place, trace)
        for place in places_of(picture, marked, others)
        for trace in true_traces(place.surroundings, has_model=has_model)
    ]
    box, found = union_of([marked, *traces])
    inside = hole.within(box)
    beyond = ~dilate(inside, round(_RIM * hole.area**0.5))
    return [
        Part(each.box.moved(*box[:2]), each.mask)
        for each in pieces_of(found & ~inside)
        if beyond[each.box.slices][each.mask].any()
    ]


def with_belongings(picture: Picture, hole: Part, objects: Objects | None) -> tuple[Part, Mask]:
    """Return the hole with the objects that go, and a reduced mask of the things that stay."""
    if not objects:
        return hole, np.zeros((1, 1), np.bool_)
    marked = _under(objects, hole)
    going, others = _belonging_to(objects, marked), np.zeros(objects.frame, np.bool_)
    for each in objects.all:
        if each.detection.kind and each not in (*marked, *going):
            others[each.part.box.slices] |= each.part.mask
    parts = (at_full_size(each.part, objects.frame, picture.colour) for each in going)
    return union_of([hole, *parts]), others


def _under(objects: Objects, hole: Part) -> list[Object]:
    box = hole.box.rescaled(objects.shape, objects.frame)
    mark = Part(box, reduce_hole(hole.mask, box.shape))
    return [o for o in objects.all if mark.within(o.part.box)[o.part.mask].mean() > _COVERED]


def _belonging_to(objects: Objects, marked: list[Object]) -> list[Object]:
    """Return what the marked objects carry, and whoever rides them.

    Their own outlines are left to the mark, since the segmenter's may take in a neighbour.
    """
    found = list[Object]()
    for each in marked:
        is_person = each.detection.kind == "people"  # whose bicycle may be meant to stay
        found += objects.carried_by(each) if is_person else objects.with_belongings(each)
    return [each for each in dict.fromkeys(found) if each not in marked]


def places_of(picture: Picture, marked: Part, others: Mask) -> Iterator[Place]:
    for piece in pieces_of(marked.mask, 4)[:_MOST_MARKS]:
        mark, width = Part(piece.box.moved(*marked.box[:2]), piece.mask), piece.area**0.5
        if width < _LEAST_WIDTH:
            return
        box = mark.box.padded(round(REACH * width), picture.shape)
        shape = scaled(box.shape, min(WIDTH / width, 1, (_MOST_PIXELS / box.area) ** 0.5))
        srgb = to_srgb(resize(picture.colour[box.slices], shape), picture.metadata.profile)
        thing = reduce_hole(mark.within(box), shape)
        staying = resize_mask(others[box.rescaled(picture.shape, others.shape).slices], shape)
        staying = dilate(staying, 1) | (reduce_hole(marked.within(box), shape) & ~thing)
        yield Place(box, Surroundings(srgb, thing, staying))


def _enlarged(place: Place, trace: Trace) -> Part:
    """Return a trace with a margin, at the picture's size. A shadow fades beyond its outline."""
    small = place.surroundings
    margin = max(round(_PENUMBRA * small.width) if trace.is_dark else 0, 3)
    mask = grow(trace.mask, margin) & ~small.others
    near = Box.around(mask).padded(1, mask.shape)
    box = near.rescaled(mask.shape, place.box.shape).moved(*place.box[:2])
    return Part(box, resize_mask(mask[near.slices], box.shape))
