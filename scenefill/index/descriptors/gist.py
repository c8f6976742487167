"""The scene descriptor: gist and colour in 4×4 cells (Hays and Efros 2007, section 3).

A descriptor is 528 bytes: the cells row by row, each with 30 gist values (fine scales first, six
orientations each) and its mean L*, a* and b*. The scales are fixed, so that all shards agree.
They are such that, between two random photos, the gist adds about twice as much to the squared
distance as the colour does.

The gist is oriented edge energy at several scales (Oliva and Torralba 2001). Stored descriptors
depend on every constant here, so changing one needs a new format version.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from scipy import fft

from scenefill.arrays import Bytes, Floats, Ints, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.images.colour import to_lab
from scenefill.images.resizing import resize
from scenefill.index.descriptors.scan import Nearest, halves_of, nearest_rows

SIDE = 128  # px: every picture is squeezed to this square
ORIENTATIONS = 6
FREQUENCIES = tuple(0.3 / 1.85**scale for scale in range(5))  # cycles a pixel

_PADDED = 160  # the mirrored margin keeps one side of the picture from ringing into the other
_WINDOWS = (80, 40, 40, 20, 20)  # for each scale, the side of the spectrum that its filters pass
_RADIAL_WIDTH, _ANGULAR_WIDTH = 0.38, 0.38  # Gaussian; in the centre frequency, and in radians
_LIGHTING_BLUR = 6.0  # px
_CONTRAST_FLOOR = 0.2  # keeps noise in flat areas from being raised to full contrast

GRID = 4
CELLS = GRID * GRID
CELL_LENGTH = len(FREQUENCIES) * ORIENTATIONS + 3
LENGTH = CELLS * CELL_LENGTH

_GIST_SCALE = 170.0  # bytes for each unit of the root of energy
_COLOUR_SCALE = 1.8  # bytes for each unit of L*a*b*
_COLOUR_ZERO = (0, 128, 128)

PARAMETERS = {
    "side": SIDE,
    "grid": GRID,
    "scales": len(FREQUENCIES),
    "orientations": ORIENTATIONS,
    "gist_scale": _GIST_SCALE,
    "colour_scale": _COLOUR_SCALE,
    "length": LENGTH,
}


@dataclass(frozen=True)
class MaskedDescriptor:
    """A query's descriptor, and how much of each cell is known."""

    vector: Bytes
    weights: Ints  # known pixels in each cell; whole numbers keep distances, and so ties, exact


