"""Measuring any method's completion by the same signs, with no truth to look at."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.images.changes import Change, changed
from scenefill.images.palette import colour_shares, usual_colours
from scenefill.images.regions import blur_known, distance_to
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import any_in_blocks, features_of, halve, level_for
from scenefill.patches.field import ANYWHERE, UNMATCHED, Rules, nearest_patches, patches_of
from scenefill.scene.context import WorkingCopy

_HOLE_PIXELS, _SITE_PIXELS = 10_000, 200_000  # at the size at which patches are matched
_OUTLINE_REACH = (0.06, 0.15)  # of the longer side
_STRIDE = 2
_NOISE = 1.5  # levels
_BLUR = 4.0  # px at that size: over which texture is compared with its surroundings


class Signs(NamedTuple):
    """Each is 0 at best, and about 1 where it is plain to see."""

    seam: float  # how unlike any known patch those across the outline are, as with a broken line
    blur: float  # how much less fine detail the fill has than the outline leads one to expect
    clutter: float  # how much more
    strangeness: float  # how unlike any known patch all those of the fill are


class Evidence(NamedTuple):
    signs: Signs
    loss: float  # known pixels replaced, as a share of the hole
    intrusion: float  # the share of the fill whose colours are found nowhere near the hole
    likeness: Floats  # the fill's colour and texture, coarsely, to compare it with other fills


class Judge:
    """Compares the completions of one query with what is known of it, at the working size.

    `variety` is by how many levels colour and texture vary along the hole's outline.
    """

    def __init__(self, query: WorkingCopy) -> None:
        box = Box.around(query.hole)
        self._box = box.padded((max(box.shape[0], 64), max(box.shape[1], 64)), query.hole.shape)
        self._colour, hole = query.colour[self._box.slices], query.hole[self._box.slices]
        self._area = np.count_nonzero(hole)
        self._level = max(
            level_for(int(self._area), _HOLE_PIXELS), level_for(hole.size, _SITE_PIXELS)
        )
        self._hole = any_in_blocks(hole, self._level)
        features = self._reduced(features_of(self._colour, ~hole))
        known = ~self._hole
        self._source = patches_of(features, patches_within(known))
        outline = blur_known(features.astype(np.float32), known, _BLUR)
        texture = outline[..., 3:].astype(np.uint8)
        self._expected = fill_smoothly(texture, self._hole)[self._hole, 0]
        distance = distance_to(self._hole)
        rim, around = outline[known & (distance < 2)], known & (distance < 2 * PATCH)
        self.variety = float(np.linalg.norm(rim.std(axis=0))) if len(rim) else 0.0
        # The outline says little about what lies far from it.
        depth = distance_to(known)[self._hole] * 2**self._level / max(query.hole.shape)
        self._say = np.interp(depth, _OUTLINE_REACH, (1, 0.01))
        self._usual_colours = usual_colours(features[around, :3])
        # Known patches near the hole show how well a true patch matches others in this photo.
        near = patches_within(around)
        self._usual_error = self._mean(self._errors(features, near, Rules(apart=PATCH))) + _NOISE

    def __call__(self, changes: Sequence[Change]) -> Evidence:
        filled = changed(self._colour, changes, self._box.top, self._box.left)
        features = self._reduced(features_of(filled, np.ones(filled.shape[:2], np.bool_)))
        whole = patches_within(np.ones_like(self._hole))
        errors = self._errors(features, whole & ~patches_within(~self._hole), ANYWHERE)
        across = ~patches_within(self._hole)[::_STRIDE, ::_STRIDE]
        smooth = cv2.GaussianBlur(features[..., 3], (0, 0), _BLUR)[self._hole]
        texture = np.log((smooth + np.float32(3)) / (self._expected + np.float32(3)))
        replaced = sum(np.count_nonzero(change.mask) for change in changes)
        signs = Signs(
            seam=self._mean(errors[across]) / self._usual_error,
            blur=self._near_outline(np.maximum(-texture, 0)),
            clutter=self._near_outline(np.maximum(texture, 0)),
            strangeness=self._mean(errors) / self._usual_error,
        )
        loss = float(np.clip(replaced / self._area - 1, 0, 1))
        likeness = cv2.GaussianBlur(features, (0, 0), 1)[self._hole]
        intrusion = colour_shares(likeness[:, :3])[~self._usual_colours].sum()
        return Evidence(signs, loss, float(intrusion), likeness.astype(np.float32))

    def _near_outline(self, values: Floats) -> float:
        return float(np.average(values, weights=self._say))

    def _reduced(self, features: Bytes) -> Bytes:
        for _ in range(self._level):
            features = halve(features)
        return features

    def _errors(self, features: Bytes, wanted: Mask, rules: Rules) -> Floats:
        """Return each wanted patch's root mean square error to its best known one; else NaN."""
        target, rng = patches_of(features, wanted), np.random.default_rng(0)
        errors = nearest_patches(
            target, self._source, rng, rules, iterations=4, stride=_STRIDE
        ).error
        return np.where(errors == UNMATCHED, np.nan, np.sqrt(errors / PATCH**2))

    @staticmethod
    def _mean(errors: Floats) -> float:
        return float(np.nansum(errors) / max(int(np.count_nonzero(~np.isnan(errors))), 1))
