"""The gist of a scene: oriented edge energy at several scales (Oliva and Torralba 2001).

Stored descriptors depend on every constant here. Changing one needs a new format version.
"""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from scipy import fft

from scenefill.arrays import Floats, Ints

SIDE = 128  # px: every picture is squeezed to this square
ORIENTATIONS = 6
FREQUENCIES = tuple(0.3 / 1.85**scale for scale in range(5))  # cycles a pixel

_PADDED = 160  # the mirrored margin keeps one side of the picture from ringing into the other
_WINDOWS = (80, 40, 40, 20, 20)  # for each scale, the side of the spectrum that its filters pass
_RADIAL_WIDTH, _ANGULAR_WIDTH = 0.38, 0.38  # Gaussian; in the centre frequency, and in radians
_LIGHTING_BLUR = 6.0  # px
_CONTRAST_FLOOR = 0.2  # keeps noise in flat areas from being raised to full contrast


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
