"""Measuring the features of any method's completion, with no truth to look at."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.images.changes import Change, changed
from scenefill.images.colour import to_srgb
from scenefill.images.palette import colour_shares, usual_colours
from scenefill.images.regions import blur_known, distance_to
from scenefill.methods.table import METHODS
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import any_in_blocks, features_of, halve, level_for
from scenefill.patches.field import ANYWHERE, UNMATCHED, Rules, nearest_patches, patches_of
from scenefill.query.context import WorkingCopy
from scenefill.query.query import Query
from scenefill.query.results import Draft
from scenefill.ranking.appearance import BLOCKS, Appearance, AppearanceExtractor, texture_gap

SAME_FILL = 2.0  # levels, root mean square: two fills this close are one choice

_HOLE_PIXELS, _CROP_PIXELS = 10_000, 200_000  # at the size at which patches are matched
_OUTLINE_REACH = (0.06, 0.15)  # of the longer side
_STRIDE = 2
_SAMPLED = np.s_[::_STRIDE, ::_STRIDE]
_USUAL_SCENE = 120.0  # a distance in the search
_THING = 0.15  # of the longer side: how far one thing is taken to extend
_RARE, _MOST_RARITY = 1.5, 4  # times the usual error
_NOISE = 1.5  # levels
_BLUR = 4.0  # px at that size: over which texture is compared with its surroundings


class Features(NamedTuple):
    """All that the ranking knows of one completion."""

    signals: dict[str, Floats]  # what the model weighs, by the term that they make up
    colours: Floats  # the fill's colour and texture, coarsely
    appearance: Appearance
    hole_depth: float = 0  # from the hole's middle to its outline, as a share of the longer side
    hole_share: float = 0  # of the picture
    distance_from_liked: float | None = None
    restored: float = 0  # the share of the hole that other shots of the place show
    shots_agreeing: float = 0  # the share of those shots that had a say in it
    has_lettering: bool = False  # from a donor

    def distance_to(self, other: "Features") -> float:
        """Return how much two fills differ, in levels."""
        return float(cv2.norm(self.colours, other.colours) / np.sqrt(len(self.colours)))


def in_context(
    query: Query, drafts: Sequence[Draft], alone: Sequence[Features], liked: Features | None
) -> list[Features]:
    """Add all that depends on the hole, the donors or the other drafts."""
    return [
        features._replace(
            hole_depth=query.depth,
            hole_share=float(query.working.hole.mean()),
            distance_from_liked=features.distance_to(liked) if liked else None,
            restored=sum(shot.share for shot in draft.shots),
            has_lettering=any(scene.has_lettering for scene in draft.scenes),
            shots_agreeing=draft.shots[0].consensus if draft.shots else 0,
        )
        for features, draft in zip(compared(alone, drafts), drafts, strict=True)
    ]


def compared(measured: Sequence[Features], drafts: Sequence[Draft]) -> list[Features]:
    """Add the signals of where each completion came from, and of how it agrees with the others.

    Each is a guess at the truth, so their mean is a better one. Composites and fills from the photo
    itself err in different ways, so each kind has its own mean.
    """
    own, composites = list[Features](), list[Features]()
    for features, draft in zip(measured, drafts, strict=True):
        (composites if draft.donors else own).append(features)
    dissents = [_dissent(measured, own), _dissent(measured, composites)]
    return [
        features._replace(signals=features.signals | {"dissent": dissent} | _origin_of(draft))
        for features, draft, dissent in zip(measured, drafts, np.hstack(dissents), strict=True)
    ]


def _dissent(measured: Sequence[Features], group: Sequence[Features]) -> Floats:
    """Return how far each completion is from a group's mean, in place and in texture."""
    if not group:
        return np.zeros((len(measured), 2 * len(BLOCKS)))
    gaps = []
    for block in range(len(BLOCKS)):
        cells = np.mean([each.appearance.cells[block] for each in group], axis=0)
        gram = np.mean([each.appearance.gram[block] for each in group], axis=0)
        gaps.append([1 - np.vdot(each.appearance.cells[block], cells) for each in measured])
        gaps.append([texture_gap(each.appearance.gram[block], gram) for each in measured])
    return np.transpose(gaps)


def origins() -> list[str]:
    """Return what the values of the signal `method` stand for."""
    return [*METHODS, "variant"]


def _origin_of(draft: Draft) -> dict[str, Floats]:
    scene = draft.scenes[0] if draft.scenes else None
    return {
        "method": np.array([*(draft.method == name for name in METHODS), draft.is_variant], float),
        "donor": np.array([*scene.terms, np.log(max(scene.zoom, 1))]) if scene else np.zeros(5),
        "likeness": np.log([(scene.distance + 5) / _USUAL_SCENE if scene else 1]),
    }


