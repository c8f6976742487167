"""Giving another shot of the same place the query's exposure and white balance."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.images.regions import blur_known

_BLACK = 8.0  # levels: keeps the noise of dark pixels out of the logarithms
_MOST_GAMMA = 1.6
_STRAY = 0.1  # in the logarithm: a pixel that the curves miss by this much counts a quarter
_PLAIN = 0.02  # a spread of logarithms too small to tell the contrast by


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


def exposed(srgb: Bytes, curves: Bytes) -> Bytes:
    return cv2.LUT(srgb, curves)
