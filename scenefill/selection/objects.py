"""The objects in one picture, each with its mask, and what a click on the picture would take."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.cancellation import checkpoint
from scenefill.defaults import KINDS
from scenefill.images.colour import to_srgb
from scenefill.images.parts import Part, joined_to
from scenefill.images.picture import Picture
from scenefill.images.regions import grow
from scenefill.images.resizing import fitted, resize
from scenefill.models import detr, dinov2, sam
from scenefill.models.sam import Click, Segmenter
from scenefill.models.things import things_in
from scenefill.selection.detection import PERSON, Detection, after_a_closer_look, objects_in
from scenefill.selection.outlining import part_of

SIZE = 2048  # px: a picture is looked at in no larger size

# By COCO's class numbers: bags and umbrellas, sports gear, and what is held in a hand.
_CARRIED = {27, 28, 31, 32, 33, *range(34, 44), 44, 46, 47, 75, 77, 87, 90}
_WHEELS, _MOUNTS = {2, 4}, {19, 22}  # bicycle and motorcycle; horse and elephant
_LARGEST_CARRIED = 2.0  # times its bearer's area, as an umbrella or a surfboard may be
_BEYOND_BOX = 0.1  # of a box's side: how far its mask may reach out of it
_LEAST_FILL = 0.15  # of a small box: with less, the segmenter has not seen the object
_TINY = 1 / 20  # of the picture's longer side
_TOUCH = 1 / 160  # of the picture's longer side: nearer masks touch, and a nearer click hits
_LARGEST_THING = 0.4  # of the picture: a larger mask is the ground or the sky
_DOUBT = 0.15  # a reading whose quality is so much below the best still counts
_SURE = 0.8  # the probability at which the map of things overrules the segmenter
_MOSTLY = 0.8  # of an object
_SAME_SIZE = 1.15  # masks whose areas differ by less are one choice


@dataclass(frozen=True, eq=False)
class Object:
    detection: Detection
    part: Part


class Objects:
    """What the two large models see in a picture. Places and masks are those of `srgb`."""

    def __init__(self, picture: Picture) -> None:
        small = resize(picture.colour, fitted(picture.shape, SIZE))
        self.srgb: Bytes = to_srgb(small, picture.metadata.profile)
        self.frame = self.srgb.shape[:2]
        self.colour, self.shape = picture.colour, picture.shape  # at full size
        self._touch = max(round(_TOUCH * max(self.frame)), 1)
        self._segmenter = Segmenter(self.srgb)
        self._has_looked_closer = False
        self.all = _completed(self._outlined(objects_in(self.srgb)), things_in(self.srgb))

    def look_closer(self) -> None:
        """Add the small, far ones, which takes a few times as long as the first look."""
        if not self._has_looked_closer:
            found = after_a_closer_look(self.srgb, known := [o.detection for o in self.all])
            added = self._outlined([each for each in found if each not in known])
            self.all = [each for each in self.all if each.detection in found] + added
            self._has_looked_closer = True

    def without(self, filled: Mask) -> Self:
        """Return the same view of the picture, less the objects that fills have since covered."""
        left = copy(self)
        left.all = [o for o in self.all if filled[o.part.box.slices][o.part.mask].mean() < _MOSTLY]
        return left

    def at(self, click: Click) -> Object | None:
        """Return the object under a click, or else the person who carries it."""
        for reach in (0, self._touch):
            dot = Box(0, 0, 1, 1).moved(int(click.row), int(click.column)).padded(reach, self.frame)
            if hits := [each for each in self.all if each.part.within(dot).any()]:
                smallest = min(hits, key=lambda each: (not each.detection.kind, each.part.area))
                return self._bearer_of(smallest) or smallest
        return None

    def with_belongings(self, main: Object, *, takes_mount: bool = True) -> list[Object]:
        """Return an object with what it carries or rides, or with whoever rides it."""
        ridden = _WHEELS | _MOUNTS if takes_mount else _WHEELS
        group = [main]
        group += [o for o in self.all if o.detection.label in ridden and self._rides(main, o)]
        group += [rider for rider in self.all for each in group if self._rides(rider, each)]
        group += [each for each in self.all if self._bearer_of(each) in group]
        return list(dict.fromkeys(group))

    def carried_by(self, person: Object) -> list[Object]:
        return [each for each in self.all if self._bearer_of(each) is person]

    def choices(self, click: Click) -> tuple[list[Part], int]:
        """Return what a click could mean, from the smallest up, and which is the likeliest."""
        readings, likeliest = self.readings(click)
        if main := self.at(click):
            likeliest = union_of(each.part for each in self.with_belongings(main))
            readings = [main.part, *readings]
        if likeliest is None:
            return [], 0
        kept = [likeliest]
        for each in readings:
            if all(abs(np.log(each.area / other.area)) > np.log(_SAME_SIZE) for other in kept):
                kept.append(each)
        kept.sort(key=lambda each: each.area)
        return kept, next(number for number, each in enumerate(kept) if each is likeliest)

    def taken_by(self, click: Click) -> Part | None:
        """Return the whole thing under a click."""
        if main := self.at(click):
            return union_of(each.part for each in self.with_belongings(main))
        return self.readings(click)[1]

    def readings(self, click: Click) -> tuple[list[Part], Part | None]:
        """Return the segmenter's readings of a click, and the likeliest to be a whole thing.

        Its own favourite is often a part, such as a shirt, so the largest of the good ones wins.
        """
        odds, quality = self._segmenter.masks(click)
        parts = zip((part_of(each, self.frame) for each in odds), quality, strict=True)
        found = [(part, score) for part, score in parts if part]
        things = [each for each in found if each[0].area < _LARGEST_THING * np.prod(self.frame)]
        best = max((score for _, score in things), default=0)
        good = (part for part, score in things if score > best - _DOUBT)
        return [part for part, _ in things], max(good, key=lambda each: each.area, default=None)

    def inside(self, loop: Part) -> Part | None:
        """Return the objects that a loop is drawn around, or else whatever fills its box."""
        parts = (each.part for each in self.all)
        held = [part for part in parts if loop.within(part.box)[part.mask].mean() > _MOSTLY]
        if held and union_of(held).box.area > loop.box.area / 5:
            return union_of(held)
        part = self._in_box(loop.box)
        mask = part.within(loop.box) & loop.mask if part else None
        return Part.of(mask, loop.box) if mask is not None and mask.any() else None

    def _in_box(self, box: Box) -> Part | None:
        room = box.padded(round(_BEYOND_BOX * min(box.shape)) + 1, self.frame)
        return part_of(self._segmenter.masks(box).best, self.frame, room)

    def _outlined(self, detections: Sequence[Detection]) -> list[Object]:
        objects = []
        for each in detections:
            checkpoint()
            part, box = self._in_box(each.box), each.box
            is_tiny = max(box.shape) < _TINY * max(self.frame)
            if not part or (is_tiny and part.area < _LEAST_FILL * box.area):
                part = Part(box, np.ones(box.shape, np.bool_)) if is_tiny else None
            objects += [Object(each, part)] if part else []
        return objects

    def _bearer_of(self, thing: Object) -> Object | None:
        """Return the person who touches it most, if it is of a kind and a size to be carried."""
        if thing.detection.label not in _CARRIED:
            return None
        people = [each for each in self.all if each.detection.label == PERSON]
        able = [each for each in people if thing.part.area < _LARGEST_CARRIED * each.part.area]
        contacts = {each: self._contact(thing.part, each.part) for each in able}
        return max(filter(contacts.get, contacts), key=contacts.__getitem__, default=None)

    def _rides(self, rider: Object, ridden: Object) -> bool:
        """A rider is over the middle of the thing, and clear of the ground that it stands on."""
        if rider.detection.label != PERSON or ridden.detection.label not in _WHEELS | _MOUNTS:
            return False
        above, below = rider.part.box, ridden.part.box
        height, middle = below.shape[0], (above.left + above.right) / 2
        return (
            below.left < middle < below.right
            and above.top < below.top
            and below.top + 0.25 * height < above.bottom < below.bottom - 0.03 * height
            and above.shape[0] > 0.4 * height
            and self._contact(rider.part, ridden.part) > 0
        )

    def _contact(self, first: Part, second: Part) -> int:
        near = first.box.padded(self._touch, self.frame).meeting(
            second.box.padded(self._touch, self.frame)
        )
        if not near.area or not (own := first.within(near)).any():
            return 0
        return int(np.count_nonzero(grow(own, self._touch) & second.within(near)))


def _completed(objects: Sequence[Object], things: Floats) -> list[Object]:
    """Add what the segmenter left out, such as a head among leaves, where the map is sure of it."""
    taken, whole = np.zeros(things.shape[:2], np.bool_), []
    for box, mask in (each.part for each in objects):
        taken[box.slices] |= mask
    for each in objects:
        part, box = each.part, each.part.box.joined(each.detection.box)
        if kind := each.detection.kind:
            own = part.within(box)
            spare = (things[box.slices][..., KINDS.index(kind)] > _SURE) & ~taken[box.slices]
            part = Part.of(joined_to(own, own | spare), box)
        whole.append(Object(each.detection, part))
    return whole


def load_networks() -> None:
    for network in (detr.NETWORK, sam.ENCODER, sam.DECODER, dinov2.NETWORK):
        network.load()


def union_of(parts: Iterable[Part]) -> Part:
    parts = list(parts)
    box = reduce(Box.joined, (part.box for part in parts))
    mask: Mask = reduce(np.logical_or, (part.within(box) for part in parts))
    return Part(box, mask)
