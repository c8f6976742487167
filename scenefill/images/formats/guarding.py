"""Reading a file where a decoder that crashes costs only that file."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeVar

from scenefill.errors import PictureError
from scenefill.files import printable
from scenefill.images.formats.header import open_file, open_picture, refuse_by_start
from scenefill.isolation import CrashError, isolated

Result = TypeVar("Result")

# Their decoders are the best tried of all, and most files of a large collection are JPEG.
_TRUSTED = (b"\xff\xd8\xff", b"\x89PNG")


def guarded(
    read: Callable[[BinaryIO], Result], file: BinaryIO, name: str, *, trusts_none: bool = False
) -> Result:
    """Return `read(file)`, from a helper process unless the file is a JPEG or a PNG."""
    file.seek(0)
    start = file.read(512)
    file.seek(0)
    if start.startswith(_TRUSTED) and not trusts_none:
        return read(file)
    refuse_by_start(start, name)
    has_path = isinstance(file, io.BufferedReader) and isinstance(file.name, str)
    try:
        return isolated(
            partial(_read, read, Path(file.name).absolute() if has_path else file.read())
        )
    except CrashError as error:
        # The cause may have been a lack of memory, so an ingest tries such a file again.
        detail = f"crashed its decoder ({error}); export it again, as JPEG or PNG"
        raise PictureError(name, "unreadable", detail) from error


def _read(read: Callable[[BinaryIO], Result], source: Path | bytes) -> Result:
    with io.BytesIO(source) if isinstance(source, bytes) else open_file(source) as file:
        return read(file)


def check_header(path: Path, max_megapixels: float) -> int:
    """Return a picture's number of pixels, or raise for whatever its header shows to be wrong."""
    with open_file(path) as file:
        return guarded(partial(_pixels_in, name := printable(path), max_megapixels), file, name)


def _pixels_in(name: str, max_megapixels: float, file: BinaryIO) -> int:
    with open_picture(file, name, max_megapixels) as image:
        return image.width * image.height
