"""Decoding a picture file into upright pixels of its own depth.

Pillow reads every header, and the pixels of 8-bit files. It would reduce deeper files to 8 bits
in silence, so those go to their format's own decoder.
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from scenefill.arrays import Pixels
from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.files import printable
from scenefill.images.colour import (
    convert,
    peak_of,
    profile_for_primaries,
    to_16_bits,
    usable_profile,
)
from scenefill.images.header import open_file, open_picture
from scenefill.images.metadata import read_metadata, read_orientation
from scenefill.images.picture import Picture, picture_from, upright
from scenefill.images.resizing import resize
from scenefill.images.tiff_reading import bytes_a_pixel, decode_tiff, is_beyond_pillow, is_cmyk

_BAND_PIXELS = 1 << 20
# The decoders' measured peaks, for 8 bits and for more. None is the size of Pillow's own picture.
_BYTES_A_PIXEL = {"PNG": (None, 16), "WEBP": (18, 18), "AVIF": (14, 62), "HEIF": (12, 16)}

# These log every oddity of a file, and whatever matters is raised as well.
logging.getLogger("imagecodecs").setLevel(logging.ERROR)
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


def read_picture(path: Path, max_megapixels: float = MAX_MEGAPIXELS, name: str = "") -> Picture:
    """Read a file's first frame. CMYK becomes sRGB, a palette RGB, and fewer than 8 bits 8."""
    with (
        open_file(path) as file,
        open_picture(file, name or printable(path), max_megapixels) as image,
    ):
        return decode(image, file)


def decode(image: Image.Image, file: BinaryIO, reduction: int = 1) -> Picture:
    """Decode a picture that `open_picture` has opened from `file`.

    With a `reduction`, each square of so many pixels a side becomes one. That is done band by
    band, so that the picture is in memory at its full size only once.
    """
    if image.format == "PNG":
        image.load()  # EXIF may follow the pixels
    orientation = read_orientation(image)
    metadata = read_metadata(image, orientation)
    decoder = _deep_decoder(image, file)
    is_upright = not decoder and image.format == "TIFF"  # the one format that Pillow turns itself
    if decoder:
        stored = _reduced(decoder(file), reduction)
    elif reduction == 1:
        stored = _decode_with_pillow(image)
    else:
        stored = np.vstack([_reduced(band, reduction) for band in _bands_of(image, reduction)])
    profile = metadata.profile or profile_for_primaries(
        image.info.get("nclx_profile", {}).get("color_primaries")
    )
    if is_cmyk(image):
        stored, profile = _from_cmyk(stored, profile), None
    picture = picture_from(stored if is_upright else upright(stored, orientation))
    return replace(
        picture,
        metadata=replace(metadata, profile=usable_profile(profile, picture.colour.shape[2])),
        # libheif turns the pixels, and keeps the orientation under another name.
        orientation=image.info.get("original_orientation") or orientation,
    )


def bytes_to_decode(image: Image.Image, file: BinaryIO) -> float:
    """Estimate, from above, the memory that decoding a large picture to a small size takes."""
    is_deep = _deep_decoder(image, file) is not None
    in_pillow = 1 if image.mode in ("1", "L", "P") else 4
    if image.format in ("JPEG", "MPO"):
        # A progressive file is held whole, as 16-bit coefficients, even for a small draft.
        per_pixel = 0.5 + (2 * len(image.getbands()) if image.info.get("progressive") else 0)
    elif image.format == "TIFF":
        # A file with one strip, or that must be turned, is held twice.
        per_pixel = bytes_a_pixel(image) if is_deep else 2 * in_pillow
    else:
        plain, deep = _BYTES_A_PIXEL.get(image.format or "", (in_pillow, in_pillow))
        per_pixel = deep if is_deep else plain or in_pillow
    return per_pixel * image.width * image.height


def pixels_of(image: Image.Image) -> Pixels:
    """Return the grey or RGB pixels, and any alpha, of a picture that the caller has opened."""
    if image.mode.startswith("I;16"):
        return np.asarray(image).astype(np.uint16)
    if image.mode in ("I", "F"):
        return np.asarray(image)
    pixels = _decode_with_pillow(image)
    return _from_cmyk(pixels, image.info.get("icc_profile")) if image.mode == "CMYK" else pixels


def _decode_with_pillow(image: Image.Image) -> Pixels:
    if image.mode == "CMYK":
        return np.asarray(image)
    if image.mode == "LAB":
        return np.asarray(image.convert("RGB"))
    mode = "L" if image.mode in ("1", "L", "LA", "La") or _has_grey_palette(image) else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _has_grey_palette(image: Image.Image) -> bool:
    palette = image.getpalette() if image.mode in ("P", "PA") else None
    return palette is not None and palette[0::3] == palette[1::3] == palette[2::3]


def _bands_of(image: Image.Image, multiple: int) -> Iterator[Pixels]:
    image.load()  # which may turn it
    rows = multiple * (_BAND_PIXELS // (multiple * image.width) + 1)
    for top in range(0, image.height, rows):
        yield _decode_with_pillow(image.crop((0, top, image.width, min(top + rows, image.height))))


def _reduced(pixels: Pixels, reduction: int) -> Pixels:
    if reduction == 1:
        return pixels
    return resize(pixels, tuple(math.ceil(side / reduction) for side in pixels.shape[:2]))


def _deep_decoder(image: Image.Image, file: BinaryIO) -> Callable[[BinaryIO], Pixels] | None:
    """Return the decoder for a file that Pillow would not read whole, or else None."""
    if image.format == "PNG":
        bits = _content(file, 25)[24]
        # Pillow also misses the transparent value of grey PNGs with fewer than 8 bits.
        if bits == 16 or (image.mode in ("1", "L") and image.has_transparency_data):
            return lambda file: imagecodecs.png_decode(_content(file))
    elif image.format == "TIFF":
        if is_beyond_pillow(image):
            return decode_tiff
    elif image.format == "HEIF":
        if image.info.get("bit_depth", 8) > 8:
            return _decode_heif
    elif image.format == "AVIF" and (bits := _avif_depth(_content(file, 1 << 16))) > 8:
        peak = (1 << bits) - 1
        return lambda file: to_16_bits(imagecodecs.avif_decode(_content(file), index=0), peak)
    return None


def _decode_heif(file: BinaryIO) -> Pixels:
    import pillow_heif

    heif = pillow_heif.open_heif(_content(file), convert_hdr_to_8bit=False)
    return np.array(heif)  # a copy, since some versions free the pixels along with `heif`


def _content(file: BinaryIO, size: int = -1) -> bytes:
    file.seek(0)
    return file.read(size)


def _avif_depth(start: bytes) -> int:
    """Read the depth from the flags of the AV1 configuration box."""
    box = start.find(b"av1C")
    flags = start[box + 6] if box >= 0 else 0
    return 8 if not flags & 0x40 else 12 if flags & 0x20 else 10


def _from_cmyk(stored: Pixels, profile: bytes | None) -> Pixels:
    """Convert the four inks, and keep any alpha after them."""
    if usable_profile(profile, 4):
        colour = convert(stored[..., :4], profile, None, 3)
    else:  # inks are taken as ideal filters
        paper = ~stored[..., :4]
        colour = np.rint(paper[..., :3] * (paper[..., 3:] / np.float32(peak_of(stored))))
    return np.dstack([colour.astype(stored.dtype), stored[..., 4:]])
