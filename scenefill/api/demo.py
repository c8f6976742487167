"""The whole job on a handful of free photographs, or on the user's own."""

import hashlib
import io
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

import numpy as np
from PIL import Image

from scenefill.api.completing import complete
from scenefill.api.database import Database
from scenefill.api.ingesting import ingest_photos
from scenefill.errors import ScenefillError
from scenefill.examples import CAMPUS, EXAMPLES, FREE_PHOTOS, Polygon, mask_of
from scenefill.files import printable, write_atomically, writing_to
from scenefill.images.formats.reading import read_picture
from scenefill.images.formats.writing import encode_jpeg
from scenefill.index.storage.shards import NewPhoto
from scenefill.ingest.entries import IngestLimits, Place
from scenefill.ingest.fetching import is_plain_file
from scenefill.ingest.screening import screen
from scenefill.ingest.sources.listing import Listing, check_sources
from scenefill.models.fetching import lack_of
from scenefill.models.table import MODELS
from scenefill.output.contact_sheets import Outcome, write_batch_page

_COLLECTION = (
    "astronaut.png", "camera.png", "chelsea.png", "coffee.png", "grass.png",
    "gravel.png", "hubble_deep_field.jpg", "motorcycle_right.png",
)  # fmt: skip
_SKY = [(92, 0), (548, 0), (554, 108), (88, 108)]
_FIRST_SHOT = FREE_PHOTOS / "motorcycle_left.png"  # of a stereo pair
_PASSER_BY = [(560, 20), (610, 20), (640, 90), (630, 160), (545, 160), (535, 90)]

log = logging.getLogger("scenefill")


def run_demo(
    photos: Path | None,
    out: Path,
    workers: int | None,
    progress: Callable[[int, int | None], None],
    *,
    no_models: bool,
) -> tuple[Path, str]:
    """Ingest, fill a few holes, and return the page with a word of caution."""
    # One model that cannot be had is enough, so that a hub which stalls is waited for only once.
    lacks = (lack_of(model, no_models=no_models) for model in MODELS.values())
    if lack := next(filter(None, lacks), None):
        log.warning(f"the example that removes people is left out, because {lack}")
    no_models = bool(lack)
    _, rocket, masts = EXAMPLES["launch-pad"]
    if photos is None:
        db, collection = out / "db", [FREE_PHOTOS / name for name in _COLLECTION]
        scene, scene_hole = rocket, [_SKY]
    else:
        db = out / f"db-{hashlib.sha256(os.fsencode(photos.resolve())).hexdigest()[:8]}"
        scene, collection = _hold_out(photos, out)
        height, width = read_picture(scene).shape
        top = height * 2 // 3
        scene_hole = [[(0, top), (width, top), (width, height), (0, height)]]
    with _only_errors_logged() if no_models else nullcontext(), ExitStack() as stack:
        report = ingest_photos(
            collection, db, no_models=no_models, workers=workers, progress=progress
        )
        database = stack.enter_context(Database(db, workers=workers))
        # Among so few photos none is close, and the paper's method shows its donors plainest.
        query = _stage(scene, scene_hole, out, "scene")
        complete(*query, db=database, out=out, preset="paper", keep_known=True, top=5)
        names = ["scene", "texture"]
        if photos is None:
            names.insert(0, "second-shot")
            query = _stage(_FIRST_SHOT, [_PASSER_BY], out, names[0], colour="crimson")
            complete(*query, db=database, out=out, top=3, no_models=no_models)
        query = _stage(rocket, masts, out, "texture")
        complete(*query, out=out, method="offsets", no_models=no_models)
    if not no_models:
        names.insert(0, "people")
        complete(_staged_photo(CAMPUS.read_bytes(), out, names[0]), remove="people", out=out)
    note = (
        f"This collection is tiny: {report.photos:,} photos, where Hays and Efros used 2.3 "
        "million. So the example called “scene” shows how another photo is blended in, but its "
        "results may not make sense."
    )
    return write_batch_page(out, [Outcome(out / name) for name in names], note), note


@contextmanager
def _only_errors_logged() -> Iterator[None]:
    """Each step would say again that it lacks a model."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _hold_out(photos: Path, out: Path) -> tuple[Path, list[Path]]:
    """Return the first usable photo as the query, and all else as the collection."""
    own = out.resolve() / "queries"
    limits = IngestLimits()
    entries = Listing(limits).entries(check_sources([photos], limits))
    plain = {
        Path(entry.content.location): entry
        for entry in entries
        if isinstance(entry.content, Place) and is_plain_file(entry.content)
    }
    found = [path for path in plain if own not in path.parents]
    query = next((p for p in found if isinstance(screen(plain[p], limits), NewPhoto)), None)
    if query is None or len(found) < 2:
        raise ScenefillError(f"{printable(photos)}: the demo needs two photos or more; add some")
    return query, [path for path in found if path != query]


def _stage(
    photo: Path, hole: Sequence[Polygon], out: Path, name: str, colour: str = ""
) -> tuple[Path, Path]:
    """Save a query and its mask under the demo's own name, for the user to try again.

    With a `colour`, the hole is painted over, as if something had stood there.
    """
    png, content = io.BytesIO(), photo.read_bytes()
    (mask := mask_of(hole, read_picture(photo).shape[::-1])).save(png, "PNG")
    if colour:
        with Image.open(photo) as picture:
            picture.paste(colour, mask=mask)
            content = encode_jpeg(np.asarray(picture), 95)
    path, mask_path = _staged_photo(content, out, name), out / "queries" / f"{name}-mask.png"
    with writing_to(out):
        write_atomically(mask_path, png.getvalue())
    return path, mask_path


def _staged_photo(content: bytes, out: Path, name: str) -> Path:
    path = out / "queries" / f"{name}.jpg"
    with writing_to(out):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)  # a picture is known by its content
    return path
