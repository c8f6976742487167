"""Completing one picture from Python."""

import os
from collections.abc import Sequence
from pathlib import Path

from scenefill.api.database import Database
from scenefill.api.session import Session
from scenefill.completion.query import PictureSource
from scenefill.completion.results import Completion
from scenefill.defaults import MAX_MEGAPIXELS, TOP
from scenefill.files import PathLike
from scenefill.settings import Encoding, Marking, Options, Settings


def complete(
    image: PictureSource,
    mask: PictureSource | None = None,
    *,
    db: PathLike | Database | None = None,
    out: PathLike | None = None,
    method: str = "auto",
    top: int = TOP,
    seed: int = 0,
    box: Sequence[int] | None = None,
    invert_mask: bool = False,
    grow: int | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
    format: str = "png",
    quality: int | None = None,
    strip_metadata: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> list[Completion]:
    """Fill the hole in a picture, and return up to `top` completions, best first.

    Each has `image`, `method`, `source` and `score`. The inputs are never changed.

    Args:
        image: A file, or a uint8 or uint16 array: height × width, with 1 to 4 channels last (RGB).
        mask: A file or an array, light or true in the hole. With neither this nor `box`, the
            transparent pixels are the hole.
        db: A database, or its folder or URL. Without one, the photo fills its own hole.
        out: If given, the results and their page are written to `out/STEM`, as by the command.
        method: "auto", "scene" (Hays and Efros 2007) or "offsets" (He and Sun 2014).
        top: How many completions to return at most.
        seed: The same seed gives the same results.
        box: The hole as left, top, width and height, in pixels.
        invert_mask: Fill what is not marked.
        grow: Pixels to add around the hole. The default is 3 for each 1024 of the longer side.
        max_megapixels: Larger files are refused unread.
        format: For `out`: "png", "jpg", "webp" or "tiff".
        quality: For `out`: 1 to 100, for "jpg" and lossy "webp".
        strip_metadata: For `out`: write no EXIF, XMP, DPI or colour profile.
        scheduler, workers: Where to work, as for `Database`.

    Raises:
        ScenefillError: An input or a setting is at fault. The message says how to mend it.
    """
    options = Options(
        Marking(box, invert_mask, grow, max_megapixels),
        Settings(method, top, seed),
        Encoding(format, quality, strip_metadata),
        {"scheduler": scheduler, "workers": workers},
    )
    image = Path(image) if isinstance(image, str | os.PathLike) else image
    mask = Path(mask) if isinstance(mask, str | os.PathLike) else mask
    with Session(options, db) as session:
        if out is None:
            return session.complete(image, mask).completions
        folder = Path(out, image.stem if isinstance(image, Path) else "array")
        inputs = {path.resolve() for path in (image, mask) if isinstance(path, Path)}
        return session.run(session.plan(image, mask, folder), inputs).completions
