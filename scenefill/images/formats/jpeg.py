"""The markers of a JPEG file: where a picture ends, and which of its bytes are metadata."""

import re
from collections.abc import Iterator
from contextlib import suppress

_START = b"\xff\xd8\xff"
# Within a scan, 0xFF is followed by zero, by a restart marker's code or by more padding.
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")
_START_OF_IMAGE, _END_OF_IMAGE, _START_OF_SCAN, _COMMENT = 0xD8, 0xD9, 0xDA, 0xFE
_METADATA = {*range(0xE0, 0xF0), _COMMENT}
_JFIF_START = b"\xff\xe0\x00\x10JFIF\0"  # of a header that has no thumbnail


def without_metadata(content: bytes) -> bytes:
    """Return the same picture with no application segment, comment or trailing bytes.

    The plain JFIF header stays. The file must not need Adobe's segment to name its colour space.

    Raises:
        ValueError: The file has no end.
    """
    return b"".join(
        content[start:end]
        for code, start, end in _segments(content, 0)
        if code not in _METADATA or content.startswith(_JFIF_START, start)
    )


def scans_before_cut(content: bytes) -> int | None:
    """Return how many scans have begun in a file that has no end, or None if it has one."""
    scans = 0
    try:
        for code, _, _ in _segments(content, 0):
            scans += code == _START_OF_SCAN
    except ValueError:
        return scans
    return None


def split_pictures(content: bytes) -> Iterator[bytes]:
    """Cut JPEG files that lie end to end apart. Every byte goes into one of the pieces."""
    start = 0
    while start < len(content):
        end = start + 1
        with suppress(ValueError):  # a damaged picture ends where the next one starts
            *_, (_, _, end) = _segments(content, start)
        end = found if (found := content.find(_START, end)) >= 0 else len(content)
        yield content[start:end]
        start = end


def _segments(content: bytes, start: int) -> Iterator[tuple[int, int, int]]:
    """Yield the marker's code, the start and the end of each segment. A scan includes its data."""
    if not content.startswith(_START, start):
        raise ValueError("this is not a JPEG")
    yield _START_OF_IMAGE, start, (end := start + 2)
    while (marker := _MARKER.search(content, end)) and (code := marker[0][1]) != _START_OF_IMAGE:
        start, end = marker.span()
        if code == _END_OF_IMAGE:
            yield code, start, end
            return
        end += int.from_bytes(content[end : end + 2])
        if code == _START_OF_SCAN and (following := _MARKER.search(content, end)):
            end = following.start()
        yield code, start, end
    raise ValueError("the JPEG has no end")
