"""Measuring the faults of any method's completion, with no truth to look at and no network.

Each signal is larger for a worse completion.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.images.changes import Change, changed
from scenefill.images.regions import blur_known, distance_to
from scenefill.images.resizing import resize
from scenefill.models.layout import layout_of, predicted
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import any_in_blocks, features_of, halve, level_for
from scenefill.patches.field import ANYWHERE, UNMATCHED, Rules, nearest_patches, patches_of
from scenefill.query.context import WorkingCopy
from scenefill.query.query import Query
from scenefill.query.results import Draft

SAME_FILL = 2.0  # levels, root mean square: two fills this close are one choice

_HOLE_PIXELS, _CROP_PIXELS = 10_000, 200_000  # at the size at which fills are measured
_OUTLINE_REACH = (0.06, 0.15)  # of the longer side
_STRIDE = 2
_USUAL_SCENE = 120.0  # a distance in the search
_NOISE = 1.5  # levels
_BLUR = 4.0  # px at that size: over which texture is compared with its surroundings
# Beyond this much blur a fill is a smudge, which most other signals would take for a virtue.
_SMUDGE, _SMUDGE_WEIGHT = 0.75, 2.0
_SHAPES = 3.0  # px: finer detail than this is no shape

Signals = dict[str, float]


class Measurement(NamedTuple):
    """What one completion shows by itself."""

    signals: Signals
    colours: Floats  # the fill's colour and texture, coarsely
    edges: Floats  # the strength of its edges in four directions, likewise

    def distance_to(self, other: "Measurement") -> float:
        """Return how much two fills differ, in levels."""
        return float(cv2.norm(self.colours, other.colours) / np.sqrt(len(self.colours)))


class SignalExtractor:
    """Compares the completions of one query with what is known of it, at the working size."""

    def __init__(self, query: WorkingCopy) -> None:
        box = Box.around(query.hole)
        self._box = box.padded((max(box.shape[0], 64), max(box.shape[1], 64)), query.hole.shape)
        self._colour, hole = query.colour[self._box.slices], query.hole[self._box.slices]
        area = int(np.count_nonzero(hole))
        self._level = max(level_for(area, _HOLE_PIXELS), level_for(hole.size, _CROP_PIXELS))
        self._hole = any_in_blocks(hole, self._level)
        features = self._reduced(features_of(self._colour, ~hole))
        known = ~self._hole
        self._source = patches_of(features, patches_within(known))
        outline = blur_known(features.astype(np.float32), known, _BLUR)
        texture = outline[..., 3:].astype(np.uint8)
        self._expected = fill_smoothly(texture, self._hole)[self._hole, 0]
        distance, depth = distance_to(self._hole), distance_to(known)
        self._around = known & (distance < 2 * PATCH)
        self._outline = np.maximum(distance, depth) <= 1
        inwards = cv2.GaussianBlur((depth - distance).clip(-PATCH, PATCH), (0, 0), 1.5)
        self._normals = _slopes(inwards) / (np.hypot(*_slopes(inwards)) + np.float32(1e-3))
        # The outline says little about what lies far from it.
        shares = depth[self._hole] * 2**self._level / max(query.hole.shape)
        self._relevance = np.interp(shares, _OUTLINE_REACH, (1, 0.01))
        self._layout = predicted(*layout_of(self._colour, ~hole))
        # Known patches near the hole show how well a true patch matches others in this photo.
        errors = self._errors(features, patches_within(self._around), Rules(apart=float(PATCH)))
        self._usual_error = _mean(errors) + _NOISE

    def __call__(self, changes: Sequence[Change]) -> Measurement:
        filled, hole = changed(self._colour, changes, self._box.top, self._box.left), self._hole
        features = self._reduced(features_of(filled, np.ones(filled.shape[:2], np.bool_)))
        touching = patches_within(np.ones_like(hole)) & ~patches_within(~hole)
        errors = self._errors(features, touching, ANYWHERE) / self._usual_error
        is_across = ~patches_within(hole)[::_STRIDE, ::_STRIDE]
        texture = cv2.GaussianBlur(features[..., 3], (0, 0), _BLUR)[hole]
        lack = np.log((self._expected + np.float32(3)) / (texture + np.float32(3))).clip(min=0)
        blur = np.average(lack, weights=self._relevance)
        brightness = features[..., 0].astype(np.float32)
        down, right = slopes = _slopes(brightness)
        crossing = np.abs((slopes * self._normals).sum(axis=0))
        shapes = np.hypot(*_slopes(cv2.GaussianBlur(brightness, (0, 0), _SHAPES)))
        corners = _corners(slopes)
        signals = {
            "seam": np.log1p(_mean(errors[is_across])),
            "ghost": _log_ratio(crossing[self._outline], crossing[self._around], 1),
            "blur": blur + _SMUDGE_WEIGHT * max(blur - _SMUDGE, 0),
            "clutter": _log_ratio(shapes[hole], shapes[self._around], 0.2),
            "strangeness": np.log1p(_mean(errors)),
            "corners": np.log(_corner_share(corners[hole]) / _corner_share(corners[self._around])),
            "surprise": self._surprise(features),
        }
        edges = np.abs(np.dstack([down, right, 0.7 * (down + right), 0.7 * (down - right)]))
        return Measurement(
            {name: float(value) for name, value in signals.items()},
            cv2.GaussianBlur(features, (0, 0), 1)[hole].astype(np.float32),
            np.sqrt(8 * cv2.GaussianBlur(edges, (0, 0), _SHAPES)[hole]),
        )

    def _surprise(self, features: Bytes) -> float:
        """Return how far the colours are from the layout's, in units of its doubt."""
        cells, doubt = self._layout
        gaps = np.abs(resize(features, doubt.shape)[..., :3] - cells[..., :3]).sum(axis=2)
        return float(np.log1p(_mean(gaps[doubt > 0] / doubt[doubt > 0])))

    def _reduced(self, features: Bytes) -> Bytes:
        for _ in range(self._level):
            features = halve(features)
        return features

    def _errors(self, features: Bytes, wanted: Mask, rules: Rules) -> Floats:
        """Return the root mean square error of each wanted patch's best known one; else NaN."""
        target, rng = patches_of(features, wanted), np.random.default_rng(0)
        field = nearest_patches(target, self._source, rng, rules, iterations=4, stride=_STRIDE)
        return np.where(field.error == UNMATCHED, np.nan, np.sqrt(field.error / PATCH**2))


