"""Writing TIFF files, and decoding the kinds that Pillow misreads or does not know.

The writer knows every depth and colour type, and shares unchanged strips between variants. Pillow
cannot write 16-bit colour, and tifffile cannot write EXIF.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, BinaryIO

import cv2
import numpy as np
import tifffile
from isal import isal_zlib as zlib
from PIL import Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import XMP, ImageFileDirectory_v2
from PIL.TiffTags import UNDEFINED
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from scenefill.arrays import Pixels
from scenefill.images.changes import Change
from scenefill.images.colour import peak_of, straightened, to_16_bits
from scenefill.images.formats.header import TiffHeader
from scenefill.images.formats.strips import STRIP_ROWS, Strips
from scenefill.images.metadata.inherited import Metadata, exif_with_dpi

_HEADER = b"II*\0\x08\0\0\0"
_DEFLATE, _HORIZONTAL_DIFFERENCES = 8, 2
_GREY, _RGB, _STRAIGHT_ALPHA = 1, 2, 2

_COLOURS = {
    PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3, PHOTOMETRIC.CIELAB: 3, PHOTOMETRIC.SEPARATED: 4,
}  # fmt: skip
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_NEWER_COMPRESSIONS = (COMPRESSION.WEBP, COMPRESSION.JPEGXL, COMPRESSION.JPEG2000, COMPRESSION.PNG)


class TiffEncoder:
    def __init__(self, base: Pixels, metadata: Metadata) -> None:
        self._tags = _describe(metadata) | _lay_out(base)
        self._strips = Strips(base, _compress)

    def __call__(self, changes: Sequence[Change]) -> bytes:
        strips = list(self._strips.packed(changes))
        directory = ImageFileDirectory_v2(_HEADER)
        directory.tagtype[Base.IPTCNAA] = UNDEFINED
        directory.update(self._tags)
        directory[Base.StripByteCounts] = tuple(map(len, strips))
        # Pillow adds the directory's own length to these.
        directory[Base.StripOffsets] = tuple(accumulate(map(len, strips[:-1]), initial=0))
        return b"".join([_HEADER, directory.tobytes(len(_HEADER)), *strips])


def _lay_out(base: Pixels) -> dict[int, object]:
    height, width, channels = base.shape
    tags: dict[int, object] = {
        Base.ImageWidth: width,
        Base.ImageLength: height,
        Base.BitsPerSample: (8 * base.itemsize,) * channels,
        Base.SamplesPerPixel: channels,
        Base.PhotometricInterpretation: _GREY if channels < 3 else _RGB,
        Base.RowsPerStrip: STRIP_ROWS,
        Base.Compression: _DEFLATE,
        Base.Predictor: _HORIZONTAL_DIFFERENCES,
    }
    if channels % 2 == 0:
        tags[Base.ExtraSamples] = _STRAIGHT_ALPHA
    return tags


def _describe(metadata: Metadata) -> dict[int, object]:
    exif = exif_with_dpi(metadata)
    tags: dict[int, object] = dict(exif)
    for group in {IFD.Exif, IFD.GPSInfo} & tags.keys():
        tags[group] = {k: v for k, v in exif.get_ifd(group).items() if k != IFD.Interop}
    if metadata.profile:
        tags[Base.InterColorProfile] = metadata.profile
    if metadata.xmp:
        tags[XMP] = metadata.xmp
    if metadata.iptc:
        tags[Base.IPTCNAA] = metadata.iptc
    return tags


def _compress(strip: Pixels) -> bytes:
    differences = strip.astype(strip.dtype.newbyteorder("<"))
    np.subtract(strip[:, 1:], strip[:, :-1], out=differences[:, 1:])
    return zlib.compress(differences.data, 1)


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
                return straightened(colour, alpha)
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
