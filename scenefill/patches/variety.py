"""Making a method give another fill. A new seed alone seldom does: the best sources win again."""

from dataclasses import replace

import cv2
import numpy as np

from scenefill.arrays import Box
from scenefill.patches.site import Site

_GOLDEN_ANGLE = 137.5  # degrees: its multiples never repeat a direction
_SECTOR = 170  # degrees
_LEAST_LEFT = 0.2  # of the usable pixels


def varied(site: Site, variant: int) -> Site:
    """Return the site with the sources in one direction forbidden. Variant 0 forbids none."""
    if variant == 0:
        return replace(site)  # a copy, since threads may share the site but not its caches
    box = Box.around(site.hole)
    middle = ((box.left + box.right) // 2, (box.top + box.bottom) // 2)
    reach = sum(site.hole.shape)
    banned = np.zeros(site.hole.shape, np.uint8)
    cv2.ellipse(banned, middle, (reach, reach), variant * _GOLDEN_ANGLE, 0, _SECTOR, 1, cv2.FILLED)
    if site.strokes is not None:
        banned[site.strokes > 0] = 0
    usable = site.usable & ~banned.view(np.bool_)
    is_enough = np.count_nonzero(usable) > _LEAST_LEFT * np.count_nonzero(site.usable)
    return replace(site, usable=usable) if is_enough else replace(site)
