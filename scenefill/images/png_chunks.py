"""Setting aside the side chunks of a PNG for which Pillow would refuse the whole picture."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

_SIGNATURE = 8  # bytes
_NEEDED = (b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"acTL", b"fcTL", b"fdAT")
_LENGTHS = {b"gAMA": 4, b"cHRM": 32, b"sRGB": 1, b"pHYs": 9, b"cICP": 4}
_PILLOWS_LIMIT = 1 << 20  # bytes that one chunk may unpack to
_OUR_LIMIT = 1 << 24  # bytes, of all side chunks together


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
            info["cicp"] = tuple(content[:2])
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
