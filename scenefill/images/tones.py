"""Black-and-white and toned pictures, such as sepia ones, whose colour follows from brightness."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.images.resizing import fitted, reduce_hole, resize

_SIZE = 128  # px
_BANDS = 16  # of brightness
_NOISE = 4.0  # levels: how far nearly all pixels may be from their tone
_STRONGEST = 60.0  # levels between a tone's channels; with more it is a plain sky or a lawn
_LEAST_RANGE = 60  # levels: a flatter picture may have other colours at other brightnesses


def tones_of(srgb: Bytes, hole: Mask | None = None) -> Bytes | None:
    """Return the colour of each grey level, as `toned` takes it, or None for a colour picture."""
    shape = fitted(srgb.shape, _SIZE)
    small = resize(srgb, shape)
    known = np.ones(shape, np.bool_) if hole is None else ~reduce_hole(hole, shape)
    grey = cv2.cvtColor(small, cv2.COLOR_RGB2GRAY)[known].astype(np.float32)
    if not len(grey) or np.ptp(grey) < _LEAST_RANGE:
        return None
    tints, bands = small[known] - grey[:, None], (grey * _BANDS // 256).astype(int)
    used = np.flatnonzero(counts := np.bincount(bands))
    middles, *means = (np.bincount(bands, each)[used] / counts[used] for each in (grey, *tints.T))
    levels = np.arange(256)
    table = np.column_stack([np.interp(levels, middles, each) for each in means])
    misses = np.abs(tints - table[grey.astype(int)]).max(axis=1)
    if np.quantile(misses, 0.997) > _NOISE or np.ptp(table, axis=1).max() > _STRONGEST:
        return None
    return np.rint(levels[:, None] + table).clip(0, 255).astype(np.uint8)[None]


def toned(srgb: Bytes, tones: Bytes | None) -> Bytes:
    """Return a picture in these tones. With None, it keeps its colours."""
    if tones is None:
        return srgb
    return cv2.LUT(cv2.cvtColor(cv2.cvtColor(srgb, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB), tones)


GREYS = np.arange(256, dtype=np.uint8).repeat(3).reshape(1, 256, 3)