class SceneDescriptor:
    name, stored_as, column, length = "gist", "gist", "vector", LENGTH
    packed = staticmethod(halves_of)

    def describe(self, srgb: Bytes) -> Bytes:
        return _describe(resize(srgb, (SIDE, SIDE)), None)

    def probe(self, srgb: Bytes, hole: Mask) -> MaskedDescriptor:
        """The filters reach across the hole, so it is first filled smoothly, which adds no edge."""
        shape = (SIDE, SIDE)
        square = resize(fill_smoothly(srgb, hole), shape)
        known = resize((~hole).astype(np.float32), shape).clip(0, 1)
        weights = np.ceil(_cell_means(known[None])[:, 0] * (SIDE // GRID) ** 2 - 1e-3)
        if not weights.any():  # the known pixels are too few to survive reducing
            weights += 1
        return MaskedDescriptor(_describe(square, known), weights.astype(np.int64))

    def nearest(
        self, packed: Bytes, ids: Ints, probes: Sequence[MaskedDescriptor], count: int
    ) -> Nearest:
        vectors = np.array([probe.vector for probe in probes])
        weights = np.array([probe.weights for probe in probes]).repeat(CELL_LENGTH, axis=1)
        return nearest_rows(packed, ids, vectors, weights, count)

    def distance(self, probe: MaskedDescriptor, total: int) -> float:
        """Return a sum as the mean squared difference of one value, whatever the hole's size."""
        return total / (int(probe.weights.sum()) * CELL_LENGTH)


def _describe(square: Bytes, known: Floats | None) -> Bytes:
    grey = cv2.cvtColor(square, cv2.COLOR_RGB2GRAY).astype(np.float32)
    energy = np.hstack([_known_means(maps, known) for maps in edge_energy(grey)])
    colour = _known_means(np.moveaxis(to_lab(square), 2, 0), known)
    cells = np.hstack([np.sqrt(energy) * _GIST_SCALE, colour * _COLOUR_SCALE + _COLOUR_ZERO])
    return np.rint(cells).clip(0, 255).astype(np.uint8).ravel()


def _known_means(maps: Floats, known: Floats | None) -> Floats:
    """Average each map over the known part of each cell."""
    if known is None:
        return _cell_means(maps)
    weight = resize(known, maps.shape[1:])[None] + np.float32(1e-6)
    return _cell_means(maps * weight) / _cell_means(weight)


def _cell_means(maps: Floats) -> Floats:
    """Return cells × maps."""
    count, side, _ = maps.shape
    stacked = cv2.resize(maps.reshape(-1, side), (GRID, count * GRID), interpolation=cv2.INTER_AREA)
    return stacked.reshape(count, CELLS).T


class _Scale(NamedTuple):
    bins: Ints  # orientations × window × window, into the flattened spectrum
    gains: Floats


def edge_energy(grey: Floats) -> list[Floats]:
    """Return an orientations × n × n map of energy for each scale, from SIDE × SIDE levels.

    A filter passes only a small window of the spectrum, and moving that window to the origin does
    not change the magnitude of the response. So each inverse transform is a small one.
    """
    margin = (_PADDED - SIDE) // 2
    padded = cv2.copyMakeBorder(_even_contrast(grey), *[margin] * 4, cv2.BORDER_REFLECT)
    spectrum = fft.fft2(padded, norm="forward").ravel()
    maps = []
    for bins, gains in _filter_bank():
        response = fft.ifft2(spectrum[bins] * gains, norm="forward", overwrite_x=True)
        rim = margin * bins.shape[1] // _PADDED
        maps.append(np.abs(response[:, rim:-rim, rim:-rim]))
    return maps


def _even_contrast(grey: Floats) -> Floats:
    """Remove slow changes of lighting, and bring local contrast to about 1."""

    def blurred(values: Floats) -> Floats:
        return cv2.GaussianBlur(values, (25, 25), _LIGHTING_BLUR, borderType=cv2.BORDER_REFLECT)

    detail = np.log1p(grey)
    detail -= blurred(detail)
    return detail / (_CONTRAST_FLOOR + np.sqrt(blurred(detail * detail)))


@cache
def _filter_bank() -> list[_Scale]:
    return [_filters(*scale) for scale in zip(FREQUENCIES, _WINDOWS, strict=True)]


def _filters(frequency: float, window: int) -> _Scale:
    angles = (np.arange(ORIENTATIONS) * np.pi / ORIENTATIONS)[:, None, None]
    radius = frequency * _PADDED
    steps = np.arange(window) - window // 2
    rows = np.rint(radius * np.sin(angles)).astype(int) + steps[:, None]
    columns = np.rint(radius * np.cos(angles)).astype(int) + steps
    radial = (np.hypot(rows, columns) / radius - 1) / _RADIAL_WIDTH
    angular = np.angle(np.exp(1j * (np.arctan2(rows, columns) - angles))) / _ANGULAR_WIDTH
    gains = np.exp(-(radial**2 + angular**2) / 2)
    gains *= (np.maximum(abs(rows), abs(columns)) < _PADDED // 2) & ((rows != 0) | (columns != 0))
    # Sample the response in the middle of each reduced pixel, so that the cells stay centred.
    middle = (_PADDED / window - 1) / 2
    gains = gains * np.exp(2j * np.pi * middle * (rows + columns) / _PADDED)
    return _Scale(rows % _PADDED * _PADDED + columns % _PADDED, gains.astype(np.complex64))
