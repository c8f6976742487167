"""Poisson blending (Pérez et al. 2003), and the smooth fill that is its simplest case.

Values are in levels from 0 to 255. At the edge of the array nothing is imposed, so a region that
touches the picture's border is free to take any colour there.
"""

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Mask, Pixels
from scenefill.blend.multigrid import PoissonSolver
from scenefill.images.colour import from_levels, to_levels

TOLERANCE = 0.25  # levels: the solver's last step; what remains is several times less

_CROSS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.float32)


def blend(query: Floats, donor: Floats, region: Mask, tolerance: float = TOLERANCE) -> Floats:
    """Return the query with the donor's gradients in `region`, and no step along its outline."""
    blended = query.copy()
    near = Box.around(region).padded(1, region.shape).slices
    inside = region[near]
    solver = solver_for(inside)
    for channel in range(query.shape[2]):
        pasted = donor[near][..., channel]
        step = np.where(inside, 0, query[near][..., channel] - pasted)
        correction = solver.solve(_sum_of_neighbours(step), tolerance)
        np.copyto(blended[near][..., channel], pasted + correction, where=inside)
    return blended


def fill_smoothly(pixels: Pixels, hole: Mask) -> Pixels:
    """Return the picture with its hole interpolated from the outline. The hole is not read."""
    if hole.all():
        return np.full_like(pixels, np.iinfo(pixels.dtype).max // 2)
    filled = pixels.copy()
    if hole.any():
        near = Box.around(hole).padded(1, hole.shape).slices
        levels = to_levels(pixels[near])
        # Blending in the outline's mean leaves nothing to solve where the outline is flat.
        flat = np.broadcast_to(levels[~hole[near]].mean(axis=0, dtype=np.float64), levels.shape)
        smooth = blend(levels, flat.astype(np.float32), hole[near])
        np.copyto(filled[near], from_levels(smooth, pixels.dtype), where=hole[near][..., None])
    return filled


def solver_for(region: Mask, reach: float = np.inf) -> PoissonSolver:
    """Return the solver for a correction that vanishes just outside `region`.

    With a `reach`, it also fades over about so many pixels.
    """
    return PoissonSolver(region, _sum_of_neighbours((~region).astype(np.float32)) + reach**-2)


def _sum_of_neighbours(values: Floats) -> Floats:
    return cv2.filter2D(values, -1, _CROSS, borderType=cv2.BORDER_CONSTANT)
