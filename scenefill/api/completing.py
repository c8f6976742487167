"""Completing one picture from Python."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenefill.api.display import Completion, Completions
from scenefill.api.lazy_cluster import LazyCluster
from scenefill.completion.pipeline import complete_query
from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.errors import ScenefillError
from scenefill.files import PathLike, path_of
from scenefill.images.loading import PictureSource
from scenefill.output.folder import ARRAY, OutputFolder
from scenefill.settings import Encoding, Inputs, Settings, Where

if TYPE_CHECKING:
    from scenefill.api.database import Database


def complete(
    image: PictureSource,
    mask: PictureSource | None = None,
    *,
    db: PathLike | Database | None = None,
    out: PathLike | None = None,
    method: str = "auto",
    top: int | None = None,
    seed: int = 0,
    donors: Sequence[PictureSource] = (),
    preset: str | None = None,
    keep_known: bool = False,
    sample: PictureSource | None = None,
    guide: PictureSource | None = None,
    transforms: Sequence[str] | None = None,
    box: Sequence[int] | None = None,
    extend: Sequence[int] | None = None,
    invert_mask: bool = False,
    stretch_mask: bool = False,
    passers_by: bool = False,
    grow: int | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
    format: str = "png",
    quality: int | None = None,
    strip_metadata: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    client: Any = None,
) -> list[Completion]:
    """Fill the hole in a picture, and return up to `top` completions, best first.

    Each has `image`, `method`, `source`, `score`, `terms` and `convincing`. Jupyter shows the list
    as a grid of pictures. The inputs are never changed.

    Args:
        image: A file, a Pillow image, or a uint8 or uint16 array: height × width, with 1 to 4
            channels last (RGB).
        mask: Any of those, light or true in the hole; or a copy of the picture that is painted
            over or erased there. With neither this nor `box`, the transparent pixels are the hole.
        db: A database, or its folder or URL. Without one, the photo fills its own hole.
        out: If given, the results and their page are written to `out/STEM`, as by the command.
        method: "auto"; "scene" (Hays and Efros 2007); "same-place"; "layout", which lays the
            photo's own texture out as similar scenes are; or from the photo alone "offsets",
            "offsets-vote" (He and Sun 2014), "patchmatch" (Barnes et al. 2009) or "transform"
            (Mansfield et al. 2011).
        top: How many completions to return at most. The default is 20 with a collection. Without
            one, each alternative takes as long as the first, so it is one for each method.
        seed: The same seed gives the same results.
        donors: Other shots of the same place, to use beside or in place of a database.
        preset: "paper" runs the scene method with none of our additions. The departures from
            Hays and Efros that the manual lists remain.
        keep_known: Never let a donor's seam leave the hole.
        sample: A mask of what may be copied. With this or `guide`, no collection is used.
        guide: Coloured strokes. Hole pixels under a colour come only from known ones under it.
        transforms: For "transform": any of "rotation", "scale", "brightness" and "mirror". By
            default they are chosen for each hole.
        box: The hole as left, top, width and height, in pixels.
        extend: Pixels to add at the left, top, right and bottom, which are filled too.
        invert_mask: Fill what is not marked.
        stretch_mask: Stretch a mask of another aspect ratio over the picture.
        passers_by: With no mask, take out all that stands in none of the other shots of this
            place, among `donors` and in `db`.
        grow: Pixels to add around the hole. The default is 3 for each 1024 of the longer side.
        max_megapixels: Larger files are refused unread.
        format: For `out`: "png", "jpg", "webp" or "tiff".
        quality: For `out`: 1 to 100, for "jpg" and lossy "webp".
        strip_metadata: For `out`: write no EXIF, XMP, DPI or colour profile.
        scheduler, workers, client: Where to work, as for `Database`.

    Raises:
        ScenefillError: An input or a setting is at fault. The message says how to mend it.
    """
    donors = [donors] if isinstance(donors, str | os.PathLike) else donors
    image, mask, sample, guide = map(_plain, (image, mask, sample, guide))
    inputs = Inputs(image, mask, sample, guide, tuple(map(_plain, donors)))
    marking = (box, invert_mask, grow, max_megapixels, extend, stretch_mask, passers_by)
    settings = Settings(method, top, seed, transforms, preset, keep_known, *marking)
    encoding, where = Encoding(format, quality, strip_metadata), Where(scheduler, workers, client)
    with cluster_for(inputs, settings, db, where) as cluster:
        folder, collection = None, cluster.collection
        if out is not None:
            path = path_of(out) / (inputs.image.stem if isinstance(inputs.image, Path) else ARRAY)
            folder = OutputFolder(path, inputs, settings, encoding, collection)
        ranking = complete_query(inputs, settings, cluster.start, collection, folder)
    if folder:
        folder.write(ranking, inputs.files())
    return Completions.of(ranking)


@contextmanager
def cluster_for(
    inputs: Inputs, settings: Settings, db: PathLike | Database | None, where: Where
) -> Iterator[LazyCluster]:
    """Check a query's inputs and database, and yield where it will run."""
    settings.check(inputs, has_collection=db is not None)
    with ExitStack() as stack:
        cluster = stack.enter_context(LazyCluster(where))
        if db is not None:
            from scenefill.api.database import Database, cluster_of

            if not isinstance(db, Database):
                db = stack.enter_context(Database(db, **vars(where)))
            elif where != Where():
                raise ScenefillError("a Database has its own cluster; tell it where to work")
            if settings.uses_collection(is_steered=inputs.is_steered):
                cluster = cluster_of(db)
        yield cluster


def _plain(source: Any) -> Any:
    return path_of(source) if isinstance(source, str | os.PathLike) else source
