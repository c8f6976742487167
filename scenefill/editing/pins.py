"""Regions that are copied whole: the paper's translating regions and hard constraints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Ints, Mask, Shape
from scenefill.images.parts import Part
from scenefill.images.resizing import resize_mask


class CrowdedError(Exception):
    """The pins do not fit, or leave no room for anything else."""


class Pin(NamedTuple):
    """A part of the source, and how far from there it lies in the target."""

    part: Part
    shift: Ints  # down and right

    @property
    def placed(self) -> Part:
        return Part(self.part.box.moved(*self.shift.tolist()), self.part.mask)

    def at(self, level: int, shape: Shape) -> Pin:
        """Return the pin at a level of the pyramid, pushed inside a target of that shape."""
        size = 1 << level
        top, left, bottom, right = ((edge + size // 2) // size for edge in self.part.box)
        whole = (max(bottom - top, 1), max(right - left, 1))
        mask = resize_mask(self.part.mask, whole)[
            : min(bottom - top, shape[0]), : min(right - left, shape[1])
        ]
        box = Box(0, 0, *mask.shape).moved(top, left)
        shift = np.rint(self.shift / size).astype(int)
        return Pin(Part(box, mask), shift.clip(np.negative(box[:2]), np.subtract(shape, box[2:])))


def numbered(pins: Sequence[Pin], shape: Shape) -> Ints:
    """Return which pin lies on each pixel of the target, or −1."""
    numbers = np.full(shape, -1, np.int32)
    for number, pin in enumerate(pins):
        box, mask = pin.placed
        numbers[box.slices][mask] = number
    return numbers


def check_apart(pins: Sequence[Pin], shape: Shape) -> None:
    """Raise if the pins, once pushed inside a full-size target, are cut or cover each other."""
    shown = numbered([pin.at(0, shape) for pin in pins], shape) >= 0
    if np.count_nonzero(shown) < sum(np.count_nonzero(pin.part.mask) for pin in pins):
        raise CrowdedError


def regions_of(mask: Mask) -> list[Part]:
    """Return the connected regions of a mask."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(
        np.ascontiguousarray(mask).view(np.uint8)
    )
    regions = []
    for label, (left, top, width, height, _) in enumerate(boxes[1:].tolist(), 1):
        box = Box(top, left, top + height, left + width)
        regions.append(Part(box, labels[box.slices] == label))
    return regions
