"""Turning one file into a photo for the database, or into the reason why it is none."""

import io
import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image

from scenefill.arrays import Bytes
from scenefill.errors import PictureError
from scenefill.images.colour import as_seen, to_bytes, to_srgb
from scenefill.images.formats.header import digest_of, open_file, open_picture
from scenefill.images.formats.jpeg import without_metadata
from scenefill.images.formats.reading import decode
from scenefill.images.formats.writing import encode_jpeg
from scenefill.images.metadata.credits import Credit, credit_of
from scenefill.images.picture import upright
from scenefill.images.resizing import fitted, resize
from scenefill.index.descriptors.table import describe
from scenefill.index.storage.shards import NewPhoto, Refusal, id_of
from scenefill.ingest.entries import Entry, Facts, Failure, IngestLimits, Place
from scenefill.ingest.fetching import DOWNLOADS, fetch, fetched, is_plain_file, is_remote
from scenefill.ingest.memory import room_to_decode
from scenefill.ingest.perceptual_hash import fingerprint
from scenefill.ingest.sources.img2dataset import facts_in_sidecar, unpadded_box

COPY_SIZE = 1024  # px, the longer side
_LEAST_DRAFT = 960  # px: a 12 MP JPEG decodes to a quarter, just short of the copy's size
_LEAST_REDUCED = 3e6  # pixels: a much larger picture is reduced towards this as it is decoded
_COPY_QUALITY = 92
_PLAIN_JPEG_KEYS = {
    "jfif", "jfif_version", "jfif_unit", "jfif_density", "dpi", "progressive", "progression",
}  # fmt: skip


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
        with (
            _opened(entry, limits) as stream,
            open_picture(stream, entry.source, limits.max_megapixels) as image,
        ):
            refusal = _if_too_small(entry, *image.size, limits)
            read = refusal or _read(entry, image, stream, limits)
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


def _if_too_small(entry: Entry, width: int, height: int, limits: IngestLimits) -> Refusal | None:
    if min(width, height) >= limits.min_size:
        return None
    detail = f"is {width}×{height}; a lower --min-size would keep it"
    return Refusal(entry.source, entry.stamp, "too-small", detail, width, height)


def _read(
    entry: Entry, image: Image.Image, stream: BinaryIO, limits: IngestLimits
) -> tuple[Bytes, partial[NewPhoto]] | Refusal:
    """Return the reduced picture, and its row without what is computed from that."""
    facts, is_own_copy = _facts_of(entry, limits), _can_be_own_copy(image)
    width, height = image.size
    with room_to_decode(image, stream, entry.source, limits.memory):
        srgb, was_turned, (author, licence) = _reduced(image, stream)
    if (srgb.shape[0] > srgb.shape[1]) != (height > width):
        width, height = height, width
    if facts.unpadded and (box := unpadded_box(srgb, facts.unpadded)):
        height, width = box.rescaled(srgb.shape, (height, width)).shape
        srgb, is_own_copy = srgb[box.slices].copy(), False
    if facts.orientation and not was_turned:
        height, width = (width, height) if facts.orientation >= 5 else (height, width)
        srgb, is_own_copy = upright(srgb, facts.orientation).copy(), False
    digest, file_size = digest_of(stream), stream.seek(0, io.SEEK_END)
    if refusal := _if_too_small(entry, width, height, limits):
        return refusal
    return srgb, partial(
        NewPhoto,
        id=id_of(digest),
        source=entry.source,
        stamp=entry.stamp,
        width=width,
        height=height,
        file_size=file_size,
        fingerprint=fingerprint(srgb),
        copy=(is_own_copy and _bare(stream)) or encode_jpeg(srgb, _COPY_QUALITY),
        author=facts.author or author,
        licence=facts.licence or licence,
        page=facts.page,
    )


def _reduced(image: Image.Image, stream: BinaryIO) -> tuple[Bytes, bool, Credit]:
    """Return the picture at its copy's size, whether it was turned upright, and its own credit."""
    if image.format in ("JPEG", "MPO") and max(image.size) > COPY_SIZE:
        image.draft(None, fitted(image.size, _LEAST_DRAFT))  # far faster than decoding it whole
    reduction = max(int(math.sqrt(image.width * image.height / _LEAST_REDUCED)), 1)
    picture = decode(image, stream, reduction)
    shape = fitted(picture.shape, COPY_SIZE)
    srgb = to_srgb(resize(picture.colour, shape), picture.metadata.profile)
    if picture.alpha is not None:
        srgb = as_seen(np.dstack([srgb, to_bytes(resize(picture.alpha, shape))]))
    return srgb, picture.orientation != 1, credit_of(picture.metadata)


def _bare(stream: BinaryIO) -> bytes | None:
    stream.seek(0)
    with suppress(ValueError):
        return without_metadata(stream.read())
    return None


def _facts_of(entry: Entry, limits: IngestLimits) -> Facts:
    """Return a sidecar's facts, with those of a list in their place where it has any."""
    content = entry.sidecar and fetch(entry.sidecar, limits)
    facts = facts_in_sidecar(content) if isinstance(content, bytes) else None
    given = {name: value for name in Facts.__slots__ if (value := getattr(entry.facts, name))}
    return replace(facts or Facts(), **given)


def _can_be_own_copy(image: Image.Image) -> bool:
    """A small JPEG with no profile or EXIF keeps its pixels, and is not compressed again."""
    return (
        image.format == "JPEG"
        and image.mode in ("RGB", "L")
        and max(image.size) <= COPY_SIZE
        and image.info.keys() <= _PLAIN_JPEG_KEYS
    )
