"""Completion from patches that may be rotated, reduced, mirrored or brightened.

After Mansfield et al. (2011), but coarse to fine. Needless transformations do harm, so by default
only those are used that clearly explain the hole's surroundings better.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Mask, Pixels
from scenefill.blend.cut import NEIGHBOURS
from scenefill.blend.seams import Steps, close_seams
from scenefill.images.colour import peak_of, to_levels
from scenefill.images.regions import dilate, distance_to
from scenefill.methods.patchmatch import fill_by_patchmatch
from scenefill.methods.transform.symmetry import Symmetry, best_symmetry
from scenefill.methods.transform.warp_field import STRIDE, Ballot, WarpField, median_votes, search
from scenefill.methods.transform.warps import DISC, FORBIDDEN, RADIUS, Transforms, Warpable
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.guiding import nearest_in, strokes_in_hole
from scenefill.patches.levels import Level, kinds_of, levels_of

_FINEST_PIXELS = 30_000  # of the hole
_MARGIN = RADIUS + 1
_LEAST_SOURCES = 50
_PEEL = 2  # px of the hole that the first fill gains at a time
_ROUNDS = (10, 5, 3, 2)  # of search and vote, from the coarsest level on
_LAST_REACH = 2.0  # px: the final vote heeds only the nearest patches, which keeps it sharp
_BRIGHTNESS_ONLY = np.array([1, 0, 0, 0], np.float32)
_TRIAL_PATCHES = 1200
_TRIAL_NOISE = 1.0  # levels
_RING_SHARE = 0.5  # how much the whole ring counts beside single patches
_TRUE_REPEAT, _EXACT_REPEAT = 0.4, 0.1  # errors, as shares of the ring's contrast
_CLEAR_GAIN = 0.72  # a transformation must bring the typical error below this share


def fill_by_transforms(crop: Crop, rng: np.random.Generator) -> Filled:
    """Return the crop filled under its transformations, or under those that suit it."""
    transforms, crop = crop.transforms, replace(crop, has_layout=False, is_border=False)
    levels = [level for level in levels_of(crop, _FINEST_PIXELS) if _has_sources(level)]
    if not levels or (transforms is not None and not transforms):
        return fill_by_patchmatch(crop, rng)
    try_out = partial(_try_out, _scene_of(crop, levels[0]), levels[0], rng)
    trial = (
        _best_trial(try_out)
        if transforms is None
        else try_out(Transforms(**dict.fromkeys(transforms, True)))
    )
    allowed, field = trial.allowed, None
    if not any(allowed) and trial.symmetry.error >= _EXACT_REPEAT * trial.symmetry.contrast:
        return fill_by_patchmatch(crop, rng)
    for index, level in enumerate(levels):
        scene, hole = _scene_of(crop, level), np.pad(level.hole, _MARGIN)
        if field is None:
            field = _peel(scene, hole, trial, rng)
        else:
            field = field.doubled(scene, _MARGIN)
            field.errors[scene.wanted[::STRIDE, ::STRIDE] == 0] = FORBIDDEN
            _vote(field, scene, hole)
        for _ in range(_ROUNDS[min(index, len(_ROUNDS) - 1)]):
            search(field, scene, allowed, rng, iterations=2)
            _vote(field, scene, hole)
    assert field is not None
    return Filled(_rendered(crop, field, levels[-1]))


class _Trial(NamedTuple):
    """How well the known surroundings of the hole can be explained with some transformations."""

    allowed: Transforms
    symmetry: Symmetry
    error: float


def _try_out(
    scene: Warpable, level: Level, rng: np.random.Generator, allowed: Transforms
) -> _Trial:
    """Match known patches near the hole, as far off as those of its middle will have to be."""
    hole = np.pad(level.hole, _MARGIN)
    nearness = np.where(scene.visible > 0, distance_to(hole), np.inf)
    ring = nearness <= np.sort(nearness, axis=None)[: _TRIAL_PATCHES * STRIDE**2][-1]
    apart = min(level.depth[level.hole].max() + RADIUS, max(level.hole.shape) / 4)
    wanted = (ring & (scene.visible > 0)).view(np.uint8)
    scene = scene._replace(wanted=wanted, kinds=scene.kinds.clip(max=1), apart=float(apart))
    field = WarpField.empty(scene)
    search(field, scene, allowed, rng, iterations=8)
    errors = np.sqrt(field.errors[field.errors < FORBIDDEN].clip(min=0) / len(DISC))
    symmetry = best_symmetry(scene, hole, field, allowed, rng)
    ring_error = _RING_SHARE * min(symmetry.error, symmetry.contrast)
    return _Trial(allowed, symmetry, errors.sum() / max(len(errors), 1) + ring_error + _TRIAL_NOISE)


def _best_trial(try_out: Callable[[Transforms], _Trial]) -> _Trial:
    """Add transformations one by one, for as long as one clearly helps."""
    best = try_out(Transforms())
    while unused := [name for name, is_used in best.allowed._asdict().items() if not is_used]:
        wider = [try_out(best.allowed._replace(**{name: True})) for name in unused]
        rival = min(wider, key=lambda trial: trial.error)
        if rival.error > _CLEAR_GAIN * best.error:
            break
        best = rival
    return best


def _clearance(level: Level) -> Pixels:
    return distance_to(~np.pad(level.usable, _MARGIN))


def _has_sources(level: Level) -> bool:
    return bool(np.count_nonzero(_clearance(level) > RADIUS + 3) >= _LEAST_SOURCES)


def _scene_of(crop: Crop, level: Level) -> Warpable:
    features = crop.pyramid.features(level.number).astype(np.float32)
    features[..., 3] /= 4  # texture changes with scale, so it may only hint
    features = np.pad(features, ((_MARGIN, _MARGIN), (_MARGIN, _MARGIN), (0, 0)))
    clearance, near = _clearance(level), np.pad(dilate(level.hole, RADIUS - 1), _MARGIN)
    wanted, kinds = kinds_of(np.pad(level.strokes, _MARGIN), near, clearance > RADIUS + 3)
    visible = np.pad(~level.unknown, _MARGIN).astype(np.float32)
    return Warpable(features, visible, clearance, wanted, kinds, 0.0)


def _peel(scene: Warpable, hole: Mask, trial: _Trial, rng: np.random.Generator) -> WarpField:
    """Fill the hole from its outline inwards, comparing only what is visible so far."""
    field, (allowed, symmetry, _) = WarpField.empty(scene), trial
    if symmetry.error < _TRUE_REPEAT * symmetry.contrast:
        field.follow(symmetry.warp, symmetry.centre)
    depth = distance_to(scene.visible > 0)
    for reached in range(0, int(min(depth[hole].max(), sum(hole.shape))) + 1, _PEEL):
        front = (depth <= reached) & (distance_to(hole & (depth > reached)) <= RADIUS)
        search(field, scene._replace(wanted=scene.wanted * front), allowed, rng, iterations=6)
        _vote(field, scene, hole & (depth <= reached + _PEEL))
    return field


def _vote(field: WarpField, scene: Warpable, region: Mask) -> None:
    ballot = Ballot(scene.features, np.zeros_like(scene.kinds), 1.0, 0.0, _BRIGHTNESS_ONLY)
    pixels = np.argwhere(region)
    medians = median_votes(field, ballot, pixels, float(RADIUS))
    voted = ~np.isnan(medians[:, 0])
    scene.features[tuple(pixels[voted].T)] = medians[voted]
    scene.visible[tuple(pixels[voted].T)] = 1


def _rendered(crop: Crop, field: WarpField, level: Level) -> Pixels:
    """Vote on the crop's own pixels, one beyond the hole, and blend away the step there."""
    crop.forget()
    colour, peak = crop.colour.copy(), peak_of(crop.colour)
    box = Box.around(crop.hole).padded(1, crop.hole.shape)
    hole, known = crop.hole[box.slices], crop.known[box.slices]
    region = dilate(hole, 1)
    pixels = np.argwhere(region) + box[:2]
    strokes = np.zeros_like(crop.hole, np.uint8) if crop.strokes is None else crop.strokes.copy()
    shifts = np.full(colour.shape[2], peak / 255, np.float32)
    ballot = Ballot(colour, strokes, float(1 << level.number), float(_MARGIN), shifts)
    medians = median_votes(field, ballot, pixels, _LAST_REACH)
    for stroke in [*strokes_in_hole(crop), 0]:
        unvoted = np.isnan(medians[:, 0]) & ((strokes[tuple(pixels.T)] == stroke) | (stroke == 0))
        if unvoted.any():
            sources = crop.usable & (strokes == stroke) if stroke else crop.usable
            medians[unvoted] = colour[tuple(nearest_in(sources, pixels[unvoted]).T)]
    filled, voted = colour[box.slices], colour[box.slices].copy()
    voted[region] = np.rint(medians.clip(0, peak))
    steps = []
    for axis, (first, second) in enumerate(NEIGHBOURS):
        leaving, entering = hole[first] & known[second], known[first] & hole[second]
        points = np.argwhere(leaving | entering)
        is_leaving = leaving[tuple(points.T)][:, None]
        outer = tuple((points + is_leaving * np.eye(2, dtype=int)[axis]).T)
        excess = to_levels(filled[outer]) - to_levels(voted[outer])
        steps.append(Steps(points, np.where(is_leaving, excess, -excess)).without_edges())
    filled[hole] = voted[hole]
    close_seams(filled, hole, steps[0], steps[1])
    return colour
