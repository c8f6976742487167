"""Search and vote in both directions, at one size (Simakov et al. 2008).

The target's patches are matched in the source, so that it shows nothing new: coherence. The
source's patches are matched in the target, so that it leaves nothing out: completeness.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Mask, Shape
from scenefill.kernels import kernel
from scenefill.patches.distance import CHANNELS, PATCH, patches_within
from scenefill.patches.field import (
    ANYWHERE,
    UNMATCHED,
    Field,
    Rules,
    draw_missing,
    empty_field,
    improve,
    patches_of,
)
from scenefill.patches.synthesis import PULL
from scenefill.patches.voting import NOISE, WIDE_BELL, take_means

HALF = PATCH // 2  # from a patch's top left pixel to its middle

_LOST = 50_000  # a patch with a larger error goes back to what the photo had there
_DENSE_PIXELS = 30_000  # a larger picture uses every other patch


class Source(NamedTuple):
    """The photo at one level."""

    features: Bytes
    usable: Mask  # the patches that the target may copy
    wanted: Mask  # and those that it should hold
    is_in_place: bool = False  # the target is this photo with some changes, and lies where it does


class Pairs(NamedTuple):
    """Matched patches, each of which votes for the source's pixels in the target."""

    here: Ints  # in the target: rows and columns
    there: Ints  # in the source
    weight: Floats

    def joined(self, other: Pairs) -> Pairs:
        return Pairs._make(map(np.concatenate, zip(self, other, strict=True)))

    def middles(self, level: int) -> tuple[Floats, Floats]:
        """Return the middles of the patches, here and there, at full size."""
        return (self.here + HALF) * 2.0**level, (self.there + HALF) * 2.0**level

    def only(self, chosen: Mask) -> Pairs:
        return Pairs(self.here[chosen], self.there[chosen], self.weight[chosen])


class Bidirectional:
    """A target in the making, and its two fields. At first each patch matches its own place."""

    def __init__(self, source: Source, features: Bytes) -> None:
        self.source, self.features = source, features
        self.patches = patches_of(features, patches_within(np.ones(self.shape, np.bool_)))
        self._usable = patches_of(source.features, source.usable)
        self._wanted = patches_of(source.features, source.wanted)
        stride = 1 if source.usable.size < _DENSE_PIXELS else 2
        self.forward = empty_field(self.patches, stride)
        self.backward = empty_field(self._wanted, stride)
        for field in (self.forward, self.backward):
            field.match[:] = corners_of(field)

    @property
    def shape(self) -> Shape:
        return self.features.shape[:2]

    def warped(self, origins: Floats) -> Bidirectional:
        """Return a target whose every pixel comes from that row and column of this one."""
        features = cv2.remap(
            self.features,
            np.ascontiguousarray(origins[..., ::-1], np.float32),
            None,
            cv2.INTER_CUBIC,
            borderMode=cv2.BORDER_REPLICATE,
        )
        new = Bidirectional(self.source, features)
        middles = np.minimum(corners_of(new.forward) + HALF, np.subtract(new.shape, 1))
        new._start_from(_matches_at(self, origins[middles[..., 0], middles[..., 1]] - HALF))
        return new

    def doubled(self, source: Source, shape: Shape) -> Bidirectional:
        """Return this target at the next finer level, where the fields' offsets are doubled."""
        features = cv2.resize(self.features, None, fx=2, fy=2)[: shape[0], : shape[1]]
        new = Bidirectional(source, np.ascontiguousarray(features))
        places = (corners_of(new.forward) + HALF) / 2 - HALF
        new._start_from(2 * (_matches_at(self, places) + HALF) - HALF)
        return new

    def _start_from(self, matches: Floats) -> None:
        """Take these forward matches, and turn them round for the backward field."""
        self.forward.match[:] = np.rint(matches).clip(
            0, np.subtract(self.source.usable.shape, PATCH)
        )
        corners, stride = corners_of(self.forward), self.backward.stride
        nodes, rests = np.divmod(self.forward.match, stride)
        self.backward.match[:] = -1
        self.backward.match[nodes[..., 0], nodes[..., 1]] = corners - rests

    def search(self, rng: np.random.Generator, iterations: int, *, both_ways: bool) -> None:
        pull = self.source.is_in_place * PULL / max(self.shape)
        ways = [
            (self.forward, self.patches, self._usable, Rules(pull=pull)),
            (self.backward, self._wanted, self.patches, ANYWHERE),
        ]
        for field, own, other, rules in ways[: 1 + both_ways]:
            draw_missing(field, own, other, rng)
            improve(field, own, other, rng, rules, iterations=iterations)
        if self.source.is_in_place:
            self._restore_the_lost()

    def _restore_the_lost(self) -> None:
        """Beside a strange object the least bad match is a wild one, so keep what was there."""
        here, _, errors = _matched(self.forward)
        lost = here[(errors > _LOST) & self.source.usable[tuple(here.T)]]
        self.forward.match[tuple((lost // self.forward.stride).T)] = lost

    def coherence_votes(self) -> Pairs:
        here, there, errors = _matched(self.forward)
        return Pairs(here, there, (1 + errors / NOISE) ** -0.5)

    def completeness_votes(self, weight: float) -> Pairs:
        """These count however badly they match, since that is what the target lacks."""
        there, here, errors = _matched(self.backward)
        return Pairs(here, there, np.full_like(errors, weight))

    def vote(self, pairs: Pairs) -> None:
        sums = np.zeros((*self.shape, CHANNELS + 1), np.float32)
        _add_votes(self.source.features, pairs, WIDE_BELL, sums)
        take_means(sums, sums[..., -1].copy(), np.ones(self.shape, np.bool_), self.features)

    def distance(self, completeness: float) -> float:
        """Return the bidirectional distance, as last searched (Barnes et al. 2009, equation 5)."""
        return float(
            _matched(self.forward)[2].mean() + completeness * _matched(self.backward)[2].mean()
        )


def corners_of(field: Field) -> Ints:
    """Return the top left pixel of each of a field's own patches."""
    return np.moveaxis(np.indices(field.error.shape, np.int32), 0, 2) * field.stride


def _matches_at(target: Bidirectional, places: Floats) -> Floats:
    """Return the matches of patches at any places, by the offset of the nearest that has one."""
    match, _, stride = target.forward
    last = np.subtract(target.shape, PATCH) // stride
    nodes = np.rint(places / stride).astype(np.int32).clip(0, last)
    return match[nodes[..., 0], nodes[..., 1]] + places - nodes * stride


def _matched(field: Field) -> tuple[Ints, Ints, Floats]:
    index = np.flatnonzero(field.error != UNMATCHED)
    own = np.column_stack(np.divmod(index, field.error.shape[1])).astype(np.int32) * field.stride
    errors = field.error.take(index).astype(np.float32)
    return own, field.match.reshape(-1, 2).take(index, axis=0), errors


@kernel
def _add_votes(features: Bytes, pairs: Pairs, bell: Floats, sums: Floats) -> None:
    here, there, weights = pairs
    for index in range(len(weights)):
        for down in range(PATCH):
            votes = features[there[index, 0] + down, there[index, 1] :]
            totals = sums[here[index, 0] + down, here[index, 1] :]
            for right in range(PATCH):
                weight = weights[index] * bell[down, right]
                for channel in range(CHANNELS):
                    totals[right, channel] += weight * np.float32(votes[right, channel])
                totals[right, CHANNELS] += weight
