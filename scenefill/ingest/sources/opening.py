"""Opening an archive or a list, wherever it lies."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

from scenefill.ingest.entries import IngestLimits
from scenefill.urls import filesystem_of, is_web

_BLOCK = 4 << 20  # bytes of one ranged read


@contextmanager
def open_stream(location: str, limits: IngestLimits) -> Iterator[BinaryIO]:
    """Open a file to be read from start to end. Only one on the web cannot seek."""
    if is_web(location):
        from scenefill.ingest.downloads import WebFile

        file: BinaryIO = io.BufferedReader(WebFile(location, limits), _BLOCK)
    else:
        filesystem, path = filesystem_of(location)
        file = filesystem.open(path, block_size=_BLOCK)
    with file:
        yield file


@contextmanager
def open_seekable(location: str, limits: IngestLimits) -> Iterator[BinaryIO]:
    """Many web servers cannot send a range, so a file on the web is copied here first."""
    with open_stream(location, limits) as stream:
        if not is_web(location):
            yield stream
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
            yield cast(BinaryIO, copy)
