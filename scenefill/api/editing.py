"""Retargeting and reshuffling from Python."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scenefill.arrays import Pixels
from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.editing.editor import load_editor
from scenefill.editing.edits import Edit, Reshuffling, Retargeting, with_model
from scenefill.errors import ScenefillError
from scenefill.files import PathLike, path_of, printable, write_atomically, writing_to
from scenefill.images.formats.writing import check_encoding, encoder_for
from scenefill.images.loading import PictureLike
from scenefill.images.picture import for_users
from scenefill.settings import Encoding, positive_number

log = logging.getLogger("scenefill")

_FORMATS = {
    ".png": "png",
    ".jpg": "jpg",
    ".jpeg": "jpg",
    ".webp": "webp",
    ".tif": "tiff",
    ".tiff": "tiff",
}


def retarget(
    image: PictureLike,
    size: Sequence[int],
    *,
    out: PathLike | None = None,
    protect: PictureLike | None = None,
    protect_scale: float = 1.0,
    lines: Sequence[Sequence[Any]] = (),
    seed: int = 0,
    max_megapixels: float = MAX_MEGAPIXELS,
    quality: int | None = None,
    strip_metadata: bool = False,
) -> Pixels:
    """Change a picture's aspect ratio without squeezing what it shows (Barnes et al. 2009).

    Args:
        image: A file, a Pillow image or an array, as for `complete`. It is never changed.
        size: The result's width and height. Each may be up to 4 times smaller or larger. If both
            change by over 1.5 times and nothing is protected, the picture is resampled first.
        out: If given, a file to write: .png, .jpg, .webp or .tiff.
        protect: A mask. Each region that is light in it keeps its size and shape, and may move.
        protect_scale: The protected regions are scaled by this factor.
        lines: Lines in the picture that must stay straight. One given as `(x1, y1, x2, y2)` may
            turn, `(x1, y1, x2, y2, "slope")` keeps its slope, and `(x1, y1, x2, y2, "place")` stays
            where it is. With an x and a y after "place", it passes through that point instead.
        seed, max_megapixels, quality, strip_metadata: As for `complete`.

    Returns:
        An array with the picture's depth, channels and colour space.

    Raises:
        ScenefillError: An input is at fault, or the constraints cannot fit the size.

    Example:
        >>> scenefill.retarget("holiday/bay.jpg", (376, 376), out="square.jpg").shape
        (376, 376, 3)
    """
    edit = Retargeting(size, protect_scale, lines, seed)
    return _run(edit, image, protect, max_megapixels, out, quality, strip_metadata)


def reshuffle(
    image: PictureLike,
    mask: PictureLike,
    move: Sequence[int] = (0, 0),
    *,
    out: PathLike | None = None,
    start: str = "interpolate",
    scale: float | Sequence[float] = 1.0,
    resample: bool = False,
    no_models: bool = False,
    seed: int = 0,
    max_megapixels: float = MAX_MEGAPIXELS,
    quality: int | None = None,
    strip_metadata: bool = False,
) -> Pixels:
    """Move or resize a region of a picture, and fill the place it leaves (Barnes et al. 2009).

    Args:
        image: A file, a Pillow image or an array, as for `complete`. It is never changed.
        mask: A mask that is light or true over the whole object. It may be rough.
        move: How many pixels to move it to the right, and how many down.
        out: If given, a file to write: .png, .jpg, .webp or .tiff.
        start: What happens to the old place. "interpolate" fills it from its surroundings, "swap"
            gives it what was at the new place, and "clone" leaves the object there too.
        scale: Resize the region about its middle, by one factor from 0.25 to 4, or by one across
            and one down. Its texture keeps its size, so a larger wall gets more bricks.
        resample: Scale the texture too, as suits a person or an animal.
        no_models: Download and run no pretrained model. A person nearby may then be copied.
        seed, max_megapixels, quality, strip_metadata: As for `complete`.

    Returns:
        An array with the picture's size, depth, channels and colour space.

    Raises:
        ScenefillError: An input or a setting is at fault. The message says how to mend it.

    Example:
        >>> photo, feet = "holiday/to-clean/lake.jpg", "masks/lake.png"
        >>> scenefill.reshuffle(photo, feet, (80, 0), out="moved.jpg").shape
        (500, 500, 3)
    """
    edit = Reshuffling(move, start, scale, resample, seed)
    return _run(edit, image, mask, max_megapixels, out, quality, strip_metadata, bool(no_models))


def _run(
    edit: Edit,
    image: PictureLike,
    mask: PictureLike | None,
    max_megapixels: float,
    out: PathLike | None,
    quality: int | None,
    strip_metadata: bool,
    no_models: bool = False,
) -> Pixels:
    max_megapixels = positive_number("--max-megapixels", max_megapixels)
    path = None if out is None else path_of(out)
    encoding = path and Encoding(_format_of(path, [image, mask]), quality, strip_metadata)
    editor = load_editor(edit, image, mask, max_megapixels, log.warning)
    result = editor.apply(with_model(edit, log.warning, no_models=no_models), log.warning)
    if path and encoding:
        check_encoding(result, encoding, editor.name, log.warning)
        with writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, encoder_for(result, encoding)([]))
    return for_users(result.stacked())


def _format_of(out: Path, inputs: Sequence[PictureLike | None]) -> str:
    if out.is_dir() or out.suffix.lower() not in _FORMATS:
        raise ScenefillError(
            f"{printable(out)}: name a file that ends in .png, .jpg, .webp or .tiff"
        )
    files = [path_of(each) for each in inputs if isinstance(each, str | os.PathLike)]
    if os.path.exists(out) and any(os.path.exists(file) and out.samefile(file) for file in files):
        raise ScenefillError(f"{printable(out)}: is an input; choose another --out")
    return _FORMATS[out.suffix.lower()]
