"""Turning a field into pixels: each patch over a pixel votes for what its match has there."""

from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Mask, Shape
from scenefill.images.regions import copy_where
from scenefill.kernels import kernel
from scenefill.patches.distance import CHANNELS, PATCH
from scenefill.patches.field import Field
from scenefill.patches.pasting import UNFILLED


def _bell(sigma: float) -> Floats:
    """A patch's vote weighs most in its middle."""
    side = np.exp(-((np.arange(PATCH) - (PATCH - 1) / 2) ** 2) / (2 * sigma**2))
    return np.outer(side, side).astype(np.float32)


NOISE = 1000.0  # a patch error that nobody sees
WIDE_BELL, _NARROW_BELL = _bell(3), _bell(2)
_ASTRAY = np.float32(0.03) ** np.arange(8, dtype=np.float32)  # by pixels off the profile


class Voters(NamedTuple):
    field: Field
    weights: Floats  # one for each patch; 0 has no vote
    profile: Bytes  # each pixel's distance from a stroke, up to a few: a vote should keep it
    has_strokes: bool


def average(features: Bytes, hole: Mask, voters: Voters, shifts: Floats | None = None) -> None:
    """Replace the hole, in place, by the mean of its votes. Each patch may shift its features."""
    sums, totals = np.zeros(features.shape, np.float32), np.zeros(hole.shape, np.float32)
    if voters.has_strokes:
        _add_guided_votes(features, voters, WIDE_BELL, sums, totals)
    else:
        rows, row_sums = features.reshape(len(hole), -1), sums.reshape(len(hole), -1)
        _add_votes(rows, row_sums, totals, voters, WIDE_BELL, WIDE_BELL.repeat(CHANNELS, axis=1))
    take_means(sums, totals, hole, features)
    if shifts is not None:
        copy_where(
            hole,
            cv2.add(features, _mean_shifts(shifts, voters, hole.shape), dtype=cv2.CV_8U),
            features,
        )


def _mean_shifts(shifts: Floats, voters: Voters, shape: Shape) -> Floats:
    """A shift is the same all over its patch, so its votes are a blur."""
    stride, side = voters.field.stride, np.sqrt(np.diag(WIDE_BELL))
    sums, totals = np.zeros((*shape, CHANNELS), np.float32), np.zeros(shape, np.float32)
    totals[::stride, ::stride] = voters.weights
    sums[::stride, ::stride] = voters.weights[..., None] * shifts
    spread = {"anchor": (PATCH - 1, PATCH - 1), "borderType": cv2.BORDER_CONSTANT}
    sums, totals = (cv2.sepFilter2D(each, -1, side, side, **spread) for each in (sums, totals))
    return sums / np.maximum(totals, np.float32(1e-30))[..., None]


def winners(hole: Mask, voters: Voters) -> Ints:
    """Return for each pixel the patch whose vote weighs most, numbering those with any weight."""
    numbers, heaviest = np.full(hole.shape, UNFILLED, np.int32), np.zeros(hole.shape, np.float32)
    _find_winners(voters, _NARROW_BELL, heaviest, numbers)
    return numbers


@kernel
def _weight(voters: Voters, bell: Floats, i: int, j: int, down: int, right: int) -> np.float32:
    (match, _, stride), weights, profile, _ = voters
    here = np.int32(profile[i * stride + down, j * stride + right])
    there = np.int32(profile[match[i, j, 0] + down, match[i, j, 1] + right])
    return weights[i, j] * bell[down, right] * _ASTRAY[abs(here - there)]


@kernel
def _add_guided_votes(
    features: Bytes, voters: Voters, bell: Floats, sums: Floats, totals: Floats
) -> None:
    match, _, stride = voters.field
    for i in range(match.shape[0]):
        for j in range(match.shape[1]):
            for down in range(PATCH if voters.weights[i, j] > 0 else 0):
                votes, y = features[match[i, j, 0] + down, match[i, j, 1] :], i * stride + down
                for right in range(PATCH):
                    weight, x = _weight(voters, bell, i, j, down, right), j * stride + right
                    for channel in range(CHANNELS):
                        sums[y, x, channel] += weight * np.float32(votes[right, channel])
                    totals[y, x] += weight


@kernel
def _add_votes(
    features: Bytes, sums: Floats, totals: Floats, voters: Voters, bell: Floats, by_byte: Floats
) -> None:
    """With no strokes to keep to, and rows that are flat, a patch's row is a few vectors."""
    match, _, stride = voters.field
    for i in range(match.shape[0]):
        for j in range(match.shape[1]):
            weight, x = voters.weights[i, j], j * stride
            for down in range(PATCH if weight > 0 else 0):
                votes = features[match[i, j, 0] + down, CHANNELS * match[i, j, 1] :]
                y = i * stride + down
                row, total, shares = sums[y, CHANNELS * x :], totals[y, x:], by_byte[down]
                for byte in range(len(shares)):
                    row[byte] += weight * shares[byte] * np.float32(votes[byte])
                for right in range(PATCH):
                    total[right] += weight * bell[down, right]


@kernel
def take_means(sums: Floats, totals: Floats, hole: Mask, features: Bytes) -> None:
    for y in range(hole.shape[0]):
        for x in range(hole.shape[1]):
            if hole[y, x] and totals[y, x] > 0:
                for channel in range(CHANNELS):
                    features[y, x, channel] = int(sums[y, x, channel] / totals[y, x] + 0.5)


@kernel
def _find_winners(voters: Voters, bell: Floats, heaviest: Floats, numbers: Ints) -> None:
    stride, number = voters.field.stride, 0
    for i in range(voters.weights.shape[0]):
        for j in range(voters.weights.shape[1]):
            if voters.weights[i, j] > 0:
                for down in range(PATCH):
                    for right in range(PATCH):
                        y, x = i * stride + down, j * stride + right
                        weight = _weight(voters, bell, i, j, down, right)
                        if weight >= heaviest[y, x]:
                            heaviest[y, x], numbers[y, x] = weight, number
                number += 1
