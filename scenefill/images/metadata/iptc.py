"""IPTC blocks, in which agencies and older editors keep a photo's by-line, rights and caption."""

import struct
from collections.abc import Callable, Iterator

# The Dublin Core name of some datasets in record 2.
_NAMES = {80: "creator", 116: "rights", 120: "description", 5: "title", 25: "subject"}
_PREVIEW = (200, 201, 202)
_KEYWORD = (2, 25)
_MARKER = 0x1C


def descriptive(block: object, is_gone: Callable[[str], bool] = lambda word: False) -> bytes | None:
    """Return the datasets that describe the photo, without any preview of it or some keywords."""
    kept = [
        struct.pack(">BBBH", _MARKER, record, number, len(value)) + value
        for record, number, value in _datasets(block if isinstance(block, bytes) else b"")
        if record == 1 or (record == 2 and number not in _PREVIEW)
        if not ((record, number) == _KEYWORD and is_gone(decoded(value)))
    ]
    return b"".join(kept) or None


def words_in(block: bytes | None) -> dict[str, list[str]]:
    words: dict[str, list[str]] = {}
    for record, number, value in _datasets(block or b""):
        if record == 2 and number in _NAMES:
            words.setdefault(_NAMES[number], []).append(decoded(value))
    return words


def decoded(text: bytes) -> str:
    """Files seldom say truly how their text is encoded, and what is valid UTF-8 hardly is other."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def as_resource(block: bytes) -> bytes:
    """Wrap a block as Photoshop does, which is how JPEG and PNG files hold it."""
    return b"8BIM\x04\x04\0\0" + struct.pack(">I", len(block)) + block + bytes(len(block) % 2)


def from_resources(resources: bytes) -> bytes:
    """Return the block among Photoshop's resources. A bare block is returned as it is."""
    start = resources.find(b"8BIM\x04\x04")
    if start < 0:
        return resources
    start += 6 + (int.from_bytes(resources[start + 6 : start + 7]) + 2 & ~1)  # past its name
    return resources[start + 4 : start + 4 + int.from_bytes(resources[start : start + 4])]


def _datasets(block: bytes) -> Iterator[tuple[int, int, bytes]]:
    start = 0
    while start + 5 <= len(block) and block[start] == _MARKER:
        _, record, number, length = struct.unpack_from(">BBBH", block, start)
        start += 5
        if length & 0x8000:  # a long one, whose length follows; only pictures are that long
            size = length & 0x7FFF
            start += size + int.from_bytes(block[start : start + size])
        elif start + length <= len(block):
            yield record, number, block[start : (start := start + length)]
        else:
            return
