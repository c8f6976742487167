"""Measuring the features of any method's completion, with no truth to look at."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.completion.query import Query
from scenefill.completion.results import Draft
from scenefill.completion.workers import Workers, map_in_batches
from scenefill.images.changes import Change, changed
from scenefill.images.palette import colour_shares, usual_colours
from scenefill.images.regions import blur_known, distance_to
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import any_in_blocks, features_of, halve, level_for
from scenefill.patches.field import ANYWHERE, UNMATCHED, Rules, nearest_patches, patches_of
from scenefill.scene.context import WorkingCopy

SAME_FILL = 2.0  # levels, root mean square: two fills this close are one choice

_DRAFTS_A_TASK = 4
_HOLE_PIXELS, _SITE_PIXELS = 10_000, 200_000  # at the size at which patches are matched
_OUTLINE_REACH = (0.06, 0.15)  # of the longer side
_STRIDE = 2
_NOISE = 1.5  # levels
_BLUR = 4.0  # px at that size: over which texture is compared with its surroundings


class Features(NamedTuple):
    """All that the ranking knows of one completion."""

    # The first four are 0 at best, and about 1 where the fault is plain to see.
    seam_error: float  # how unlike any known patch those across the outline are
    blur: float  # how much less fine detail the fill has than the outline leads one to expect
    clutter: float  # how much more
    coherence_error: float  # how unlike any known patch all those of the fill are
    foreign_colours: float  # the share of the fill whose colours are found nowhere near the hole
    known_replaced: float  # known pixels, as a share of the hole
    appearance: Floats  # the fill's colour and texture, coarsely
    # These compare it with other completions, or are the same for all of one query.
    disagreement: float = 0  # its distance from the first fills from the photo itself
    is_baseline: bool = False  # it is one of those
    distance_from_liked: float | None = None
    donor_match: dict[str, float] | None = None  # by its method's own terms
    restored: float = 0  # the share of the hole that other shots of the place show
    hole_depth: float = 0  # from the hole's middle to its outline, as a share of the longer side
    outline_variety: float = 0  # by how many levels colour and texture vary along the outline
    best_own_seam_error: float = 0

    def distance_to(self, other: "Features") -> float:
        """Return how much two fills differ, in levels."""
        return float(cv2.norm(self.appearance, other.appearance) / np.sqrt(len(self.appearance)))


def measure(query: Query, drafts: Sequence[Draft], workers: Workers) -> list[Features]:
    meter, hole = _Meter(query.working), query.working.hole
    previews = [[fill.preview for fill in draft.fills] for draft in drafts]
    alone = list(map_in_batches(workers, _measure_all, meter, previews, _DRAFTS_A_TASK))
    own = [(f, d.baseline_weight) for f, d in zip(alone, drafts, strict=True) if d.baseline_weight]
    baseline = own or [(features, 1) for features in alone]
    gaps = np.array([sum(w * one.distance_to(other) for other, w in baseline) for one in alone])
    gaps /= sum(weight for _, weight in baseline)
    liked = query.liked and meter([query.preview_of(query.liked)])
    depth = distance_to(~hole).max() / max(hole.shape)
    return [
        features._replace(
            disagreement=float(gap / (gaps.min() + SAME_FILL)),
            is_baseline=draft.baseline_weight > 0,
            distance_from_liked=features.distance_to(liked) if liked else None,
            donor_match=draft.donors[0].match if draft.donors else None,
            restored=sum(donor.match.get("share", 0) for donor in draft.donors),
            hole_depth=depth,
            outline_variety=meter.variety,
            best_own_seam_error=min((each.seam_error for each, _ in own), default=0),
        )
        for features, draft, gap in zip(alone, drafts, gaps, strict=True)
    ]


def _measure_all(meter: "_Meter", previews: Sequence[list[Change]]) -> list[Features]:
    return [meter(changes) for changes in previews]


class _Meter:
    """Compares the completions of one query with what is known of it, at the working size."""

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
        self._relevance = np.interp(depth, _OUTLINE_REACH, (1, 0.01))
        self._usual_colours = usual_colours(features[around, :3])
        # Known patches near the hole show how well a true patch matches others in this photo.
        near = patches_within(around)
        self._usual_error = self._mean(self._errors(features, near, Rules(apart=PATCH))) + _NOISE

    def __call__(self, changes: Sequence[Change]) -> Features:
        filled = changed(self._colour, changes, self._box.top, self._box.left)
        features = self._reduced(features_of(filled, np.ones(filled.shape[:2], np.bool_)))
        whole = patches_within(np.ones_like(self._hole))
        errors = self._errors(features, whole & ~patches_within(~self._hole), ANYWHERE)
        across = ~patches_within(self._hole)[::_STRIDE, ::_STRIDE]
        smooth = cv2.GaussianBlur(features[..., 3], (0, 0), _BLUR)[self._hole]
        texture = np.log((smooth + np.float32(3)) / (self._expected + np.float32(3)))
        replaced = sum(np.count_nonzero(change.mask) for change in changes)
        appearance = cv2.GaussianBlur(features, (0, 0), 1)[self._hole]
        return Features(
            seam_error=self._mean(errors[across]) / self._usual_error,
            blur=self._near_outline(np.maximum(-texture, 0)),
            clutter=self._near_outline(np.maximum(texture, 0)),
            coherence_error=self._mean(errors) / self._usual_error,
            foreign_colours=float(colour_shares(appearance[:, :3])[~self._usual_colours].sum()),
            known_replaced=float(np.clip(replaced / self._area - 1, 0, 1)),
            appearance=appearance.astype(np.float32),
        )

    def _near_outline(self, values: Floats) -> float:
        return float(np.average(values, weights=self._relevance))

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