def signals_of(
    query: Query, drafts: Sequence[Draft], alone: Sequence[Measurement]
) -> list[Signals]:
    """Add the signals that depend on the other drafts, and on where each one's pixels are from."""
    is_own = np.array([not draft.donors for draft in drafts])
    jury = is_own if is_own.any() else ~is_own
    colours, edges = (np.array([getattr(m, name) for m in alone]) for name in ("colours", "edges"))
    dissents = _dissent(colours, jury) + _dissent(edges, jury)
    return [
        measured.signals | {"dissent": float(dissent)} | origin_of(query, draft)
        for measured, draft, dissent in zip(alone, drafts, dissents, strict=True)
    ]


def _dissent(values: Floats, jury: Mask) -> Floats:
    """Each fill is a guess at the truth, so their mean is a better one. Return the gaps to it."""
    gaps = np.sqrt(np.square(values - values[jury].mean(axis=0)).mean(axis=(1, 2))) + 0.3
    return np.log(gaps / gaps[jury].mean())


def origin_of(query: Query, draft: Draft) -> Signals:
    signals = dict.fromkeys(("perspective", "repetition", "cut", "donor"), 0.0)
    if draft.scenes:
        signals["donor"] = (draft.scenes[0].distance / _USUAL_SCENE) ** 0.5
    known = [fill.copies for fill in draft.fills if fill.copies is not None and len(fill.copies)]
    if known:
        copies, width = np.vstack(known), float(np.count_nonzero(query.hole)) ** 0.5
        signals["perspective"] = min(float(np.abs(copies[:, 2] - copies[:, 0]).mean() / width), 2)
        if query.neighbours:
            signals["repetition"] = float(query.neighbours.is_striking(copies[:, 2:]).mean() ** 0.5)
    if draft.is_behind and query.neighbours:
        signals["cut"] = query.neighbours.contact**2
    return signals


def difficulty_of(query: Query) -> Signals:
    """Return what makes every completion of a hole less likely to convince."""
    return {
        "size": float(query.working.hole.mean() ** 0.5),
        "depth": query.depth,
        "crowd": query.neighbours.contact if query.neighbours else 0,
        "structure": query.structure,
    }


def _slopes(values: Floats) -> Floats:
    """Return the central differences down and to the right."""
    return np.array([cv2.Sobel(values, -1, x, 1 - x, ksize=1, scale=0.5) for x in (0, 1)])


def _corners(slopes: Floats) -> Floats:
    """Return the strength of the edges across each place's main direction, and along it."""
    down, right = slopes
    yy, xy, xx = (
        cv2.GaussianBlur(x, (0, 0), 1.5) for x in (down * down, down * right, right * right)
    )
    spread = np.hypot(xx - yy, 2 * xy)
    return np.sqrt(np.dstack([xx + yy - spread, xx + yy + spread]).clip(min=0))


def _corner_share(corners: Floats) -> float:
    """A line that is broken has corners where it had none."""
    return (_mean(corners[:, 0]) + 0.5) / (_mean(corners[:, 1]) + 1)


def _log_ratio(values: Floats, others: Floats, noise: float) -> float:
    return float(np.log((_mean(values) + noise) / (_mean(others) + noise)))


def _mean(values: Floats) -> float:
    return float(np.nansum(values) / max(int(np.count_nonzero(~np.isnan(values))), 1))
