"""Completing one picture from Python."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenefill.api.display import Completion, Completions
from scenefill.api.lazy_cluster import LazyCluster
from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.errors import ScenefillError
from scenefill.files import PathLike, path_of
from scenefill.images.loading import PictureLike
from scenefill.output.folder import ARRAY, OutputFolder
from scenefill.pipeline import complete_query
from scenefill.settings import Encoding, Inputs, Settings, Where

if TYPE_CHECKING:
    from scenefill.api.database import Database


def complete(
    image: PictureLike,
    mask: PictureLike | None = None,
    *,
    db: PathLike | Database | None = None,
    out: PathLike | None = None,
    method: str = "auto",
    top: int | None = None,
    seed: int = 0,
    donors: Sequence[PictureLike] = (),
    preset: str | None = None,
    keep_known: bool = False,
    sample: PictureLike | None = None,
    guide: PictureLike | None = None,
    draft: PictureLike | None = None,
    transforms: Sequence[str] | None = None,
    box: Sequence[int] | None = None,
    extend: Sequence[int] | None = None,
    invert_mask: bool = False,
    stretch_mask: bool = False,
    passers_by: bool = False,
    clicks: Sequence[Sequence[int]] = (),
    remove: str | Sequence[str] = (),
    keep: Sequence[Sequence[int]] = (),
    leftovers: bool | None = None,
    no_models: bool = False,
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

    The inputs are never changed.

    Args:
        image: A file, a Pillow image, or a uint8 or uint16 array of height × width, with 1 to 4
            channels last (RGB order).
        mask: A file, image or array that is light or true in the hole. It may also be a copy of
            the picture on which the hole is painted over or erased. With neither a mask nor
            `box`, the picture's transparent pixels are the hole.
        db: A `Database`, or its folder or URL. Without one, the hole is filled from the rest of
            the picture.
        out: A folder. If it is given, the results and a page that shows them are written to a
            subfolder with the picture's name, as the command does.
        method: "auto" runs all the methods that apply and ranks their results. "same-place" uses
            other shots of the place, and "scene" uses similar scenes (Hays and Efros 2007). The
            rest need no other photo: "layout", which arranges the picture's own texture like a
            whole scene, "offsets" and "offsets-vote" (He and Sun 2014), "planes" (Huang et al.
            2014), "patchmatch" (Barnes et al. 2009) and "transform" (Mansfield et al. 2011).
        top: The most completions to return. The default is 20 with a database. Without one it is
            one for each method, because each further result takes as long as the first.
        seed: The same seed gives the same results.
        donors: Other shots of the same place, to use with or without a database.
        preset: "paper" runs the scene method without scenefill's additions. The manual lists the
            ways in which it still departs from Hays and Efros.
        keep_known: Replace only the hole. Otherwise a similar scene may also replace some pixels
            around it, where that hides the join.
        sample: A mask of the areas that may be copied into the hole. With this or `guide`, the
            database is not used.
        guide: A picture with coloured strokes. The part of the hole under a stroke is copied only
            from what lies under strokes of the same colour.
        draft: The whole picture with its hole roughly filled, at any size, such as another tool's
            result. It is redrawn from the picture's own pixels, and the database is not used.
        transforms: What the "transform" method may do to a patch: any of "rotation", "scale",
            "brightness" and "mirror". By default they are chosen for each hole.
        box: A rectangular hole, as its left, top, width and height in pixels.
        extend: Pixels to add at the left, top, right and bottom. The new border is filled too.
        invert_mask: Fill what is not marked.
        stretch_mask: Accept a mask of another aspect ratio, and stretch it over the picture.
        passers_by: Instead of taking a mask, remove whoever moves between the shots of this
            place. Those are looked for among `donors` and in `db`.
        clicks: Instead of taking a mask, remove the whole thing at each of these places, which are
            given as x and y. This and `remove` download two large models the first time. If
            nothing is found, the one completion is the picture itself, and its method is "none".
        remove: Remove all "people", "vehicles" or "animals", or all of several of those kinds.
        keep: Spare the thing at each of these places.
        leftovers: Also remove what belongs to the marked thing, such as its shadow, its reflection,
            a bag or a rider. By default that is done for `clicks` and `remove`, and not for a mask
            or a box. It downloads the two large models the first time.
        no_models: Download and run no pretrained model. A fill may then copy people, other shots
            are looked for by gist, and passers-by are told by their differences alone.
        grow: Pixels to add around the hole. By default it grows by what the picture needs.
        max_megapixels: A larger file is refused before it is decoded.
        format: The format of the files in `out`: "png", "jpg", "webp" or "tiff".
        quality: Their quality from 1 to 100, for "jpg" and lossy "webp".
        strip_metadata: Write them with no EXIF, XMP, DPI or colour profile.
        scheduler, workers, client: Where to work, as for `Database`.

    Returns:
        A list of `Completion` objects. Jupyter shows it as a grid of pictures.

    Raises:
        ScenefillError: An input or a setting is at fault. The message says how to mend it.

    Example:
        >>> photo, mask = "holiday/to-clean/garage.jpg", "masks/garage.png"
        >>> best, *others = scenefill.complete(photo, mask, db="db", top=3)
        >>> best.method, Path(best.source).name, best.image.shape
        ('same-place', 'garage-again.jpg', (500, 741, 3))
    """
    donors = [donors] if isinstance(donors, str | os.PathLike) else donors
    image, mask, sample, guide, draft = map(_plain, (image, mask, sample, guide, draft))
    inputs = Inputs(image, mask, sample, guide, tuple(map(_plain, donors)), draft=draft)
    marking = (box, invert_mask, grow, max_megapixels, extend, stretch_mask, passers_by)
    selection = (clicks, remove, keep, no_models, leftovers)
    settings = Settings(method, top, seed, transforms, preset, keep_known, *marking, *selection)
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
            from scenefill.api.database import Database, cluster_of, for_one_query

            if not isinstance(db, Database):
                db = stack.enter_context(for_one_query(db, where))
            elif where != Where():
                raise ScenefillError("a Database has its own cluster; tell it where to work")
            if settings.uses_collection(is_steered=inputs.is_steered):
                cluster = cluster_of(db)
        yield cluster


def _plain(source: Any) -> Any:
    return path_of(source) if isinstance(source, str | os.PathLike) else source
