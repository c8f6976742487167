"""The boxes of which HEIC, AVIF, JPEG XL and JPEG 2000 files are made (ISO/IEC 14496-12)."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

_MOST_BOXES = 100_000
_MOST_BYTES = 1 << 24  # of one box that is read


def boxes(file: BinaryIO, start: int = 0) -> Iterator[tuple[bytes, int, int]]:
    """Yield the type of each box, and where its content starts and ends."""
    length = file.seek(0, io.SEEK_END)
    for _ in range(_MOST_BOXES):
        file.seek(start)
        if len(header := file.read(16)) < 8:
            return
        size, kind = struct.unpack_from(">I4s", header)
        size, skipped = (int.from_bytes(header[8:]), 16) if size == 1 else (size, 8)
        if 0 < size < skipped:
            return
        end = min(start + size, length) if size else length
        yield kind, start + skipped, end
        start = end


def contents(source: BinaryIO | bytes, *kinds: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the type and the content of these boxes, or with none named of all."""
    file = io.BytesIO(source) if isinstance(source, bytes) else source
    for kind, start, end in boxes(file):
        if kind in kinds or not kinds:
            file.seek(start)
            yield kind, file.read(min(max(end - start, 0), _MOST_BYTES))


def content_of(source: BinaryIO | bytes, kind: bytes) -> bytes:
    return next(contents(source, kind), (kind, b""))[1]


def heif_properties(file: BinaryIO) -> list[tuple[bytes, bytes]]:
    """Return the properties of the main picture in a HEIC or AVIF file, and then its first tile's.

    A picture that is stored in tiles may leave its colour space to them. Any other item, such as a
    gain map or a thumbnail, has properties of its own.
    """
    meta = content_of(file, b"meta")[4:]
    main, lists = int.from_bytes(content_of(meta, b"pitm")[4:]), content_of(meta, b"iprp")
    properties = list(contents(content_of(lists, b"ipco")))
    table = io.BytesIO(content_of(lists, b"ipma"))
    version, _, _, flags, *_ = table.read(8).ljust(4, b"\0")
    id_size, index_size = 4 if version else 2, 2 if flags & 1 else 1
    places: dict[int | None, list[int]] = {}
    while item := table.read(id_size):
        entries = [table.read(index_size) for _ in range(int.from_bytes(table.read(1)))]
        places[int.from_bytes(item)] = [
            int.from_bytes(entry) % (1 << 8 * index_size - 1) for entry in entries
        ]
    own = places.get(main, []) + places.get(_first_tile(content_of(meta, b"iref"), main), [])
    return [properties[place - 1] for place in own if 0 < place <= len(properties)]


def _first_tile(references: bytes, item: int) -> int | None:
    size = 4 if references[:1] > b"\0" else 2
    for _, link in contents(references[4:], b"dimg"):
        if int.from_bytes(link[:size]) == item:
            return int.from_bytes(link[size + 2 : 2 * size + 2])
    return None
