"""The decoders for what Pillow does not read whole: deep samples, newer formats and cut JPEGs."""

import io
import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, BinaryIO, cast

import imagecodecs
import numpy as np
from PIL import Image

from scenefill.arrays import Pixels
from scenefill.images.colour import straightened, to_16_bits
from scenefill.images.formats.boxes import content_of, heif_properties
from scenefill.images.formats.jpeg import scans_before_cut
from scenefill.images.formats.psd import decode_psd
from scenefill.images.formats.tiff import decode_tiff, is_beyond_pillow

if TYPE_CHECKING:
    from scenefill.images.formats.raw import RawFile

Decoder = Callable[[], Pixels]

_END_OF_JPEG = b"\xff\xd9"
_MOST_MISSING = 1 / 8  # of a JPEG's rows
_LEAST_SCANS = 6  # of a progressive JPEG's ten or so, by when only fine detail is to come


def decoder_for(image: Image.Image, file: BinaryIO) -> Decoder | None:
    """Return the decoder for a file that Pillow would not read whole, or else None."""
    if image.format == "PNG":
        bits = whole(file, 25)[24]
        # Pillow also misses the transparent value of grey PNGs with fewer than 8 bits.
        if bits == 16 or (image.mode in ("1", "L") and image.has_transparency_data):
            return lambda: imagecodecs.png_decode(whole(file))
    elif image.format == "TIFF" and is_beyond_pillow(image):
        return partial(decode_tiff, file, image.tell())
    elif image.format == "HEIF" and image.info.get("bit_depth", 8) > 8:
        return partial(_decode_heif, file)
    elif image.format == "AVIF" and (bits := _avif_depth(file)) > 8:
        return partial(_decode_avif, file, bits)
    elif image.format == "JPEG2000" and (bits := _jpeg_2000_depth(file)) > 8:
        return lambda: to_16_bits(imagecodecs.jpeg2k_decode(whole(file)), (1 << bits) - 1)
    elif image.format == "JXL":
        return partial(_decode_jpeg_xl, image, file)
    elif image.format == "PSD":
        return partial(decode_psd, image, file)
    elif image.format == "RAW":
        return cast("RawFile", image).pixels
    return None


def whole(file: BinaryIO, size: int = -1) -> bytes:
    file.seek(0)
    return file.read(size)


def loaded_jpeg(image: Image.Image, file: BinaryIO) -> tuple[Image.Image, str | None]:
    """Decode a JPEG, also one that lacks its last few bytes, and say what is missing."""
    try:
        image.load()
    except OSError:
        if not (scans := scans_before_cut(content := whole(file))):
            raise
    else:
        return image, None

    def ended_with(filling: bytes) -> Image.Image:
        ended = Image.open(io.BytesIO(content.rstrip(b"\xff") + filling + _END_OF_JPEG))
        ended.draft(None, image.size)
        ended.load()
        return ended

    # The rows that depend on what follows the cut are those that are missing.
    mended = ended_with(b"")
    differs = np.asarray(mended) != np.asarray(ended_with(b"\x5a\xc3" * 64))
    rows = np.flatnonzero(differs.reshape(mended.height, -1).any(axis=1))
    share = 1 - rows[0] / mended.height if len(rows) else 0
    if image.info.get("progressive"):
        if scans < _LEAST_SCANS:
            raise OSError("most of its detail is missing")
        return mended, "is cut short, so it may lack some fine detail"
    if share > _MOST_MISSING:
        raise OSError(f"the last {share:.0%} of its rows are missing")
    notice = f"is cut short, so part of its lowest {math.ceil(100 * share)}% is grey"
    return mended, notice if share else None


def _decode_heif(file: BinaryIO) -> Pixels:
    import pillow_heif

    heif = pillow_heif.open_heif(whole(file), convert_hdr_to_8bit=False)
    pixels = np.array(heif)  # a copy, since some versions free the pixels along with `heif`
    return straightened(*np.split(pixels, [-1], axis=2)) if heif.premultiplied_alpha else pixels


def _decode_avif(file: BinaryIO, bits: int) -> Pixels:
    """Decode the still picture. A brand for that spares an animation's other frames.

    imagecodecs crashes if it is asked for one frame of several.
    """
    content = bytearray(whole(file))
    content[8:12] = b"avif"
    return to_16_bits(imagecodecs.avif_decode(content), (1 << bits) - 1)


def _decode_jpeg_xl(image: Image.Image, file: BinaryIO) -> Pixels:
    samples = np.atleast_3d(imagecodecs.jpegxl_decode(whole(file), index=0, keeporientation=True))
    if samples.shape[:2] != image.size[::-1]:  # further channels, which come as planes
        samples = np.moveaxis(samples, 0, 2)
    colours, place = len(image.getbands()), image.info.get("alpha_channel")
    if image.info["bits"] != 8:
        peak = 1 if samples.dtype.kind == "f" else (1 << image.info["bits"]) - 1
        samples = to_16_bits(samples, peak)
    if place is None:
        return samples[..., :colours]
    colour, alpha = samples[..., :colours], samples[..., colours + place, None]
    is_premultiplied = image.info["is_premultiplied"]
    return straightened(colour, alpha) if is_premultiplied else np.dstack([colour, alpha])


def _avif_depth(file: BinaryIO) -> int:
    """Read the depth from the flags of the AV1 configuration box."""
    flags = next((each[2] for kind, each in heif_properties(file) if kind == b"av1C"), 0)
    return 8 if not flags & 0x40 else 12 if flags & 0x20 else 10


def _jpeg_2000_depth(file: BinaryIO) -> int:
    is_bare = whole(file, 2) == b"\xff\x4f"
    depth = (
        whole(file, 43)[42:] if is_bare else content_of(content_of(file, b"jp2h"), b"ihdr")[10:11]
    )
    return int.from_bytes(depth) % 128 + 1
