"""Turning one file into a photo for the database, or into the reason why it is none."""

import io
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from scenefill.arrays import Bytes
from scenefill.errors import PictureError
from scenefill.images.formats.header import digest_of, open_file
from scenefill.images.formats.jpeg import without_metadata
from scenefill.images.formats.writing import encode_jpeg
from scenefill.images.metadata.credits import credit_of
from scenefill.images.metadata.inherited import Metadata
from scenefill.images.picture import upright
from scenefill.index.descriptors.table import describe
from scenefill.index.storage.shards import NewPhoto, Refusal, id_of
from scenefill.ingest.entries import Entry, Facts, Failure, IngestLimits, Place
from scenefill.ingest.fetching import (
    DOWNLOADS,
    fetch,
    fetched,
    is_plain_file,
    is_remote,
    sidecar_of,
)
from scenefill.ingest.perceptual_hash import fingerprint
from scenefill.ingest.reducing import reduced
from scenefill.ingest.sources.img2dataset import facts_in_sidecar, unpadded_box

_COPY_QUALITY = 92


def screen_all(entries: Sequence[Entry], limits: IngestLimits) -> list[NewPhoto | Refusal]:
    """Screen files in turn. Those that must be waited for are fetched side by side."""
    if not any(is_remote(entry.content) for entry in entries):
        return [screen(entry, limits) for entry in entries]
    turn = threading.Lock()

    def fetch_and_screen(entry: Entry) -> NewPhoto | Refusal:
        entry = fetched(entry, limits) if is_remote(entry.content) else entry
        with turn:
            return screen(entry, limits)

    with ThreadPoolExecutor(DOWNLOADS) as pool:
        return list(pool.map(fetch_and_screen, entries))


def screen(entry: Entry, limits: IngestLimits) -> NewPhoto | Refusal:
    try:
        with _opened(entry, limits) as stream:
            read = _read(entry, stream, limits)
    except PictureError as error:
        return Refusal(entry.source, entry.stamp, error.reason, error.detail)
    if isinstance(read, Refusal):
        return read
    # The file is closed by now, so it cannot be blamed for a fault of the model.
    srgb, photo = read
    description = describe(srgb, uses_model=limits.uses_model)
    return photo(vectors=description.vectors, summary=description.summary)


@contextmanager
def _opened(entry: Entry, limits: IngestLimits) -> Iterator[BinaryIO]:
    if isinstance(entry.content, Place) and is_plain_file(entry.content):
        with open_file(Path(entry.content.location)) as file:
            yield file
    elif isinstance(content := fetch(entry.content, limits), Failure):
        raise PictureError(entry.source, content.reason, content.detail)
    else:
        yield io.BytesIO(content)


def _too_small(entry: Entry, width: int, height: int) -> Refusal:
    detail = f"is {width}×{height}; a lower --min-size would keep it"
    return Refusal(entry.source, entry.stamp, "too-small", detail, width, height)


def _read(
    entry: Entry, stream: BinaryIO, limits: IngestLimits
) -> tuple[Bytes, partial[NewPhoto]] | Refusal:
    """Return the reduced picture, and its row without what is computed from that."""
    width, height, _, srgb, was_turned, credit, is_own_copy = reduced(stream, entry.source, limits)
    if srgb is None:
        return _too_small(entry, width, height)
    facts = _facts_of(entry, limits)
    if facts.unpadded and (box := unpadded_box(srgb, facts.unpadded)):
        height, width = box.rescaled(srgb.shape, (height, width)).shape
        srgb, is_own_copy = srgb[box.slices].copy(), False
    if facts.orientation and not was_turned:
        height, width = (width, height) if facts.orientation >= 5 else (height, width)
        srgb, is_own_copy = upright(srgb, facts.orientation).copy(), False
    if min(width, height) < limits.min_size:
        return _too_small(entry, width, height)
    return srgb, partial(
        NewPhoto,
        id=id_of(digest_of(stream)),
        source=entry.source,
        stamp=entry.stamp,
        width=width,
        height=height,
        file_size=stream.seek(0, io.SEEK_END),
        fingerprint=fingerprint(srgb),
        copy=(is_own_copy and _bare(stream)) or encode_jpeg(srgb, _COPY_QUALITY),
        author=facts.author or credit[0],
        licence=facts.licence or credit[1],
        page=facts.page,
    )


def _bare(stream: BinaryIO) -> bytes | None:
    stream.seek(0)
    with suppress(ValueError):
        return without_metadata(stream.read())
    return None


def _facts_of(entry: Entry, limits: IngestLimits) -> Facts:
    """Return a sidecar's facts, with those of a list in their place where it has any."""
    content, facts = sidecar_of(entry, limits), None
    if isinstance(content, bytes):
        facts = facts_in_sidecar(content) or Facts(*credit_of(Metadata(xmp=content)))
    given = {name: value for name in Facts.__slots__ if (value := getattr(entry.facts, name))}
    return replace(facts or Facts(), **given)
