"""Pictures and masks from whatever a caller has: a file, an array or a Pillow image."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from scenefill.arrays import Pixels
from scenefill.files import PathLike, printable
from scenefill.images.masks import as_levels
from scenefill.images.picture import Picture, picture_from
from scenefill.images.reading import pixels_of, read_picture


class NamedFile(NamedTuple):
    """A file that messages call by another name than its path."""

    path: Path
    name: str


PictureSource = PathLike | NamedFile | Pixels | Image.Image


def name_of(source: PictureSource, otherwise: str) -> str:
    if isinstance(source, NamedFile):
        return source.name
    return printable(source) if isinstance(source, str | os.PathLike) else otherwise


def load_picture(source: PictureSource, max_megapixels: float) -> Picture:
    if isinstance(source, NamedFile):
        return read_picture(source.path, max_megapixels, source.name)
    if isinstance(source, str | os.PathLike):
        return read_picture(Path(source), max_megapixels)
    return picture_from(_array_of(source))


def load_painting(source: PictureSource, max_megapixels: float) -> Picture:
    """Load a mask or a guide, whose array may be of any type of number."""
    is_file = isinstance(source, str | os.PathLike | NamedFile)
    return load_picture(source if is_file else as_levels(_array_of(source)), max_megapixels)


def _array_of(source: PictureSource) -> Pixels:
    return pixels_of(source) if isinstance(source, Image.Image) else np.asarray(source)
