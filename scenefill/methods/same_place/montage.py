"""Filling a hole from several registered shots at once (Agarwala et al. 2004).

Each plane of each shot is a proposal, and a multi-label cut gives every pixel of the hole to one of
them. Poisson blending then hides the seams.
"""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Mask, Pixels
from scenefill.blend.cut import NEIGHBOURS
from scenefill.blend.expansion import Montage, Move, expand, neighbours_in
from scenefill.blend.seams import Steps, close_seams
from scenefill.images.colour import to_lab, to_levels
from scenefill.images.regions import copy_where, dilate, distance_to
from scenefill.images.resizing import reduce_hole, resize, scaled
from scenefill.methods.same_place.agreement import detail_of
from scenefill.methods.same_place.occluders import Palette
from scenefill.methods.same_place.proposals import Proposal
from scenefill.query.context import Context

UNFILLED, KNOWN = -1, -2  # in the place of a proposal's number

_SLIVER = 0.02  # of the hole
_NODES = 20_000  # at most, in the cut
_MISFIT = 0.3  # a pixel's cost for each level by which its proposal misses the outline nearby
_BLUR = 2.0  # and for each time that its shot is enlarged
_STRAYING = 20.0  # and for plainly differing from all other shots
_BESIDE_AN_OCCLUDER, _OCCLUDER_REACH = 10.0, 0.03  # which fades over this share of the longer side
_UNLIKE = 0.25  # of those costs count for shots of other days, which a patchwork would garble
_AGREES, _DIFFERS = 8.0, 16.0  # in L*a*b*


def choose_proposals(context: Context, proposals: Sequence[Proposal]) -> Ints:
    """Return each pixel's proposal. Where no shot shows the background, it is UNFILLED."""
    if not proposals:
        return np.where(context.hole, UNFILLED, KNOWN).astype(np.int16)
    shape = scaled(context.hole.shape, min(np.sqrt(_NODES / np.count_nonzero(context.hole)), 1))
    hole = reduce_hole(context.hole, shape)
    pictures = [
        resize(each, shape) for each in (*(proposal.laid for proposal in proposals), context.srgb)
    ]
    usable, straying = _compare_shots(proposals, pictures, hole)
    costs = straying * _STRAYING
    for cost, proposal in zip(costs, proposals, strict=True):
        cost += _MISFIT * _misfit(context, proposal, shape) + _BLUR * max(proposal.zoom - 1, 0)
        if proposal.occluded.any():  # some of an occluder may have been missed
            distance = resize(distance_to(proposal.occluded), shape) / max(context.frame)
            cost += _BESIDE_AN_OCCLUDER * np.exp(-distance / _OCCLUDER_REACH)
    if not any(proposal.is_alike for proposal in proposals):
        costs *= _UNLIKE

    # The pixels along the outline take part, but keep the last label, which is the query's own.
    open_ = hole & usable.any(axis=0)
    nodes = open_ | (dilate(open_, 1) & ~hole)
    is_open, costs = open_[nodes], np.where(usable, costs, np.inf)[:, nodes].astype(np.float32)
    stacked = cv2.cvtColor(np.vstack(pictures), cv2.COLOR_RGB2RGBA)
    shifts = np.array([(number * shape[0], 0) for number in range(len(pictures))], np.int32)
    montage = Montage(stacked, np.argwhere(nodes).astype(np.int32), neighbours_in(nodes), shifts)
    shot_of = np.array([proposal.shot for proposal in proposals])
    while True:
        allowed = [np.flatnonzero(is_open & np.isfinite(cost)).astype(np.int32) for cost in costs]
        moves = [Move(number, own, costs[number, own]) for number, own in enumerate(allowed)]
        first = np.where(is_open, costs.argmin(axis=0), len(proposals))
        chosen, _ = expand(montage, first, np.where(is_open, costs.min(axis=0), 0), moves, cycles=2)
        # A sliver is not worth a credit, nor the reading of an original, if other shots have it.
        shots, counts = np.unique(shot_of[chosen[is_open]], return_counts=True)
        if len(shots) < 2 or counts.min() > _SLIVER * counts.sum():
            break
        is_least = shot_of == shots[counts.argmin()]
        if not np.isfinite(costs[~is_least][:, is_open]).any(axis=0).all():
            break
        costs[is_least] = np.inf
    labels = np.full(shape, UNFILLED, np.int16)
    labels[open_] = chosen[is_open]
    return enlarged_labels(labels, context.hole)


