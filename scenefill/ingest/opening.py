"""Opening an archive or a list, wherever it lies."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

import fsspec

from scenefill.ingest.entries import Limits
from scenefill.urls import filesystem_of, is_web

_BLOCK = 4 << 20  # bytes of one ranged read


@contextmanager
def open_stream(location: str, limits: Limits) -> Iterator[BinaryIO]:
    """Open a file to be read from start to end. Only one on the web cannot seek."""
    if is_web(location):
        import aiohttp

        from scenefill.ingest.downloads import HEADERS

        patience = aiohttp.ClientTimeout(sock_connect=limits.timeout, sock_read=limits.timeout)
        client = {"timeout": patience, "headers": HEADERS, "trust_env": True}
        file = fsspec.filesystem("http", client_kwargs=client).open(location, block_size=0)
    else:
        filesystem, path = filesystem_of(location)
        file = filesystem.open(path, block_size=_BLOCK)
    with file:
        yield file


@contextmanager
def open_seekable(location: str, limits: Limits) -> Iterator[BinaryIO]:
    """Many web servers cannot send a range, so a file on the web is copied here first."""
    with open_stream(location, limits) as stream:
        if not is_web(location):
            yield stream
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
            yield cast(BinaryIO, copy)
