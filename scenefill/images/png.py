"""A PNG writer for every depth and colour type, which shares unchanged strips between variants.

Pillow cannot write 16-bit colour, and OpenCV cannot write grey with alpha.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from isal import isal_zlib as zlib

from scenefill.arrays import Pixels
from scenefill.images.changes import Change
from scenefill.images.iptc import as_resource
from scenefill.images.metadata import Metadata
from scenefill.images.strips import Strips

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by number of channels
_FILTER_SUB, _FILTER_UP = 1, 2
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_ADLER_MODULUS = 65521
_INCHES_PER_METRE = 1 / 0.0254


class _Strip(NamedTuple):
    chunk: bytes
    checksum: int  # Adler-32 of the filtered rows
    length: int  # of the filtered rows


class PngEncoder:
    def __init__(self, base: Pixels, metadata: Metadata) -> None:
        self._start = b"".join(_leading_chunks(base, metadata))
        self._strips = Strips(base, _compress)

    def __call__(self, changes: Sequence[Change]) -> bytes:
        chunks, checksum = [self._start], 1
        for strip in self._strips.packed(changes):
            chunks.append(strip.chunk)
            checksum = _join_checksums(checksum, strip)
        chunks += [_chunk(b"IDAT", _LAST_BLOCK + struct.pack(">I", checksum)), _chunk(b"IEND", b"")]
        return b"".join(chunks)


def _leading_chunks(base: Pixels, metadata: Metadata) -> Iterator[bytes]:
    height, width, channels = base.shape
    yield b"\x89PNG\r\n\x1a\n"
    header = struct.pack(">IIBB3x", width, height, 8 * base.itemsize, _COLOUR_TYPES[channels])
    yield _chunk(b"IHDR", header)
    if metadata.png_colour:
        yield from (_chunk(kind, content) for kind, content in metadata.png_colour)
    elif metadata.profile:
        yield _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile))
    if metadata.dpi:
        per_metre = [round(dpi * _INCHES_PER_METRE) for dpi in metadata.dpi]
        yield _chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1))
    if metadata.exif:
        yield _chunk(b"eXIf", metadata.exif.removeprefix(b"Exif\0\0"))
    if metadata.xmp:
        yield _chunk(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + metadata.xmp)
    if metadata.iptc:
        resource = as_resource(metadata.iptc)
        lines = resource.hex("\n", -36)
        yield _text("Raw profile type iptc", f"\nIPTC profile\n{len(resource):8}\n{lines}\n")
    yield from (_text(name, text) for name, text in metadata.texts)
    yield _chunk(b"IDAT", _ZLIB_HEADER)


def _text(name: str, text: str) -> bytes:
    keyword = name.encode("latin-1", "replace")
    if max(text, default="") <= "\xff":
        return _chunk(b"tEXt", keyword + b"\0" + text.encode("latin-1"))
    return _chunk(b"iTXt", keyword + bytes(5) + text.encode(errors="replace"))


def _chunk(kind: bytes, content: bytes) -> bytes:
    checksum = zlib.crc32(content, zlib.crc32(kind))
    return b"".join([struct.pack(">I", len(content)), kind, content, struct.pack(">I", checksum)])


def _compress(strip: Pixels) -> _Strip:
    """Filter and deflate rows without reference to the rows above them."""
    rows = np.ascontiguousarray(strip, strip.dtype.newbyteorder(">")).view(np.uint8)
    step, rows = rows.shape[2], rows.reshape(len(strip), -1)
    filtered = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    filtered[0, 0], filtered[1:, 0] = _FILTER_SUB, _FILTER_UP
    filtered[0, 1:] = rows[0]
    filtered[0, 1 + step :] -= rows[0, :-step]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    deflater = zlib.compressobj(1, zlib.DEFLATED, -zlib.MAX_WBITS)
    deflated = deflater.compress(filtered.data) + deflater.flush(zlib.Z_FULL_FLUSH)
    return _Strip(_chunk(b"IDAT", deflated), zlib.adler32(filtered.data), filtered.size)


def _join_checksums(checksum: int, strip: _Strip) -> int:
    """Return the Adler-32 of the data so far and one more strip, from the two checksums alone."""
    high, low = divmod(checksum, 1 << 16)
    strip_high, strip_low = divmod(strip.checksum, 1 << 16)
    high = (high + strip_high + strip.length * (low - 1)) % _ADLER_MODULUS
    return high << 16 | (low + strip_low - 1) % _ADLER_MODULUS
