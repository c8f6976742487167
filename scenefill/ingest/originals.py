"""Finding a photo's original where it was ingested from. Nothing is fetched from the web again."""

import hashlib
import os
from contextlib import suppress

from scenefill.errors import ScenefillError
from scenefill.files import unprinted
from scenefill.index.storage.shards import Photo, id_of
from scenefill.ingest.entries import Content, Entry, IngestLimits, Place
from scenefill.ingest.fetching import fetch
from scenefill.ingest.sources import archives
from scenefill.urls import as_os_errors, is_url, is_web, shown

_LIMITS = IngestLimits(max_megabytes=500)


def read_original(photo: Photo) -> bytes | None:
    """Return the file that a photo was made from, unless it is gone or has changed."""
    with suppress(OSError, ScenefillError), as_os_errors():
        content = (place := _content_at(photo.source)) and fetch(place, _LIMITS)
        if isinstance(content, bytes) and id_of(hashlib.sha256(content).digest()) == photo.id:
            return content
    return None


def _content_at(source: str) -> Content | None:
    if is_web(source):
        return None
    path = unprinted(source)
    if is_url(source) or os.path.exists(path):
        return Place(source if is_url(source) else str(path))
    for parent in map(str, path.parents):
        if archives.is_archive(parent) and os.path.exists(parent):
            members = archives.entries_in(Place(parent, os.stat(parent).st_size), parent, _LIMITS)
            return next((entry.content for entry in members if _is_called(source, entry)), None)
    return None


def _is_called(source: str, entry: Entry) -> bool:
    """Earlier releases read every name in a zip as its flags say."""
    place = entry.content
    if isinstance(place, Place) and place.member:
        return source in (entry.source, f"{shown(place.location)}/{place.member.filename}")
    return source == entry.source
