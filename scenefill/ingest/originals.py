"""Finding a photo's original where it was ingested from. Nothing is fetched from the web again."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from scenefill.errors import ScenefillError
from scenefill.index.storage.shards import Photo, id_of
from scenefill.ingest.entries import Content, IngestLimits, Place
from scenefill.ingest.fetching import fetch
from scenefill.ingest.sources import archives
from scenefill.urls import as_os_errors, is_url, is_web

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
    if is_url(source) or os.path.exists(source):
        return Place(source)
    for parent in map(str, Path(source).parents):
        if archives.is_archive(parent) and os.path.exists(parent):
            members = archives.entries_in(Place(parent, os.stat(parent).st_size), parent, _LIMITS)
            return next((entry.content for entry in members if entry.source == source), None)
    return None
