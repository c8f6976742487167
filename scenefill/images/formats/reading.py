"""Decoding a picture file into upright pixels of its own depth.

Pillow reads every header, and the pixels of 8-bit files. It would reduce deeper files to 8 bits
in silence, so those go to their format's own decoder.
"""

import io
import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from scenefill.arrays import Pixels
from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.files import printable
from scenefill.images.colour import convert, peak_of, usable_profile
from scenefill.images.formats.colour_spaces import in_full_range, profile_for, tone_mapped
from scenefill.images.formats.decoders import decoder_for, loaded_jpeg, whole
from scenefill.images.formats.describing import colour_space_of, complete_info, losses_of, origin_of
from scenefill.images.formats.guarding import guarded
from scenefill.images.formats.header import open_file, open_picture
from scenefill.images.formats.tiff import bytes_a_pixel, is_cmyk
from scenefill.images.metadata.inherited import read_metadata, read_orientation
from scenefill.images.metadata.regions import regions_turned
from scenefill.images.metadata.sidecars import NO_SIDECARS, Sidecars, sidecars_of
from scenefill.images.picture import Picture, picture_from, upright
from scenefill.images.resizing import resize

_BAND_PIXELS = 1 << 20
# The decoders' peaks, for 8 bits and for more. None is the size of Pillow's own picture.
_BYTES_A_PIXEL = {
    "PNG": (None, 16), "WEBP": (18, 18), "AVIF": (14, 62), "HEIF": (12, 16), "JXL": (60, 60),
    "JPEG2000": (24, 40), "PSD": (40, 40), "RAW": (24, 24),
}  # fmt: skip

# These log every oddity of a file, and whatever matters is raised as well.
logging.getLogger("imagecodecs").setLevel(logging.ERROR)
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


def read_picture(path: Path, max_megapixels: float = MAX_MEGAPIXELS, name: str = "") -> Picture:
    """Read a file's first frame. CMYK becomes sRGB, a palette RGB, and fewer than 8 bits 8."""
    with open_file(path) as file:
        return read_file(file, name or printable(path), max_megapixels, sidecars_of(path))


def read_file(
    file: BinaryIO,
    name: str,
    max_megapixels: float,
    sidecars: Sidecars = NO_SIDECARS,
    *,
    trusts_none: bool = False,
) -> Picture:
    read = partial(_read, name, max_megapixels, sidecars)
    return guarded(read, file, name, trusts_none=trusts_none)


def check_upload(file: BinaryIO, name: str, max_megapixels: float) -> None:
    """Refuse a file for its header, or because it crashes its decoder. Other faults show later."""
    guarded(partial(_try_decoding, name, max_megapixels), file, name, trusts_none=True)


def _try_decoding(name: str, max_megapixels: float, file: BinaryIO) -> None:
    with open_picture(file, name, max_megapixels) as image, suppress(Exception):
        decode(image, file)


def _read(name: str, max_megapixels: float, sidecars: Sidecars, file: BinaryIO) -> Picture:
    with open_picture(file, name, max_megapixels) as image:
        picture = decode(image, file, sidecar=sidecars.xmp)
        notices = (*picture.notices, *losses_of(image, file), *sidecars.notices)
        return replace(picture, notices=notices)


def decode(
    image: Image.Image, file: BinaryIO, reduction: int = 1, sidecar: bytes | None = None
) -> Picture:
    """Decode a picture that `open_picture` has opened from `file`.

    With a `reduction`, each square of so many pixels a side becomes one. That is done band by
    band, so that the picture is in memory at its full size only once.
    """
    if image.info.get("was_jpeg"):  # a JPEG XL that gives the JPEG back, with its profile
        with suppress(RuntimeError, ValueError):
            inner = io.BytesIO(imagecodecs.jpegxl_decode_jpeg(whole(file)))
            return decode(Image.open(inner, formats=["JPEG"]), inner, reduction, sidecar)
    notices = list(image.info.get("notices", ()))
    if image.format == "PNG":
        image.load()  # EXIF may follow the pixels
    elif image.format in ("JPEG", "MPO"):
        image, notice = loaded_jpeg(image, file)
        notices += [notice] if notice else []
    elif image.info.get("has_profile"):
        notices.append("the ICC profile of a JPEG XL cannot be read, so it is taken as sRGB")
    complete_info(image, file)
    described = _Description(image, file, sidecar)
    if decoder := decoder_for(image, file):
        stored = _reduced(decoder(), reduction)
    elif reduction == 1:
        stored = _decode_with_pillow(image)
    else:
        stored = np.vstack([_reduced(band, reduction) for band in _bands_of(image, reduction)])
    is_upright = not decoder and image.format == "TIFF"  # the one format that Pillow turns itself
    return described.picture(stored, notices, is_upright=is_upright)


def from_pillow(image: Image.Image) -> Picture:
    """Return a picture that a caller has opened or made, by what Pillow knows of it."""
    image.load()  # which turns a TIFF, and takes its orientation away
    return _Description(image, None).picture(_pixels_of(image), [], is_upright=False)


class _Description:
    """All about a picture but its pixels. It is taken first, since decoding changes the tags."""

    def __init__(
        self, image: Image.Image, file: BinaryIO | None, sidecar: bytes | None = None
    ) -> None:
        self._orientation = image.info.get("turned_by") or read_orientation(image)
        self._metadata = read_metadata(image, self._orientation, sidecar)
        self._is_narrow = bool(image.info.get("is_narrow"))
        self._space, self._is_cmyk = colour_space_of(image), is_cmyk(image)
        self._origin = origin_of(image, file)
        # libheif turns the pixels, and keeps the orientation under another name.
        self._turned_by = image.info.get("original_orientation") or self._orientation

    def picture(self, stored: Pixels, notices: list[str], *, is_upright: bool) -> Picture:
        space, profile = self._space, self._metadata.profile
        if self._is_cmyk:
            stored, space, profile = _from_cmyk(stored, profile), None, None
        picture = picture_from(stored if is_upright else upright(stored, self._orientation))
        colour = in_full_range(picture.colour) if self._is_narrow else picture.colour
        if space and space.hdr:
            colour, profile = tone_mapped(colour, space), None
            notices.append(f"is HDR ({space.hdr}), and was tone-mapped to sRGB")
        elif space:
            profile = profile_for(space, colour.shape[2])
        metadata = replace(self._metadata, profile=usable_profile(profile, colour.shape[2]))
        metadata = regions_turned(metadata, self._turned_by, picture.shape)
        return Picture(colour, picture.alpha, metadata, self._turned_by, self._origin, (*notices,))


def bytes_to_decode(image: Image.Image, file: BinaryIO) -> float:
    """Estimate, from above, the memory that decoding a large picture to a small size takes."""
    is_deep = decoder_for(image, file) is not None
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


def _pixels_of(image: Image.Image) -> Pixels:
    """Return the grey, RGB or CMYK pixels, and any alpha, of a picture that a caller has."""
    if image.mode.startswith("I;16"):
        return np.asarray(image).astype(np.uint16)
    return np.asarray(image) if image.mode in ("I", "F") else _decode_with_pillow(image)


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


def _from_cmyk(stored: Pixels, profile: bytes | None) -> Pixels:
    """Convert the four inks, and keep any alpha after them."""
    if usable_profile(profile, 4):
        colour = convert(stored[..., :4], profile, None, 3)
    else:  # inks are taken as ideal filters
        paper = ~stored[..., :4]
        colour = np.rint(paper[..., :3] * (paper[..., 3:] / np.float32(peak_of(stored))))
    return np.dstack([colour.astype(stored.dtype), stored[..., 4:]])
