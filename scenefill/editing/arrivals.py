"""A region as it arrives somewhere: moved, and perhaps resized."""

from collections.abc import Callable

import numpy as np

from scenefill.arrays import Box, Ints, Mask, Pixels, Shape
from scenefill.editing.retargeting import LEAST_SIDE, retargeted
from scenefill.editing.scaling import scaled_evenly
from scenefill.images.changes import Change
from scenefill.images.parts import Part
from scenefill.images.regions import distance_to
from scenefill.images.resizing import resize, resize_mask
from scenefill.patches.distance import PATCH

_RIM, _LEAST_RIM = 1 / 160, 1.25  # of the object's longer side, and px

Resizer = Callable[[Pixels, Shape], Pixels]


def resized(pixels: Pixels, region: Part, scale: tuple[float, float], resizer: Resizer) -> Change:
    """Return a region scaled about its middle, down and across. It may overhang the picture."""
    if scale == (1, 1):
        return _tight(region.box[:2], region.mask, pixels[region.box.slices])
    box = region.box.padded(PATCH, pixels.shape)
    shape = tuple(np.rint(np.multiply(box.shape, scale)).astype(int).clip(min=1).tolist())
    middle = np.add(region.box[:2], region.box[2:]) / 2
    corner = np.rint(middle - (middle - box[:2]) * scale).astype(int).tolist()
    mask = resize_mask(region.within(box), shape)
    mask.flat[mask.size // 2] |= not mask.any()
    return _tight(corner, mask, resizer(pixels[box.slices], shape))


def _tight(corner: Shape, mask: Mask, pixels: Pixels) -> Change:
    box = Box.around(mask)
    return Change(box.moved(*corner), mask[box.slices], pixels[box.slices])


def keeping_texture(rng: np.random.Generator, pixels: Pixels, shape: Shape) -> Pixels:
    """The paper's local structural scaling: outlines scale, and bricks keep their size."""
    if min(*shape, *pixels.shape[:2]) < LEAST_SIDE:
        return resize(pixels, shape)
    return retargeted(pixels, shape, rng, scaling=scaled_evenly)


def moved(arrival: Change, step: Ints, within: Shape) -> Change | None:
    """Return what of a change is still in the picture after a step, if anything is."""
    box = arrival.box.moved(*step.tolist())
    inside = box.padded(0, within)
    own = inside.moved(-box.top, -box.left).slices
    if min(inside.shape) <= 0 or not arrival.mask[own].any():
        return None
    return Change(inside, arrival.mask[own], arrival.pixels[own])


def pasted(pixels: Pixels, arrival: Change) -> Pixels:
    """Lay a cut-out object over a picture. Its rim holds its old background, so that fades."""
    rim = max(_RIM * max(arrival.box.shape), _LEAST_RIM)
    near = arrival.box.padded(1, pixels.shape)
    depth = distance_to(~Part(arrival.box, arrival.mask).within(near))
    share = (depth[arrival.box.moved(-near.top, -near.left).slices] / rim).clip(max=1)[..., None]
    result = pixels.copy()
    below = result[arrival.box.slices]
    below[:] = np.rint(share * arrival.pixels + (1 - share) * below)
    return result
