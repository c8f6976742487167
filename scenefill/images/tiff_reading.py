"""Decoding the kinds of TIFF that Pillow misreads or does not know."""

from typing import Any, BinaryIO

import cv2
import numpy as np
import tifffile
from PIL import Image
from PIL.ExifTags import Base
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from scenefill.arrays import Pixels
from scenefill.images.colour import peak_of, to_16_bits
from scenefill.images.header import TiffHeader

_COLOURS = {
    PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3, PHOTOMETRIC.CIELAB: 3, PHOTOMETRIC.SEPARATED: 4,
}  # fmt: skip
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_NEWER_COMPRESSIONS = (COMPRESSION.WEBP, COMPRESSION.JPEGXL, COMPRESSION.JPEG2000, COMPRESSION.PNG)


def is_beyond_pillow(image: Image.Image) -> bool:
    tags = image.getexif()
    return (
        isinstance(image, TiffHeader)
        or np.max(tags.get(Base.BitsPerSample, 1)) > 8
        or tags.get(Base.Compression) in _NEWER_COMPRESSIONS
    )


def is_cmyk(image: Image.Image) -> bool:
    if isinstance(image, TiffHeader):
        return image.getexif().get(Base.PhotometricInterpretation) == PHOTOMETRIC.SEPARATED
    return image.mode == "CMYK"


def bytes_a_pixel(image: Image.Image) -> int:
    """Return the peak of `decode_tiff`. Plain RGB and grey are used as read; all else is scaled."""
    tags = image.getexif()
    samples, bits = tags.get(Base.SamplesPerPixel, 1), np.max(tags.get(Base.BitsPerSample, 1))
    is_plain = (
        bits in (8, 16)
        and np.max(tags.get(Base.SampleFormat, 1)) == 1
        and tags.get(Base.PhotometricInterpretation) in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
        and Base.ExtraSamples not in tags
    )
    return int(samples * (bits // 4 if is_plain else 16 + bits // 8))


def decode_tiff(file: BinaryIO, number: int) -> Pixels:
    """Return a page as grey, RGB or CMYK, followed by straight alpha if it has any."""
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        page = tiff.pages[number].aspage()
        if page.photometric not in _COLOURS:
            raise ValueError(f"a TIFF in {page.photometric.name} colour cannot be read")
        samples, palette = page.asarray(), page.colormap
    samples = np.moveaxis(samples, 0, -1) if page.axes.startswith("S") else np.atleast_3d(samples)
    count = _COLOURS[page.photometric]
    if page.photometric == PHOTOMETRIC.PALETTE:
        colour = palette.T[samples[..., 0]]
    elif page.photometric == PHOTOMETRIC.CIELAB:
        colour = _from_lab(samples[..., :3])
    else:
        colour = _scaled(samples[..., :count], page)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        colour = ~colour
    for index, kind in enumerate(page.extrasamples, count):
        if kind in _ALPHAS:
            alpha = _scaled(samples[..., index, None], page).astype(colour.dtype)
            if kind == EXTRASAMPLE.ASSOCALPHA:
                straight = np.rint(colour * (np.float32(peak_of(alpha)) / np.maximum(alpha, 1)))
                colour = straight.clip(max=peak_of(alpha)).astype(alpha.dtype)
            return np.dstack([colour, alpha])
    return colour


def _scaled(samples: Pixels, page: Any) -> Pixels:
    """Return 8 or 16 bits. Wider numbers have no agreed white, so take the first that fits."""
    if samples.dtype.kind in "ub" and page.bitspersample <= 16:
        is_byte = page.bitspersample == 8
        return samples if is_byte else to_16_bits(samples, (1 << page.bitspersample) - 1)
    lightest = float(np.nanmax(samples))
    if samples.dtype.kind == "f" and lightest < 16:  # white is 1, and highlights may exceed it
        return to_16_bits(samples, 1)
    return to_16_bits(samples, next((p for p in (255, 65535) if lightest <= p), lightest))


def _from_lab(samples: Pixels) -> Pixels:
    signed = samples[..., 1:].astype(f"i{samples.itemsize}") / 256 ** (samples.itemsize - 1)
    lab = np.dstack([samples[..., 0] * (100 / peak_of(samples)), signed]).astype(np.float32)
    return to_16_bits(cv2.cvtColor(lab, cv2.COLOR_Lab2RGB), 1)
