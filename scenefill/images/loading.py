"""Pictures and masks from whatever a caller has: a file, an array or a Pillow image."""

import io
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

import numpy as np
from PIL import Image, ImageFile

from scenefill.arrays import Bytes, Pixels
from scenefill.files import PathLike, path_of, printable
from scenefill.images.formats.decoders import whole
from scenefill.images.formats.header import READ_FORMATS
from scenefill.images.formats.reading import from_pillow, read_file, read_picture
from scenefill.images.masks.painting import as_levels
from scenefill.images.metadata.inherited import read_orientation
from scenefill.images.picture import Picture, picture_from


class NamedFile(NamedTuple):
    """A file that messages call by another name than its path."""

    path: Path
    name: str


class Decoded(NamedTuple):
    """A picture that has been read already."""

    picture: Picture
    name: str


PictureLike = PathLike | NamedFile | Decoded | Pixels | Image.Image


class NamedDonor(NamedTuple):
    """Another shot that the user named, once it has been read."""

    source: str
    srgb: Bytes  # at the working size
    original: PictureLike
    height: int = 0  # of the original
    width: int = 0
    author: str | None = None
    licence: str | None = None

    @property
    def facts(self) -> dict[str, str | None]:
        return {"id": None, "author": self.author, "licence": self.licence, "page": None}


def name_of(source: PictureLike, otherwise: str) -> str:
    if isinstance(source, NamedFile | Decoded):
        return source.name
    return printable(source) if isinstance(source, str | os.PathLike) else otherwise


def load_picture(source: PictureLike, max_megapixels: float) -> Picture:
    if isinstance(source, Decoded):
        return source.picture
    if isinstance(source, NamedFile):
        return read_picture(source.path, max_megapixels, source.name)
    if isinstance(source, str | os.PathLike):
        return read_picture(path_of(source), max_megapixels)
    if isinstance(source, Image.Image):
        file = _file_of(source)
        return read_file(file, "the picture", math.inf) if file else from_pillow(source)
    return picture_from(np.asarray(source))


def load_painting(source: PictureLike, max_megapixels: float) -> Picture:
    """Load a mask or a guide, whose array may be of any type of number."""
    is_numbers = not isinstance(source, str | os.PathLike | NamedFile | Image.Image)
    if is_numbers or getattr(source, "mode", None) in ("I", "F"):
        source = as_levels(np.asarray(source))
    return load_picture(source, max_megapixels)


def _file_of(image: Image.Image) -> io.BytesIO | None:
    """Return the file of a Pillow image that is still as it was opened.

    Pillow has dropped some of what such a file says, such as its depth and its CICP tags.
    """
    if not isinstance(image, ImageFile.ImageFile) or image.format not in READ_FORMATS:
        return None
    with suppress(OSError, ValueError, AttributeError):
        is_unread = bool(image.tile) and image.fp is not None
        content = (
            whole(cast(BinaryIO, image.fp))
            if is_unread
            else Path(os.fsdecode(image.filename)).read_bytes()
        )
        with Image.open(io.BytesIO(content)) as anew:
            if not is_unread:
                anew.load()
            facts = [(each.size, each.mode, each.tell(), each.info) for each in (image, anew)]
            if facts[0] == facts[1] and (is_unread or anew.tobytes() == image.tobytes()):
                is_turned_alike = read_orientation(anew) == read_orientation(image)
                return io.BytesIO(content) if is_turned_alike else None
    return None
