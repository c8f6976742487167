"""Writing PNG files, and setting aside the side chunks for which Pillow would refuse one.

The writer knows every depth and colour type, and shares unchanged strips between variants. Pillow
cannot write 16-bit colour, and OpenCV cannot write grey with alpha.
"""

import io
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib

from scenefill.arrays import Pixels
from scenefill.images.changes import Change
from scenefill.images.formats.strips import Strips
from scenefill.images.metadata.inherited import Metadata
from scenefill.images.metadata.iptc import as_resource

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by number of channels
_FILTER_SUB, _FILTER_UP = 1, 2
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_ADLER_MODULUS = 65521
_INCHES_PER_METRE = 1 / 0.0254

_SIGNATURE = 8  # bytes
_NEEDED = (b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"acTL", b"fcTL", b"fdAT")
_LENGTHS = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"pHYs": 9, b"cICP": 4}
_PILLOWS_LIMIT = 1 << 20  # bytes that one chunk may unpack to
_OUR_LIMIT = 1 << 24  # bytes, of all side chunks together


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
        yield _chunk(b"iCCP", b"ICC profile\0\0" + isal_zlib.compress(metadata.profile))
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
    checksum = isal_zlib.crc32(content, isal_zlib.crc32(kind))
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
    deflater = isal_zlib.compressobj(1, isal_zlib.DEFLATED, -isal_zlib.MAX_WBITS)
    deflated = deflater.compress(filtered.data) + deflater.flush(isal_zlib.Z_FULL_FLUSH)
    return _Strip(_chunk(b"IDAT", deflated), isal_zlib.adler32(filtered.data), filtered.size)


def _join_checksums(checksum: int, strip: _Strip) -> int:
    """Return the Adler-32 of the data so far and one more strip, from the two checksums alone."""
    high, low = divmod(checksum, 1 << 16)
    strip_high, strip_low = divmod(strip.checksum, 1 << 16)
    high = (high + strip_high + strip.length * (low - 1)) % _ADLER_MODULUS
    return high << 16 | (low + strip_low - 1) % _ADLER_MODULUS


def readable_png(file: BinaryIO) -> tuple[BinaryIO, dict[str, Any]]:
    """Return the file without such chunks, and what to add to Pillow's `info` about it."""
    info: dict[str, Any] = {}
    left_out, notices, room = [], {}, _OUR_LIMIT
    for kind, start, length in _chunks(file):
        if kind in _NEEDED:
            continue
        file.seek(start + 8)
        content = file.read(length) if length <= room else b""
        is_whole = zlib.crc32(kind + content).to_bytes(4) == file.read(4)
        text = _unpacked(kind, content, room) if is_whole else None
        room -= len(text or b"")
        if text is None or length != _LENGTHS.get(kind, length):
            label = kind.decode("ascii", "replace")
            notices[kind] = f"its {label} chunk is damaged or too large, and was left out"
        elif kind == b"cICP":
            info |= {"cicp": tuple(content[:2]), "is_narrow": not content[3]}
            continue
        elif kind == b"iCCP" and len(text) >= _PILLOWS_LIMIT:
            info["icc_profile"] = text
        elif len(text) >= _PILLOWS_LIMIT and text is not content:
            name = content.partition(b"\0")[0].decode("latin-1")
            notices[kind] = f"its text {name[:80]!r} is over a megabyte, and was left out"
        else:
            continue
        left_out.append((start, start + length + 12))
    info |= {"notices": list(notices.values())} if notices else {}
    file.seek(0)
    if not left_out:
        return file, info
    kept = io.BytesIO()
    for start, end in left_out:
        kept.write(file.read(start - file.tell()))
        file.seek(end)
    kept.write(file.read())
    kept.seek(0)
    return kept, info


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """Yield the type, the start and the content's length of each chunk."""
    start, kind = _SIGNATURE, b""
    while kind != b"IEND" and file.seek(start) and len(header := file.read(8)) == 8:
        length, kind = struct.unpack(">I4s", header)
        if not kind.isalpha():
            return
        yield kind, start, length
        start += length + 12


def _unpacked(kind: bytes, content: bytes, most: int) -> bytes | None:
    """Return what a chunk holds, or None if that is damaged or more than `most` bytes."""
    packed = content.partition(b"\0")[2]
    if kind == b"iTXt" and packed[:1] > b"\0":
        packed = packed[1:2] + packed[2:].split(b"\0", 2)[-1]
    elif kind not in (b"zTXt", b"iCCP"):
        return content
    try:
        text = (inflater := zlib.decompressobj()).decompress(packed[1:], most + 1)
    except zlib.error:
        return None
    return text if inflater.eof and packed[:1] == b"\0" and len(text) <= most else None
