"""A TIFF writer for every depth and colour type, which shares unchanged strips between variants.

Pillow cannot write 16-bit colour, and tifffile cannot write EXIF.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from isal import isal_zlib as zlib
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import XMP, ImageFileDirectory_v2
from PIL.TiffTags import UNDEFINED

from scenefill.arrays import Pixels
from scenefill.images.changes import Change
from scenefill.images.metadata import Metadata, exif_with_dpi
from scenefill.images.strips import STRIP_ROWS, Strips

_HEADER = b"II*\0\x08\0\0\0"
_DEFLATE, _HORIZONTAL_DIFFERENCES = 8, 2
_GREY, _RGB, _STRAIGHT_ALPHA = 1, 2, 2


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
