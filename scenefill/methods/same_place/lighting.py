"""Giving another shot of the same place the query's light.

One set of curves matches the exposure and the white balance. In other weather that is not enough,
so the shot is also split into a few regions, such as sky, wall and lawn. Each gets the mean colour
and the contrast that the query has in the same pixels (Tai, Jia and Tang 2005).
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.special import softmax

from scenefill.arrays import Bytes, Floats, Ints, Mask
from scenefill.images.colour import to_lab
from scenefill.images.regions import blur_known
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.methods.same_place.agreement import outline_in

_BLACK = 8.0  # levels: keeps the noise of dark pixels out of the logarithms
_MOST_GAMMA = 1.6
_STRAY = 0.1  # in the logarithm: a pixel that the curves miss by this much counts a quarter
_PLAIN = 0.02  # a spread of logarithms too small to tell the contrast by

_REGIONS, _ROUNDS = 5, 8  # of k-means
_SMALL, _LARGE = 112, 768  # px: the sizes at which regions are found, and at most outlined
_UNITS = np.array([16, 7, 7, 0.7, 0.3, 1.2], np.float32)  # L*a*b*, log texture, height and width
_SPECK = 2.0  # in L*a*b*: no region's colours are taken to vary less
_LEAST_SEEN = 30  # pixels of a region: with as many, half of its correction is made
_GAINS = (0.25, 2.0)
_ONLY_THERE = 3.0  # times as strong
_SAME_LIGHT = 6.0  # levels: regions that all differ by less need no correction


@dataclass(frozen=True)
class _Regions:
    places: Floats  # a small map of each region's log odds, by position alone
    colours: Floats  # each one's mean L*a*b*
    whiteners: Floats  # and the matrix that gives its colours unit variance
    corrections: Floats  # its gain, and its offset in each channel

    def corrected(self, srgb: Bytes) -> Bytes:
        shape = fitted(srgb.shape, _LARGE)
        lab, odds = to_lab(resize(srgb, shape)), resize(self.places, shape).copy()
        for number, (mean, whitener) in enumerate(zip(self.colours, self.whiteners, strict=True)):
            white = cv2.transform(lab, np.column_stack([whitener, -whitener @ mean]))
            odds[..., number] -= 2 * np.log1p(np.einsum("yxc,yxc->yx", white, white) / 2)
        gain, *offsets = cv2.split(softmax(odds, axis=2) @ self.corrections)
        size = srgb.shape[1::-1]
        gain = cv2.resize(gain, size)
        channels = zip(cv2.split(srgb), offsets, strict=True)
        return cv2.merge(
            [cv2.add(gain * c, cv2.resize(offset, size), dtype=cv2.CV_8U) for c, offset in channels]
        )


@dataclass(frozen=True)
class Lighting:
    """Relights what a shot shows in one box of the query, at any size."""

    curves: Bytes
    regions: _Regions | None

    def __call__(self, laid: Bytes) -> Bytes:
        exposed = cv2.LUT(laid, self.curves)
        return self.regions.corrected(exposed) if self.regions else exposed


def lighting_for(query: Bytes, laid: Bytes, where: Mask) -> Lighting:
    """Compare an aligned shot with the query, in the pixels in which both show the place."""
    curves, shape = exposure_curves(query, laid, where), fitted(laid.shape, _SMALL)
    wanted, shown = resize(query, shape), resize(cv2.LUT(laid, curves), shape)
    seen, lab = ~reduce_hole(~where, shape), to_lab(shown)
    labels = _split(lab)
    masks = [labels == number for number in np.unique(labels)]
    # A region whose outline only the shot has is a passer-by, who must not be painted over.
    pair = (lab, _ONLY_THERE * to_lab(wanted))
    outlines = [[outline_in(each, mask, seen) for each in pair] for mask in masks]
    used = [mask & seen & (a <= b) for mask, (a, b) in zip(masks, outlines, strict=True)]
    corrections = np.array([_correction(wanted[each], shown[each]) for each in used], np.float32)
    changes = [
        np.abs(shown[mask] * (gain - 1) + offsets).mean(axis=0).max()
        for mask, (gain, *offsets) in zip(masks, corrections, strict=True)
    ]
    if max(changes) < _SAME_LIGHT or len(masks) < 2:
        return Lighting(curves, None)
    shares = np.dstack([cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 2) for mask in masks])
    spreads = np.array([np.cov(lab[m].T, bias=True) + _SPECK**2 * np.eye(3) for m in masks])
    colours = np.array([lab[mask].mean(axis=0) for mask in masks])
    whiteners = np.linalg.inv(np.linalg.cholesky(spreads))
    places = np.log(shares + 1e-4) + np.log(np.linalg.det(whiteners)).astype(np.float32) / 2
    return Lighting(curves, _Regions(places, colours, whiteners, corrections))


def _split(lab: Floats) -> Ints:
    """Number a picture's regions, by k-means on colour, texture and position."""
    ranges = cv2.morphologyEx(lab[..., 0], cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    texture = np.log(cv2.medianBlur(ranges, 5) + 2)
    y, x = np.indices(lab.shape[:2], np.float32) / max(lab.shape)
    points = np.dstack([cv2.medianBlur(lab, 5), texture, y, x]).reshape(-1, len(_UNITS)) / _UNITS
    along = (points - points.mean(axis=0)) @ np.linalg.eigh(np.cov(points.T, bias=True))[1][:, -1]
    labels = np.argsort(np.argsort(along, kind="stable")) * _REGIONS // len(points)
    for _ in range(_ROUNDS):
        means = np.array([points[labels == number].mean(axis=0) for number in np.unique(labels)])
        labels = (np.square(means).sum(axis=1) - 2 * points @ means.T).argmin(axis=1)
    return labels.reshape(lab.shape[:2])


def _correction(wanted: Bytes, shown: Bytes) -> Floats:
    """Return the gain and the offsets of one region. Medians keep a passer-by out of them."""
    if not len(wanted):
        return np.array([1.0, 0, 0, 0])
    gaps = wanted.astype(np.float32) - shown
    misses = np.abs(gaps - np.median(gaps, axis=0)).sum(axis=1)
    usual = misses <= 3 * np.median(misses)
    spreads = [each[usual].mean(axis=1).std() + 2 for each in (wanted, shown)]
    gain, trust = (
        np.clip(spreads[0] / spreads[1], *_GAINS),
        len(wanted) / (len(wanted) + _LEAST_SEEN),
    )
    offsets = np.median(wanted[usual] - gain * shown[usual], axis=0)
    return np.array([1 + trust * (gain - 1), *(trust * offsets)])


def exposure_curves(query: Bytes, laid: Bytes, where: Mask) -> Bytes:
    """Return a table for `cv2.LUT` that maps an aligned shot's levels onto the query's.

    Each channel has a gain, and all share a gamma. Pixels that stay far off lose their weight, so
    a passer-by in either picture has no effect.
    """
    wanted, shown = (
        np.log(blur_known(each.astype(np.float32), where, 2)[where][::5] + _BLACK)
        for each in (query, laid)
    )
    gamma, offsets = 1.0, np.median(wanted - shown, axis=0)
    for narrowing in (3, 2, 1, 1):
        misses = np.square(wanted - gamma * shown - offsets).mean(axis=1)
        weights = (1 + misses / (narrowing * _STRAY) ** 2) ** -2
        weights /= weights.sum()
        means = [weights @ each for each in (wanted, shown)]
        # The ratio of spreads, unlike a regression, does not flatten a shot that is a little off.
        spreads = [
            (weights @ np.square(each - mean)).mean() + _PLAIN**2
            for each, mean in zip((wanted, shown), means, strict=True)
        ]
        gamma = float(np.clip(np.sqrt(spreads[0] / spreads[1]), 1 / _MOST_GAMMA, _MOST_GAMMA))
        offsets = means[0] - gamma * means[1]
    levels = np.exp(gamma * np.log(np.arange(256)[:, None] + _BLACK) + offsets) - _BLACK
    return np.rint(levels).clip(0, 255).astype(np.uint8)[None]
