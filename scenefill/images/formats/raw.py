"""Developing a camera RAW file with LibRaw, to the frame and the tones that the camera showed."""

import io
import re
from contextlib import suppress
from typing import BinaryIO, cast

import numpy as np
import rawpy
from PIL import Image, ImageFile
from PIL.ExifTags import IFD, Base

from scenefill.arrays import Box, Bytes, Pixels
from scenefill.caching import cached_property
from scenefill.images.resizing import resize

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's, by LibRaw's `flip`
_SRGB_CURVE = (2.4, 12.92)
# A sensor that clips below its stated white gives pink highlights. LibRaw then brightens the
# picture, which only a preview can undo.
_LOWEST_WHITE = 0.75
_LARGEST_HEADER = 1 << 22  # bytes
_OTHER_SHAPE = 0.02  # in aspect ratio: such a preview is cropped or has bars
_COMPARED = (96, 96)  # px
_LEAST_CORRELATION = 0.9  # below this, the preview has been edited
_LEAST_RANGE = 16  # levels
_QUANTILES = np.linspace(0.02, 0.98, 17)
_CR3_BLOCKS = {b"2": IFD.Exif, b"4": IFD.GPSInfo}
_OF_THE_SENSOR = (Base.CFAPattern, Base.ExifImageWidth, Base.ExifImageHeight)


class RawFile(ImageFile.ImageFile):
    """Pillow has no decoder for these formats, so `pixels` stands in for its own."""

    format = "RAW"

    def _open(self) -> None:
        file = cast(BinaryIO, self.fp)
        self._raw = rawpy.imread(file)
        sizes = self._raw.sizes
        self._sensor, self._frame = (sizes.height, sizes.width), _frame_of(sizes)
        self._size, self._mode = self._frame.shape[::-1], "RGB"
        self._is_preview = self._is_halved = False
        file.seek(0)
        self._tags = _tags_in(file.read(_LARGEST_HEADER))
        if not self._tags and self._preview:
            self._tags = self._preview.getexif()
        self.info |= {"turned_by": _ORIENTATIONS[sizes.flip & 7], "xmp": self._tags.get(700)}

    def getexif(self) -> Image.Exif:
        camera = self._tags.get_ifd(IFD.Exif) if IFD.Exif in self._tags else {}
        if not self._is_preview:  # which alone is in the colour space that the camera was set to
            camera[Base.ColorSpace] = 1
        for tag in _OF_THE_SENSOR:
            camera.pop(tag, None)
        return self._tags

    def draft(self, mode: str | None, size: tuple[int, int] | None) -> None:
        """Settle for the quickest picture that is still so large."""
        assert size
        if self._preview and max(self._preview.size) >= max(size):
            self._preview.draft(None, size)
            with suppress(OSError):
                self._preview.load()
                self._is_preview, self._size = True, self._preview.size
        if not self._is_preview and max(self.size) >= 2 * max(size):
            self._is_halved, self._size = True, (self.width // 2, self.height // 2)

    def pixels(self) -> Pixels:
        """Return sRGB of 16 bits, or the preview, as the sensor lay."""
        if self._is_preview and self._preview:
            return np.asarray(self._preview.convert("RGB"))
        preview = self._small_preview()
        developed = self._raw.postprocess(
            half_size=self._is_halved,
            use_camera_wb=True,
            no_auto_bright=True,
            adjust_maximum_thr=0 if preview is None else _LOWEST_WHITE,
            gamma=_SRGB_CURVE,
            output_bps=16,
            user_flip=0,
        )
        developed = developed[self._frame.rescaled(self._sensor, developed.shape).slices]
        return developed if preview is None else _toned_like(developed, preview)

    @cached_property
    def _preview(self) -> Image.Image | None:
        """The camera's own rendering, if it shows the whole frame."""
        with suppress(rawpy.LibRawError, OSError, ValueError):
            if isinstance(content := self._raw.extract_thumb().data, bytes):
                preview: Image.Image = Image.open(io.BytesIO(content), formats=["JPEG"])
            else:
                preview = Image.fromarray(np.squeeze(content))
            height, width = self._frame.shape
            if abs(preview.width * height / (preview.height * width) - 1) < _OTHER_SHAPE:
                return preview
        return None

    def _small_preview(self) -> Bytes | None:
        with suppress(OSError):
            if preview := self._preview:
                preview.draft(None, _COMPARED)
                return resize(np.asarray(preview.convert("RGB")), _COMPARED)
        return None


def _frame_of(sizes: rawpy.ImageSizes) -> Box:
    """A sensor has some pixels beyond the frame that the camera shows."""
    whole = Box(0, 0, sizes.height, sizes.width)
    corner = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    frame = Box(0, 0, sizes.crop_height, sizes.crop_width).moved(*corner)
    return frame if frame.area and frame.meeting(whole) == frame else whole


def _tags_in(start: bytes) -> Image.Exif:
    """Most formats are TIFF, some with a mark of their own. CR3 has a small TIFF for each group."""
    tags = Image.Exif()
    with suppress(Exception):  # a broken block is no reason to refuse the picture
        if start[:2] in (b"II", b"MM"):
            tags.load({b"II": b"II*\0", b"MM": b"MM\0*"}[start[:2]] + start[4:])
        for block in re.finditer(rb"CMT([124])(?=II\*\0)", start[: 1 << 17]):
            (group := Image.Exif()).load(start[block.end() :])
            tags.update({_CR3_BLOCKS[block[1]]: dict(group)} if block[1] != b"1" else group)
        if start[4:12] == b"ftypcrx ":
            content, tags = tags.tobytes(), Image.Exif()
            tags.load(content)
        if IFD.Exif in tags:
            tags.get_ifd(IFD.Exif)
        return tags
    return Image.Exif()


def _toned_like(developed: Pixels, preview: Bytes) -> Pixels:
    """Apply the one tone curve that gives a picture the brightness and contrast of its preview."""
    small = np.broadcast_to(resize(developed, _COMPARED), preview.shape)
    ranks = [each.mean(axis=2).ravel().argsort().argsort() for each in (small, preview)]

    if (
        np.ptp(preview, axis=(0, 1)).max() < _LEAST_RANGE
        or np.corrcoef(ranks)[0, 1] < _LEAST_CORRELATION
    ):
        return developed
    old, new = (np.quantile(each, _QUANTILES) for each in (small, preview * 257.0))
    curve = np.interp(np.arange(1 << 16), [0, *old, 65535], [0, *new, 65535])
    return np.rint(curve).astype(np.uint16)[developed]
