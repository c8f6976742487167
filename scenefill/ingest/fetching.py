"""Getting the bytes of an entry into memory, from a folder, an archive, a store or the web."""

import io
from dataclasses import replace
from functools import partial
from pathlib import Path

from scenefill.errors import PictureError, ScenefillError, cause_of
from scenefill.images.formats.header import open_file
from scenefill.images.metadata.sidecars import xmp_beside
from scenefill.ingest.entries import (
    Content,
    Entry,
    Failure,
    IngestLimits,
    Place,
    too_large,
    unreadable,
)
from scenefill.ingest.sources.unzipping import unzipped
from scenefill.urls import as_os_errors, filesystem_of, is_url, is_web

DOWNLOADS = 16  # at once, in one task


def fetched(entry: Entry, limits: IngestLimits) -> Entry:
    """Return the entry with its bytes in it, or with why they cannot be had."""
    return replace(entry, content=fetch(entry.content, limits), sidecar=sidecar_of(entry, limits))


def sidecar_of(entry: Entry, limits: IngestLimits) -> bytes | Failure | None:
    if entry.sidecar:
        return fetch(entry.sidecar, limits)
    if isinstance(entry.content, Place) and is_plain_file(entry.content):
        return xmp_beside(Path(entry.content.location))
    return None


def is_plain_file(place: Place) -> bool:
    """Tell whether it can be read where it lies, without being held in memory."""
    return not (is_url(place.location) or place.span or place.member)


def is_local(content: Content) -> bool:
    return isinstance(content, Place) and not is_url(content.location)


def is_remote(content: Content) -> bool:
    return isinstance(content, Place) and is_url(content.location)


def is_as_listed(content: Content) -> bool:
    """Tell whether this machine sees a local file as the one that listed it did."""
    if not isinstance(content, Place) or is_url(content.location):
        return True
    try:
        return Path(content.location).stat().st_size == content.size
    except OSError:
        return False


def fetch(content: Content, limits: IngestLimits) -> bytes | Failure:
    if not isinstance(content, Place):
        return content
    most = int(limits.max_megabytes * 1e6)
    if content.length > most:
        return too_large(limits)
    if is_web(content.location):
        from scenefill.ingest.downloads import download

        return download(content.location, limits)
    try:
        with as_os_errors():
            data = _read(content, most + 1)
    except PictureError as error:
        return Failure(error.reason, error.detail)
    except (OSError, ScenefillError) as error:
        return unreadable(cause_of(error))
    return data if len(data) <= most else too_large(limits)


def _read(place: Place, most: int) -> bytes:
    if place.member:
        return unzipped(partial(_range, place.location), place.member)
    start, length = place.span or (0, most)
    return _range(place.location, start, length)


def _range(location: str, start: int, length: int) -> bytes:
    if not length:
        return b""
    if is_url(location):
        filesystem, path = filesystem_of(location)
        return filesystem.cat_file(path, start=start, end=start + length)
    with open_file(Path(location)) as file:
        length = min(length, file.seek(0, io.SEEK_END) - start)
        file.seek(start)
        return file.read(max(length, 0))