def enlarged_labels(labels: Ints, hole: Mask) -> Ints:
    """Bring labels to a hole's own size."""
    grown = np.where(labels == KNOWN, cv2.dilate(labels, np.ones((3, 3), np.uint8)), labels)
    large = cv2.resize(grown, hole.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    return np.where(hole, np.maximum(large, UNFILLED), KNOWN).astype(np.int16)


def _misfit(context: Context, proposal: Proposal, shape: tuple[int, int]) -> Floats:
    """Return how far a proposal's edges are from the query's, in the nearest context."""
    seen = proposal.usable & ~context.hole
    gap = np.abs(detail_of(proposal.laid, seen) - detail_of(context.srgb, seen)).mean(axis=2)
    weight = seen * np.exp(-context.distance / (0.02 * max(context.frame)))
    sums = resize(np.dstack([gap * weight, weight]).astype(np.float32), shape)
    # Wider and wider windows carry the outline's values ever deeper into the hole.
    sigmas = (max(shape) / 32, max(shape) / 12, max(shape) / 4)
    spread = sum(cv2.blur(cv2.blur(sums, k), k) for k in ((int(2.4 * s) | 1,) * 2 for s in sigmas))
    spread += 1e-3 * sums.mean(axis=(0, 1)) + 1e-9
    return spread[..., 0] / spread[..., 1]


def _compare_shots(
    proposals: Sequence[Proposal], pictures: list[Bytes], hole: Mask
) -> tuple[Mask, Floats]:
    """Return where each proposal is usable, and the share of the other shots that differ from it.

    Between two shots that share settles nothing, so colours that the query lacks count double.
    """
    *labs, query = (cv2.GaussianBlur(to_lab(each), (0, 0), 1) for each in pictures)
    usable = np.array([~reduce_hole(~proposal.usable, hole.shape) for proposal in proposals])
    possible = np.array([~reduce_hole(~proposal.possible, hole.shape) for proposal in proposals])
    possible &= ~usable.any(axis=0)
    # In other light, a shot differs from the rest everywhere, which is no sign of a stranger.
    noises = [max(1, 2 * proposal.usual_gap / _AGREES) for proposal in proposals]

    def gaps_to_other_shots(number: int) -> Iterator[Floats]:
        for shot in sorted({proposal.shot for proposal in proposals} - {proposals[number].shot}):
            own = [other for other, proposal in enumerate(proposals) if proposal.shot == shot]
            steps = [(labs[number] - labs[n]) / max(noises[number], noises[n]) for n in own]
            gaps = np.linalg.norm(steps, axis=3)
            yield np.where(usable[own] | possible[own], gaps, np.inf).min(axis=0)

    palette, straying = Palette(query, ~hole), np.zeros(usable.shape, np.float32)
    confirmed = np.zeros_like(usable)
    for number in range(len(proposals)):
        against, voters = np.zeros((2, *hole.shape), np.float32)
        for gap in gaps_to_other_shots(number):
            voters += np.isfinite(gap)
            against += np.isfinite(gap) * np.interp(gap, (_AGREES, _DIFFERS), (0, 1))
            confirmed[number] |= possible[number] & (gap < _AGREES)
        share = against / np.maximum(voters, 1) * (1 + palette.foreignness(labs[number]))
        straying[number] = cv2.dilate(share.astype(np.float32), np.ones((3, 3), np.uint8))
    return usable | confirmed, straying


def paste_proposals(colour: Pixels, labels: Ints, proposals: dict[int, Pixels]) -> None:
    """Copy each proposal to its pixels, in place, and close the steps between all that meet."""
    for number, proposal in proposals.items():
        copy_where(labels == number, proposal, colour)
    steps = []
    for axis, (first, second) in enumerate(NEIGHBOURS):
        before, after = labels[first], labels[second]
        points = np.argwhere((before != after) & (before != UNFILLED) & (after != UNFILLED))
        here, there = tuple(points.T), tuple((points + np.eye(2, dtype=int)[axis]).T)
        # The step across a seam should be what the proposals on its two sides have there.
        wanted = np.zeros((len(points), colour.shape[2]), np.float32)
        sides = (labels[here] >= 0).astype(np.float32) + (labels[there] >= 0)
        for number, proposal in proposals.items():
            is_own = (labels[here] == number) | (labels[there] == number)
            wanted += (is_own / sides)[:, None] * (
                to_levels(proposal[there]) - to_levels(proposal[here])
            )
        excess = to_levels(colour[there]) - to_levels(colour[here]) - wanted
        steps.append(Steps(points, excess).without_edges())
    close_seams(colour, labels >= 0, steps[0], steps[1])
