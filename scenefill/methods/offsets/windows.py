"""Offsets that continue the hole's own outline, which the statistics of the whole may miss.

Each of a few windows on the outline is compared with every other place, as a donor's context is.
This matters most under perspective, where a pattern's period changes across the picture.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from scenefill.arrays import Box, Floats, Ints
from scenefill.images.regions import dilate, distance_to
from scenefill.methods.offsets.statistics import Offset
from scenefill.patches.crop import Crop
from scenefill.patches.features import any_in_blocks, level_for

_PIXELS = 24_000  # of the crop, at the level of the search
_WINDOWS = 16
_OFFSETS_A_WINDOW = 3
_WIDTH = 0.35  # a window's standard deviation, in radii of the hole
_LEAST_SEEN, _LEAST_COVERED = 0.5, 0.7  # shares of a window's context and of its hole
_APART = 3  # px between two offsets of one window


def outline_offsets(crop: Crop, rng: np.random.Generator) -> Iterator[Offset]:
    search = _WindowSearch(crop)
    for centre in _spread_out(search.outline, rng):
        yield from search.best_for(centre)


def _spread_out(points: Ints, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield some of the points, each as far as possible from those before."""
    gaps = rng.random(len(points)) + 1e9
    for _ in range(min(_WINDOWS, len(points))):
        point = points[gaps.argmax()]
        gaps = np.minimum(gaps, np.hypot(*(points - point).T))
        yield point


class _WindowSearch:
    def __init__(self, crop: Crop) -> None:
        level = self._level = level_for(crop.hole.size, _PIXELS)
        hole = self._hole = any_in_blocks(crop.hole, level)
        known, usable = (~any_in_blocks(~mask, level) for mask in (crop.known, crop.usable))
        self.outline = np.argwhere(dilate(hole, 1) & known)
        self._sigma = max(_WIDTH * np.sqrt(np.count_nonzero(hole) / np.pi), 3)
        self._radius = int(2 * self._sigma)
        self._nearness = known * np.exp(-distance_to(hole) / np.float32(max(self._sigma / 2, 2)))
        # Values about zero keep float32's rounding small.
        planes = self._planes = np.moveaxis(crop.pyramid.features(level), 2, 0) - np.float32(100)
        self._size = tuple(fft.next_fast_len(side + self._radius, real=True) for side in hole.shape)
        terms = np.stack([*planes, (planes**2).sum(axis=0), np.ones_like(planes[0])])
        self._source = fft.rfft2(terms * usable, self._size)

    def best_for(self, centre: Ints) -> Iterator[Offset]:
        box = Box(*centre, *(centre + 1)).padded(self._radius, self._hole.shape)
        rows, columns = np.ogrid[box.slices]
        squares = (rows - centre[0]) ** 2 + (columns - centre[1]) ** 2
        bell = np.exp(-squares / (2 * self._sigma**2)).astype(np.float32)
        weight = bell * self._nearness[box.slices]
        errors = self._errors(box, weight / weight.sum(), bell * self._hole[box.slices])
        witnesses = np.argwhere(weight > weight.max() / 4) + box[:2]
        for _ in range(_OFFSETS_A_WINDOW):
            y, x = np.unravel_index(errors.argmin(), self._size)
            if np.isinf(errors[y, x]):
                return
            errors[max(y - _APART, 0) : y + _APART + 1, max(x - _APART, 0) : x + _APART + 1] = (
                np.inf
            )
            place = (centre - box[:2] + (y, x)) % self._size
            yield Offset(self._level, place - centre, witnesses)

    def _errors(self, box: Box, weight: Floats, inside: Floats) -> Floats:
        """Return the context's mean squared error at each place that also covers the hole."""
        wanted = self._planes[:, box.top : box.bottom, box.left : box.right]
        squares = (wanted**2).sum(axis=0)
        kernels = np.stack(
            [*(-2 * weight * wanted), weight, weight * squares, inside / inside.sum()]
        )
        spectra = fft.fft(fft.rfft(kernels, self._size[1]), self._size[0], axis=1).conj()
        usable = self._source[5]
        products = [
            (self._source * spectra[:6]).sum(axis=0),
            usable * spectra[4],
            usable * spectra[6],
        ]
        total, seen, covered = fft.irfft2(np.stack(products), self._size)
        fits = (seen > _LEAST_SEEN) & (covered > _LEAST_COVERED)
        return np.where(fits, total.clip(min=0) / np.maximum(seen * covered, 0.1), np.inf)
