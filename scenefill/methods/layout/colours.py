"""Correcting the coarse colours of a finished fill, in place. Its grain stays as it is."""

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Mask, Pixels
from scenefill.blend.poisson import blend
from scenefill.images.colour import from_levels, to_levels
from scenefill.images.parts import pieces_of
from scenefill.images.regions import copy_where, dilate
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.models.layout import Layout
from scenefill.patches.crop import Crop

_SIZE, _LEAST_CELL = 112, 3  # cells along the longer side, and px of each
_PLAIN_AROUND, _PLAIN_WITHIN = 0.4, 3.0  # levels by which a cell differs from those near it
_MOST_SHIFT = 30.0  # levels
_LEVELS = 20  # to which a logarithm is scaled, since the solver's tolerance is in levels
_LEAST_FITTED = 30  # cells
_KNOWN = 32  # 255ths of a cell
_SPREAD = 1.0  # cells


def smooth_where_plain(colour: Pixels, crop: Crop) -> None:
    """Where the surroundings are plain, as a clear sky is, replace any blotches by a membrane."""
    shape = fitted(crop.hole.shape, min(_SIZE, max(crop.hole.shape) / _LEAST_CELL))
    cells, shares = to_levels(resize(colour, shape)), resize(crop.known * np.uint8(255), shape)
    roughness = np.abs(cv2.Laplacian(cells, -1, borderType=cv2.BORDER_REPLICATE)) / 4
    roughness = cv2.blur(roughness.reshape(cells.shape).mean(axis=2), (3, 3))
    measured = ~dilate(shares < 255, 1)
    if not measured.any():
        return
    # The calmest of the known cells nearby count, so that an edge between plain areas does not.
    calmest = cv2.erode(np.where(measured, roughness, np.float32(255)), np.ones((5, 5)))
    logarithms = _LEVELS * np.log(calmest[..., None] + np.float32(0.1))
    expected = blend(logarithms, np.zeros_like(logarithms), ~measured)[..., 0] / _LEVELS
    plain = (expected < np.log(_PLAIN_AROUND + 0.1)) & ~dilate(roughness > _PLAIN_WITHIN, 1)
    plain &= ~reduce_hole(~crop.known & ~crop.hole, shape)
    known, steps = shares == 255, np.zeros_like(cells)
    for piece in pieces_of(plain):
        area = piece.within(Box(0, 0, *shape))
        region = area & (shares < _KNOWN)
        if region.any() and np.count_nonzero(area & known) >= _LEAST_FITTED:
            steps += blend(cells, _ramp(cells, area & known), region) - cells
    if steps.any():
        _add(colour, crop, steps)


def _ramp(cells: Floats, known: Mask) -> Floats:
    """Fit a ramp to some cells. A membrane alone would level off at the picture's edge."""
    places = np.argwhere(known) - np.argwhere(known).mean(axis=0)
    spread = np.einsum("nd,ne->de", places, places) + len(places) * np.eye(2)
    slopes = np.linalg.solve(spread, np.einsum("nd,nc->dc", places, cells[known]))
    return np.einsum("dyx,dc->yxc", np.indices(known.shape), slopes).astype(np.float32)


def shift_to_layout(colour: Pixels, crop: Crop, layout: Layout) -> None:
    """Take on a layout's colours. A large gap is a displaced edge, which would get a halo."""
    inside = ~reduce_hole(crop.known, layout.doubt.shape)
    own = to_levels(resize(colour, inside.shape))
    wanted = cv2.cvtColor(layout.cells[..., :3].round().astype(np.uint8), cv2.COLOR_YCrCb2RGB)
    gap = (wanted if own.shape[2] == 3 else layout.cells[..., :1]) - own
    gap = gap.clip(-_MOST_SHIFT, _MOST_SHIFT)
    _add(colour, crop, cv2.GaussianBlur(gap * inside[..., None], (0, 0), _SPREAD))


def _add(colour: Pixels, crop: Crop, cells: Floats) -> None:
    box = Box.around(crop.hole)
    near, cell = colour[box.slices], np.divide(crop.hole.shape, cells.shape[:2])
    shifted = to_levels(near) + at_pixels(cells, cell, box)
    copy_where(crop.hole[box.slices], from_levels(shifted, colour.dtype), near)


def at_pixels(cells: Floats, cell: Floats, box: Box, shift: float = 0) -> Floats:
    """Return the values of cells of some size at each pixel of a box, or `shift` px further on."""
    (down, right), (top, left) = 1 / cell, (np.add(box[:2], shift) + 0.5) / cell - 0.5
    to_cells = np.array([(right, 0, left), (0, down, top)])
    options = (box.shape[::-1], None, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE)
    values = cv2.warpAffine(cells.astype(np.float32), to_cells, *options)
    return values.reshape(*box.shape, -1)
