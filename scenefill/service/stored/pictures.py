"""Taking in pictures, and showing any of them in a form that a browser can."""

import hashlib
import json
import math
import re
import threading
from collections.abc import Iterable, Sequence
from typing import BinaryIO
from urllib.parse import unquote

import numpy as np

from scenefill.images.colour import to_bytes
from scenefill.images.formats.header import digest_of
from scenefill.images.formats.png import PngEncoder
from scenefill.images.formats.reading import read_file
from scenefill.images.formats.writing import encode_jpeg
from scenefill.images.loading import NamedFile
from scenefill.images.masks import reading as masks
from scenefill.images.metadata.inherited import Metadata
from scenefill.images.picture import Picture as DecodedPicture
from scenefill.images.resizing import fitted, resize
from scenefill.service.models import Credit, Job, Picture
from scenefill.service.stored.lineage import LINEAGE, Lineage, held_by_picture, id_in
from scenefill.service.stored.storage import ORIGINAL, Storage

UPLOADS = "uploads.json"  # the name that each of a job's files came with

decoding = threading.BoundedSemaphore(2)  # bounds the memory of requests that hold whole pictures

_ESCAPED = re.compile("%22|%0D|%0A")  # all that a browser escapes in the name of an upload
_LONGEST_NAME = 200
_LOSSLESS_PIXELS = 4_000_000  # a larger view is a JPEG, which a browser gets and decodes sooner
_LONGEST_JPEG_SIDE = 65_000
_QUALITY = 94


def label_of(filename: str | None) -> str:
    """Return an upload's name as a label. It is never a path."""
    last = _ESCAPED.sub(lambda found: unquote(found[0]), re.split(r"[/\\]", filename or "")[-1])
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", last)[-_LONGEST_NAME:] or "picture"


def add_picture(
    storage: Storage,
    file: BinaryIO,
    name: str,
    megapixels: float,
    credits: Sequence[Credit] = (),
    held: Iterable[str] = (),
) -> Picture:
    """Store a picture, which has pixels of the `held` photos. It is stored once for each name."""
    with decoding:
        read = read_file(file, name, megapixels, trusts_none=True)
        record = Picture(
            id=hashlib.sha256(digest_of(file) + name.encode()).hexdigest()[:16],
            name=name,
            width=read.shape[1],
            height=read.shape[0],
            has_transparency=bool(masks.transparent(read).any()),
            credits=list(credits),
        )
    known = {id_in(file), *held, *held_by_picture(storage, record.id)}
    lineage = bytes(Lineage(held=known | {credit.id for credit in credits if credit.id}))
    storage.add(record, {ORIGINAL: file, LINEAGE: lineage})
    storage.rewrite(storage.picture_folder(record.id), LINEAGE, lineage)  # if it was there before
    return storage.picture(record.id)


def original_of(storage: Storage, record: Picture) -> NamedFile:
    return NamedFile(storage.picture_folder(record.id) / ORIGINAL, record.name)


def uploads_of(storage: Storage, job: Job) -> dict[str, NamedFile]:
    """Return the files that came with a job, by their form's fields."""
    folder = storage.job_folder(job.id)
    names = json.loads((folder / UPLOADS).read_bytes())
    return {field: NamedFile(folder / field, name) for field, name in names.items()}


def view_of(read: DecodedPicture, longest: int | None) -> tuple[bytes, str]:
    """Return a picture in 8 bits and its own colour space, and its media type."""
    shape = fitted(read.shape, longest or math.inf)
    pixels, metadata = to_bytes(resize(read.stacked(), shape)), Metadata(read.metadata.profile)
    is_large = math.prod(shape) > _LOSSLESS_PIXELS and max(shape) <= _LONGEST_JPEG_SIDE
    if is_large and read.alpha is None:
        return encode_jpeg(pixels, _QUALITY, metadata), "image/jpeg"
    return PngEncoder(pixels, metadata)([]), "image/png"


def paint_of(mask: BinaryIO, name: str, photo: DecodedPicture, megapixels: float) -> bytes:
    """Read a mask as a query would, and return it as a PNG that is opaque in the hole."""
    reading = (photo, name, masks.ignore)
    painting = read_file(mask, name, megapixels, trusts_none=True)
    hole = masks.fit_mask(masks.marked_in(painting, *reading), *reading)
    return PngEncoder(np.dstack([hole * np.uint8(255)] * 2), Metadata())([])
