"""The colour space that a file names without an ICC profile: by CICP code points or a gamma."""

from functools import lru_cache
from typing import Any, NamedTuple

import cv2
import imagecodecs
import numpy as np

from scenefill.arrays import Floats, Pixels
from scenefill.images.colour import peak_of, srgb_curve

Primaries = tuple[float, ...]  # x and y of white, red, green and blue

D65 = (0.3127, 0.3290)
# These numbers are those of ITU-T H.273.
PRIMARIES: dict[int, Primaries] = {
    1: (*D65, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060),  # sRGB
    5: (*D65, 0.640, 0.330, 0.290, 0.600, 0.150, 0.060),  # PAL
    6: (*D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),  # NTSC
    9: (*D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),  # BT.2020
    11: (0.314, 0.351, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),  # DCI-P3
    12: (*D65, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),  # Display P3
}
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}  # viewers show the other curves as sRGB's
_HDR = {16: "PQ", 18: "HLG"}

_WHITE = 203  # cd/m², of a white page in an HDR picture (ITU-R BT.2408)
_KNEE = 0.6  # of white: lighter tones are compressed to make room for the highlights
_BAND_PIXELS = 1 << 20


class ColourSpace(NamedTuple):
    primaries: Primaries = PRIMARIES[1]
    gamma: float | None = None  # None is the curve of sRGB
    hdr: str | None = None  # "PQ" or "HLG"


ADOBE_RGB = ColourSpace((*D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 563 / 256)


def from_code_points(primaries: int, transfer: int) -> ColourSpace:
    usual = PRIMARIES[9 if transfer in _HDR else 1]
    return ColourSpace(PRIMARIES.get(primaries, usual), _GAMMAS.get(transfer), _HDR.get(transfer))


@lru_cache(maxsize=16)
def profile_for(space: ColourSpace, channels: int) -> bytes | None:
    """Return the ICC profile of a space that is not HDR, or None if it passes for sRGB."""
    is_plain = channels == 1 or np.allclose(space.primaries, PRIMARIES[1], rtol=0, atol=0.011)
    if is_plain and abs((space.gamma or 2.2) - 2.2) < 0.05:
        return None
    white, *others = ((x, y, 1.0) for x, y in np.reshape(space.primaries, (4, 2)).tolist())
    options: dict[str, Any] = (
        {"gamma": space.gamma} if space.gamma else {"transferfunction": srgb_curve()}
    )
    if channels == 3:
        options["primaries"] = sum(others, ())
    try:
        made = imagecodecs.cms_profile(
            "rgb" if channels == 3 else "gray", whitepoint=white, **options
        )
    except (RuntimeError, ValueError):  # the numbers describe no colour space
        return None
    return made[:24] + bytes(12) + made[36:]  # with no date, so that every run writes the same


def tone_mapped(colour: Pixels, space: ColourSpace) -> Pixels:
    """Return an HDR picture in sRGB. One that is nowhere lighter than white is left as it looks."""
    signal = np.linspace(0, 1, peak_of(colour) + 1)
    light = (_pq_light if space.hdr == "PQ" else _hlg_light)(signal).astype(np.float32)
    to_srgb = np.linalg.solve(_to_xyz(PRIMARIES[1]), _to_xyz(space.primaries))
    luminance = _to_xyz(space.primaries)[1:2]

    def shown(pixels: Pixels) -> Floats:
        linear = light[pixels] if pixels.shape[2] == 3 else light[pixels].repeat(3, axis=2)
        if space.hdr == "HLG":  # it holds the scene's light, which a screen of 1000 cd/m² shows so
            linear *= 1000 * cv2.transform(linear, luminance)[..., None] ** 0.2
        return cv2.transform(linear, to_srgb / _WHITE).clip(min=0)

    step = max(colour.shape) // 512 + 1
    lightest = float(np.quantile(shown(colour[::step, ::step]).max(axis=2), 0.9999))
    excess = max((lightest - _KNEE) / (1 - _KNEE), 1)
    mapped, rows = np.empty_like(colour), _BAND_PIXELS // colour.shape[1] + 1
    for top in range(0, len(colour), rows):
        linear = shown(colour[top : top + rows])
        # Reinhard's curve on the lightest channel, so that hues stay. It maps `excess` to 1.
        peak = np.maximum(np.maximum.reduce(cv2.split(linear)), _KNEE)
        over = (peak - _KNEE) / (1 - _KNEE)
        linear *= ((_KNEE + (1 - _KNEE) * over * (1 + over / excess**2) / (1 + over)) / peak)[
            ..., None
        ]
        encoded = _encoded(linear[..., : colour.shape[2]].clip(max=1))
        mapped[top : top + rows] = np.rint(encoded * peak_of(colour))
    return mapped


def _pq_light(signal: Floats) -> Floats:
    """SMPTE ST 2084, in cd/m²."""
    root = signal ** (32 / 2523)
    return 10_000 * ((root - 107 / 128).clip(min=0) / (2413 / 128 - 2392 / 128 * root)) ** (
        8192 / 1305
    )


def _hlg_light(signal: Floats) -> Floats:
    """ITU-R BT.2100, from 0 to 1."""
    upper = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(signal <= 0.5, signal**2 / 3, upper)


def _encoded(linear: Floats) -> Floats:
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def _to_xyz(primaries: Primaries) -> Floats:
    x, y = np.reshape(primaries, (4, 2)).T
    white, colours = np.hsplit(np.array([x, y, 1 - x - y]) / y, [1])
    return colours * np.linalg.solve(colours, white).T


def in_full_range(colour: Pixels) -> Pixels:
    """Stretch the narrow range of video, in which black is 16 and white 235 of 256."""
    peak = peak_of(colour)
    levels = (np.arange(peak + 1) * 256 / (peak + 1) - 16) / 219
    return np.rint(peak * levels.clip(0, 1)).astype(colour.dtype)[colour]
