"""Fetching what a job has made and found."""

import io
from pathlib import PurePosixPath
from typing import Literal

from fastapi import APIRouter, Response

from scenefill.defaults import FORMATS
from scenefill.errors import StoreError
from scenefill.images.formats.writing import check_encoding, encoder_for
from scenefill.images.masks.reading import ignore
from scenefill.images.resizing import thumbnail_of
from scenefill.index.storage.copies import load_copy
from scenefill.output.previews import jpeg
from scenefill.service.http_errors import MissingError
from scenefill.service.jobs.completing import scenes_in
from scenefill.service.jobs.publishing import SELECTED
from scenefill.service.models import Id, Job, Number, Picture, Scene
from scenefill.service.routes.jobs import TheJob
from scenefill.service.routes.responses import PICTURE, attached, shown, stored
from scenefill.service.service import TheService
from scenefill.service.stored.chains import result_of
from scenefill.service.stored.layers import close_up_file, donor_file, layer_file
from scenefill.service.stored.lineage import credits_of, held_by_result
from scenefill.service.stored.pictures import add_picture, decoding
from scenefill.service.stored.storage import Storage
from scenefill.settings import Encoding

_SCENE_SHAPE = (192, 192)  # px at least
_ENDING = "-scenefill"

router = APIRouter(prefix="/api/jobs/{job}", tags=["results"])


@router.get("/results/{result}", **PICTURE)
def download(
    job: TheJob,
    result: Number,
    service: TheService,
    format: Literal[FORMATS] = "png",  # type: ignore[valid-type]
    quality: int | None = None,
    strip_metadata: bool = False,
) -> Response:
    """Return the whole picture at full size, with the photo's depth, colour space and metadata."""
    content = _encoded(service.storage, job, result, Encoding(format, quality, strip_metadata))
    return attached(content, stem_of(job.picture), format)


@router.post("/results/{result}/picture", status_code=201)
def go_on_from(job: TheJob, result: Number, service: TheService) -> Picture:
    """Store a result as a picture for further jobs. It carries its donors' credits."""
    file = io.BytesIO(_encoded(service.storage, job, result, Encoding()))
    storage, name = service.storage, f"{stem_of(job.picture)}.png"
    origins = credits_of(storage, job, result), held_by_result(storage, job, result)
    return add_picture(storage, file, name, service.limits.megapixels, *origins)


def _encoded(storage: Storage, job: Job, result: int, encoding: Encoding) -> bytes:
    with decoding:
        picture = result_of(storage, job, result)
        check_encoding(picture, encoding, job.picture.name, ignore)
        return encoder_for(picture, encoding)([])


def stem_of(picture: Picture) -> str:
    return PurePosixPath(picture.name).stem.removesuffix(_ENDING) + _ENDING


@router.get("/results/{result}/close-up", **PICTURE)
def close_up(job: TheJob, result: Number, service: TheService) -> Response:
    """Return a small JPEG of the hole and its surroundings."""
    return stored(service.storage.job_folder(job.id) / close_up_file(job.result(result).id))


@router.get("/results/{result}/layer", **PICTURE)
def layer(job: TheJob, result: Number, service: TheService) -> Response:
    """Return a PNG of the result's `box`. A completion's is transparent where nothing changed."""
    return stored(service.storage.job_folder(job.id) / layer_file(job.result(result).id))


@router.get("/results/{result}/donors/{part}", **PICTURE)
def donor(job: TheJob, result: Number, part: Number, service: TheService) -> Response:
    """Return a small JPEG of a whole donor, counting from 0."""
    if part >= len(job.result(result).donors):
        raise MissingError(f"this result has no donor {part}")
    return stored(service.storage.job_folder(job.id) / donor_file(result, part))


@router.get("/mask", **PICTURE)
def mask(job: TheJob, service: TheService) -> Response:
    """Return a PNG of the hole that the job has found itself, or widened by `leftovers`."""
    if not (path := service.storage.job_folder(job.id) / SELECTED).exists():
        raise MissingError("this job has not found a hole of its own")
    return stored(path)


@router.get("/scenes")
def scenes(job: TheJob, service: TheService) -> list[Scene]:
    """List the photos that the search found, nearest first."""
    matches = scenes_in(service.storage.job_folder(job.id)) if job.scenes else []
    return [
        Scene(source=m.photo.source, distance=m.distance, mirrored=m.mirrored, **m.photo.facts)
        for m in matches
    ]


@router.get("/scenes/{scene}", **PICTURE)
def scene(job: Id, scene: Number, service: TheService) -> Response:
    """Return a small JPEG of one of the nearest scenes, counting from 0."""
    matches = scenes_in(service.storage.job_folder(job))[scene : scene + 1]
    if not matches or not service.collection:
        raise MissingError(f"this job has no scene {scene}, or the server has no database now")
    try:
        photo = load_copy(service.collection.store, matches[0].photo, _SCENE_SHAPE)
    except StoreError as error:
        raise MissingError("the database has changed since this job ran") from error
    return shown(jpeg(thumbnail_of(photo)), "image/jpeg")
