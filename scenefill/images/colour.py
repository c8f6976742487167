"""Bit depths, ICC colour spaces and L*a*b*."""

import io
from functools import cache, lru_cache
from typing import Any

import cv2
import imagecodecs
import numpy as np
from PIL import ImageCms

from scenefill.arrays import Bytes, Floats, Pixels

_SPACES = {1: "gray", 3: "rgb", 4: "cmyk"}  # by number of channels
_RELATIVE_COLORIMETRIC = 1
_BLACK_POINT_COMPENSATION = 0x2000
_D65 = (0.3127, 0.3290, 1.0)


def peak_of(pixels: Pixels) -> int:
    """Return the value of white."""
    return int(np.iinfo(pixels.dtype).max)


def to_bytes(pixels: Pixels) -> Bytes:
    if pixels.dtype == np.uint8:
        return pixels
    return cv2.convertScaleAbs(pixels, alpha=1 / 257).reshape(pixels.shape)


def as_seen(pixels: Pixels) -> Bytes:
    """Return pixels in 8 bits and with no alpha, by laying them on white."""
    pixels = to_bytes(pixels)
    if pixels.shape[2] % 2:
        return pixels
    colour = pixels[..., :-1]
    alpha = np.repeat(pixels[..., -1:], colour.shape[2], axis=2)
    return ~cv2.multiply(~colour, alpha, scale=1 / 255).reshape(colour.shape)


def to_16_bits(samples: Pixels, peak: float) -> Pixels:
    """Scale samples of any type, in which `peak` is white."""
    if peak == 65535 and samples.dtype == np.uint16:
        return samples
    scaled = np.nan_to_num(samples.astype(np.float32) * np.float32(65535 / peak))
    return np.rint(scaled.clip(0, 65535)).astype(np.uint16)


def to_levels(pixels: Pixels) -> Floats:
    """Return float32 pixels from 0 to 255, whatever their depth."""
    return np.multiply(pixels, 255 / peak_of(pixels), dtype=np.float32)


def from_levels(levels: Floats, dtype: np.dtype[Any]) -> Pixels:
    peak = np.iinfo(dtype).max
    scaled = levels * np.float32(peak / 255)
    return np.rint(np.clip(scaled, 0, peak, out=scaled), out=scaled).astype(dtype)


def to_lab(srgb: Bytes) -> Floats:
    """Return float32 L*a*b*, with L* from 0 to 100."""
    lab = cv2.cvtColor(srgb, cv2.COLOR_RGB2Lab)
    return cv2.transform(lab.astype(np.float32), _LAB_FROM_BYTES)


_LAB_FROM_BYTES = np.array([[100 / 255, 0, 0, 0], [0, 1, 0, -128], [0, 0, 1, -128]], np.float32)


def to_srgb(colour: Pixels, profile: bytes | None) -> Bytes:
    """Return grey, RGB or CMYK pixels of any depth as 8-bit sRGB. CMYK needs a profile."""
    if profile is not None:
        return to_bytes(convert(colour, profile, None, 3))
    srgb = to_bytes(colour)
    return srgb if srgb.shape[2] == 3 else cv2.cvtColor(srgb, cv2.COLOR_GRAY2RGB)


def convert(colour: Pixels, source: bytes | None, target: bytes | None, channels: int) -> Pixels:
    """Convert between two ICC profiles, at the same depth. No profile means sRGB or its grey."""
    if source is None and target is None:
        if colour.shape[2] == channels:
            return colour
        code = cv2.COLOR_RGB2GRAY if channels == 1 else cv2.COLOR_GRAY2RGB
        return cv2.cvtColor(colour, code).reshape(*colour.shape[:2], channels)
    converted = imagecodecs.cms_transform(
        np.ascontiguousarray(colour[..., 0] if colour.shape[2] == 1 else colour),
        source or _plain_profile(colour.shape[2]),
        target or _plain_profile(channels),
        colorspace=_SPACES[colour.shape[2]],
        outcolorspace=_SPACES[channels],
        intent=_RELATIVE_COLORIMETRIC,
        flags=_BLACK_POINT_COMPENSATION,
    )
    return converted.reshape(*colour.shape[:2], channels)


@lru_cache(maxsize=16)
def usable_profile(profile: bytes | None, channels: int) -> bytes | None:
    """Return the profile, unless viewers would ignore it: damaged, or for other channels."""
    if profile is None:
        return None
    try:
        space = ImageCms.ImageCmsProfile(io.BytesIO(profile)).profile.xcolor_space
        if space.strip().lower() != _SPACES[channels]:
            return None
        convert(np.zeros((2, 2, channels), np.uint8), profile, None, 3)
    except (OSError, ValueError, RuntimeError):
        return None
    return profile


@lru_cache(maxsize=16)
def differs_from_srgb(profile: bytes | None, channels: int) -> bool:
    """Tell whether dropping a profile would change how the pixels look."""
    if profile is None:
        return False
    steps = np.linspace(0, 255, 6).astype(np.uint8)
    chart = np.stack(np.meshgrid(*[steps] * channels), axis=-1).reshape(6, -1, channels)
    return bool(np.abs(convert(chart, profile, None, channels).astype(int) - chart).max() > 2)


@cache
def _plain_profile(channels: int) -> bytes:
    if channels == 3:
        return imagecodecs.cms_profile("srgb")
    return imagecodecs.cms_profile("gray", whitepoint=_D65, transferfunction=srgb_curve())


def srgb_curve() -> Floats:
    """Return the light of evenly spaced sRGB values."""
    encoded = np.linspace(0, 1, 1024, dtype=np.float32)
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def straightened(colour: Pixels, alpha: Pixels) -> Pixels:
    """Return colour and alpha in one array, given colour that was multiplied by that alpha."""
    straight = np.rint(colour * (np.float32(peak_of(alpha)) / np.maximum(alpha, 1)))
    return np.dstack([straight.clip(max=peak_of(alpha)).astype(alpha.dtype), alpha])