class SignalExtractor:
    """Compares the completions of one query with what is known of it, at the working size."""

    def __init__(self, query: WorkingCopy) -> None:
        box = Box.around(query.hole)
        self._box = box.padded((max(box.shape[0], 64), max(box.shape[1], 64)), query.hole.shape)
        self._colour, hole = query.colour[self._box.slices], query.hole[self._box.slices]
        self._area = np.count_nonzero(hole)
        self._level = max(
            level_for(int(self._area), _HOLE_PIXELS), level_for(hole.size, _CROP_PIXELS)
        )
        self._hole = any_in_blocks(hole, self._level)
        features = self._reduced(features_of(self._colour, ~hole))
        known = ~self._hole
        self._source = patches_of(features, patches_within(known))
        outline = blur_known(features.astype(np.float32), known, _BLUR)
        texture = outline[..., 3:].astype(np.uint8)
        self._expected = fill_smoothly(texture, self._hole)[self._hole, 0]
        distance = distance_to(self._hole)
        around = known & (distance < 2 * PATCH)
        # The outline says little about what lies far from it.
        depth = distance_to(known)[self._hole] * 2**self._level / max(query.hole.shape)
        self._relevance = np.interp(depth, _OUTLINE_REACH, (1, 0.01))
        self._usual_colours = usual_colours(features[around, :3])
        # Known patches near the hole show how well a true patch matches others in this photo.
        errors = self._match(features, patches_within(around), Rules(apart=float(PATCH)))[1]
        self._usual_error = self._mean(errors) + _NOISE
        # A patch that has no like elsewhere is part of a thing, which must not stand there twice.
        elsewhere = Rules(apart=max(_THING * max(known.shape), float(PATCH)))
        errors = self._match(features, patches_within(known), elsewhere)[1]
        self._rarity = np.nan_to_num(errors) - _RARE * (self._mean(errors) + _NOISE)
        self._appearance = AppearanceExtractor(query.hole)
        self._around, self._profile = query.colour[self._appearance.box.slices], query.profile

    def __call__(self, changes: Sequence[Change]) -> Features:
        filled = changed(self._colour, changes, self._box.top, self._box.left)
        features = self._reduced(features_of(filled, np.ones(filled.shape[:2], np.bool_)))
        whole = patches_within(np.ones_like(self._hole))
        sources, errors = self._match(features, whole & ~patches_within(~self._hole), ANYWHERE)
        across = ~patches_within(self._hole)[_SAMPLED]
        rarity = self._rarity[tuple(np.moveaxis(sources.clip(min=0) // _STRIDE, 2, 0))]
        copied = ((rarity - errors) / self._usual_error).clip(0, _MOST_RARITY)
        found = sources[~np.isnan(errors)] // (2 * _STRIDE)
        reuse = 1 - len(np.unique(found @ (1 << 16, 1))) / max(len(found), 1)
        smooth = cv2.GaussianBlur(features[..., 3], (0, 0), _BLUR)[self._hole]
        texture = np.log((smooth + np.float32(3)) / (self._expected + np.float32(3)))
        replaced = sum(np.count_nonzero(change.mask) for change in changes)
        colours = cv2.GaussianBlur(features, (0, 0), 1)[self._hole]
        foreign = colour_shares(colours[:, :3])[~self._usual_colours].sum()
        around = changed(self._around, changes, *self._appearance.box[:2])
        seen = self._appearance(to_srgb(around, self._profile))
        signals = {
            "seam": [np.log1p(self._mean(errors[across]) / self._usual_error)],
            "blur": [self._near_outline(np.maximum(-texture, 0))],
            "clutter": [self._near_outline(np.maximum(texture, 0))],
            "strangeness": [np.log1p(self._mean(errors) / self._usual_error), *seen.novelty],
            "texture": list(map(texture_gap, seen.gram, seen.gram_around)),
            "repetition": [np.sqrt(self._mean(copied)), reuse, np.sqrt(foreign)],
            "loss": [np.clip(replaced / self._area - 1, 0, 1)],
            "artifice": [*map(np.linalg.norm, seen.gram), *seen.shift],
        }
        arrays = {name: np.array(values, float) for name, values in signals.items()}
        return Features(arrays, colours.astype(np.float32), seen._replace(gram_around=[]))

    def _near_outline(self, values: Floats) -> float:
        return float(np.average(values, weights=self._relevance))

    def _reduced(self, features: Bytes) -> Bytes:
        for _ in range(self._level):
            features = halve(features)
        return features

    def _match(self, features: Bytes, wanted: Mask, rules: Rules) -> tuple[Ints, Floats]:
        """Return each wanted patch's best known one, and its root mean square error; else NaN."""
        target, rng = patches_of(features, wanted), np.random.default_rng(0)
        match, errors, _ = nearest_patches(
            target, self._source, rng, rules, iterations=4, stride=_STRIDE
        )
        return match, np.where(errors == UNMATCHED, np.nan, np.sqrt(errors / PATCH**2))

    @staticmethod
    def _mean(errors: Floats) -> float:
        return float(np.nansum(errors) / max(int(np.count_nonzero(~np.isnan(errors))), 1))
