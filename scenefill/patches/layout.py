"""Completion by search and vote that keeps to an expected layout.

Left to itself, a deep hole fills with whichever texture spreads fastest from the outline. Here the
coarse colour and texture are pulled towards the layout after every vote, while all the detail still
comes from the photo's own patches.
"""

from functools import partial

import cv2
import numpy as np

from scenefill.arrays import Floats
from scenefill.images.resizing import resize
from scenefill.patches.field import Rules
from scenefill.patches.levels import levels_of
from scenefill.patches.offsets import fill_by_offsets
from scenefill.patches.site import Filled, Site
from scenefill.patches.synthesis import FINEST_PIXELS, PULL, Synthesis, coarse_to_fine, dimmed

_ROUNDS = (16, 12, 8, 4, 2)  # of search and vote, from the coarsest level on
_STEERING = np.array([0.6, 0.6, 0.6, 0.9], np.float32)  # of the way to the layout, in each round
_SPREAD = 1.7  # cells of the layout, over which a difference from it is averaged
_PULL = 4 * PULL  # the layout is too coarse to tell a near source from a far one of its colour


def fill_to_layout(
    site: Site, layout: Floats, rng: np.random.Generator, *, usage_penalty: bool
) -> Filled:
    """Return the site filled so that it follows `layout`: its features, in a few cells."""
    levels = levels_of(site, FINEST_PIXELS)
    if not levels:
        return fill_by_offsets(site, rng)
    wanted = _in_terms_of(site, layout, levels[0].number)

    def search(synthesis: Synthesis, *, is_first: bool = False) -> None:
        features, hole = synthesis.features, synthesis.level.hole
        if is_first:
            target = cv2.resize(wanted, hole.shape[::-1], interpolation=cv2.INTER_CUBIC)
        else:
            reduced = resize(features, wanted.shape).astype(np.float32)
            gap = (wanted - reduced) * resize(hole.astype(np.float32), wanted.shape)[..., None]
            step = _STEERING * cv2.GaussianBlur(gap, (0, 0), _SPREAD)
            target = features + cv2.resize(step, hole.shape[::-1])
        np.copyto(features, np.rint(target).clip(0, 255), "unsafe", hole[..., None])
        synthesis.rules = Rules(pull=_PULL / max(hole.shape))
        synthesis.search(rng, iterations=4 if is_first else 2)

    colour = coarse_to_fine(
        site,
        levels,
        _ROUNDS,
        rng,
        first_search=partial(search, is_first=True),
        search=search,
        usage_penalty=usage_penalty,
    )
    assert colour is not None
    return Filled(colour)


def _in_terms_of(site: Site, layout: Floats, level: int) -> Floats:
    """Return a layout as the synthesis measures features. Texture depends on the picture's size."""
    known = resize(site.known.astype(np.float32), layout.shape) > 0.9
    gain = 1.0
    if known.any():
        own = resize(site.pyramid.features(level), layout.shape)
        gain = (own[known, 3].mean() + 1) / (layout[known, 3].mean() + 1)
    return np.dstack([dimmed(layout[..., 0]), layout[..., 1:3], gain * layout[..., 3]]).astype(
        np.float32
    )
