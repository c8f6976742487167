"""What the editor asks for. These routes are private to the page."""

from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any, Literal

import cv2
import numpy as np
from fastapi import APIRouter, Depends, Query, Response

from scenefill.arrays import Mask
from scenefill.defaults import FORMATS
from scenefill.errors import ScenefillError
from scenefill.images.formats.writing import check_encoding, encoder_for, like_original
from scenefill.images.masks.reading import ignore
from scenefill.query.query import reduced_srgb
from scenefill.selection.crowd import crowd_in, other_shots
from scenefill.service.deleting import delete_picture
from scenefill.service.forms import (
    MaskUpload,
    PageComplete,
    PageReshuffle,
    PageRetarget,
    steps_in,
)
from scenefill.service.http_errors import MissingError
from scenefill.service.jobs.first_look import add_first_look
from scenefill.service.models import Id, Job, Step
from scenefill.service.routes import jobs as job_routes
from scenefill.service.routes.jobs import MULTIPART
from scenefill.service.routes.pictures import Longest
from scenefill.service.routes.responses import attached, shown
from scenefill.service.routes.results import stem_of
from scenefill.service.service import TheService, new_id
from scenefill.service.stored.chains import LIKED, LIKED_BOX, picture_after, shots_named
from scenefill.service.stored.lineage import LINEAGE
from scenefill.service.stored.pictures import (
    UPLOADS,
    decoding,
    label_of,
    paint_of,
    uploads_of,
    view_of,
)
from scenefill.service.stored.storage import Storage
from scenefill.service.stored.work import Work, shots_of, store_work, work_on
from scenefill.settings import Encoding

_RECENT_JOBS, _RECENT = 400, 60
_SUBMITTED = {
    "kind", "picture", "canvas", "settings", "excluded", "below", "start", "mask_box", "shots",
    "only",
}  # fmt: skip

router = APIRouter(prefix="/page", include_in_schema=False)

Outline = list[tuple[float, float]]  # x and y


def _steps(steps: Annotated[str, Query(max_length=30_000)] = "") -> list[Step]:
    return steps_in(steps)


Steps = Annotated[list[Step], Depends(_steps)]


@router.post("/jobs", status_code=202)
def complete(form: Annotated[PageComplete, MULTIPART], service: TheService) -> Job:
    job = job_routes.complete(form, service)
    try:
        with suppress(ScenefillError):  # the job will meet the same fault, and report it
            add_first_look(service.storage, job, no_models=service.no_models)
    finally:
        service.runner.release(job.id)
    return service.storage.job(job.id)


@router.post("/jobs/retarget", status_code=202)
def retarget(form: Annotated[PageRetarget, MULTIPART], service: TheService) -> Job:
    return job_routes.retarget(form, service)


@router.post("/jobs/reshuffle", status_code=202)
def reshuffle(form: Annotated[PageReshuffle, MULTIPART], service: TheService) -> Job:
    return job_routes.reshuffle(form, service)


@router.post("/jobs/{job}/again", status_code=202)
def again(job: job_routes.TheJob, service: TheService) -> Job:
    """Submit a job of any kind anew, as it was."""
    folder, uploads = service.storage.job_folder(job.id), uploads_of(service.storage, job)
    names = [UPLOADS, *uploads, LIKED, LIKED_BOX, LINEAGE]
    files = {name: (folder / name).read_bytes() for name in names if (folder / name).exists()}
    anew = Job(id=new_id(), **job.model_dump(include=_SUBMITTED))
    service.runner.submit(anew, files)
    return anew


@router.get("/pictures/{picture}/work")
def get_work(picture: Id, service: TheService) -> dict[str, Any]:
    storage = service.storage
    steps, shots = work_on(storage, picture).steps, shots_of(storage, picture)
    return {"steps": steps, "shots": [storage.picture(each) for each in shots]}


@router.put("/pictures/{picture}/work", status_code=204)
def put_work(picture: Id, work: Work, service: TheService) -> None:
    store_work(service.storage, picture, work)


@router.get("/recent")
def recent(service: TheService) -> list[dict[str, Any]]:
    """List each picture with its newest job. Then come those that have none and serve no other."""
    with service.storage.surveyed():
        return _recent(service.storage)


def _recent(storage: Storage) -> list[dict[str, Any]]:
    newest: dict[str, Job] = {}
    for job in storage.jobs(0, _RECENT_JOBS):
        newest.setdefault(job.picture.id, job)
    about = {"id", "picture", "state", "created", "picked"}
    works = [
        job.model_dump(include=about)
        | {
            "results": [result.id for result in job.results],
            "steps": work_on(storage, picture).steps if job.start else None,
        }
        for picture, job in list(newest.items())[:_RECENT]
    ]
    used = {p for each in storage.pictures_with_jobs() for p in (each, *shots_of(storage, each))}
    others = [(each, when) for each, when in storage.pictures().items() if each not in used]
    return works + [
        {
            "picture": storage.picture(each),
            "created": datetime.fromtimestamp(when, UTC),
            "steps": [],
        }
        for each, when in others[:_RECENT]
    ]


@router.delete("/pictures/{picture}", status_code=204)
def delete(picture: Id, service: TheService) -> None:
    with suppress(MissingError):  # it has gone with a picture whose shot it was
        delete_picture(service, picture)


@router.get("/pictures/{picture}/view")
def view(picture: Id, steps: Steps, service: TheService, size: Longest = None) -> Response:
    with decoding:
        return shown(*view_of(picture_after(service.storage, picture, steps), size))


@router.post("/pictures/{picture}/paint")
def paint(
    picture: Id, steps: Steps, form: Annotated[MaskUpload, MULTIPART], service: TheService
) -> Response:
    name, megapixels = label_of(form.mask.filename), service.limits.megapixels
    with decoding:
        photo = picture_after(service.storage, picture, steps)
        return Response(paint_of(form.mask.file, name, photo, megapixels), media_type="image/png")


@router.get("/pictures/{picture}/download")
def download(
    picture: Id,
    steps: Steps,
    service: TheService,
    format: Literal[FORMATS] | None = None,  # type: ignore[valid-type]
) -> Response:
    record = service.storage.picture(picture)
    with decoding:
        edited = picture_after(service.storage, picture, steps)
        encoding = Encoding(format) if format else like_original(edited)
        check_encoding(edited, encoding, record.name, ignore)
        return attached(encoder_for(edited, encoding)([]), stem_of(record), encoding.format)


@router.get("/pictures/{picture}/sources")
def sources(picture: Id, service: TheService) -> list[object]:
    """Return what changes whenever a picture may have gained or lost another shot."""
    generation = service.collection and service.collection.store.manifest().generation
    return [generation, *shots_of(service.storage, picture)]


@router.get("/pictures/{picture}/crowd")
def crowd(picture: Id, service: TheService) -> dict[str, Any]:
    """Say which photos show the same place, and outline each passer-by."""
    storage = service.storage
    ids = shots_of(storage, storage.picture(picture).id)
    if not (ids or service.searchable):
        return {"shots": [], "things": []}
    with decoding:
        photo, named = picture_after(storage, picture, []), shots_named(storage, ids)
        srgb = reduced_srgb(photo)
    collection, selector = service.searchable, service.selector
    look = partial(
        other_shots, srgb, named, collection, service.cluster, no_models=service.no_models
    )
    if not (found := collection.store.retry_on_conflict(look) if collection else look()):
        return {"shots": [], "things": []}
    objects = selector.objects(picture, [])[0] if selector.state().state == "ready" else None
    if objects:
        with selector.looking:
            objects.look_closer()
    id_of = {id(donor): each for donor, each in zip(named, ids, strict=True)}
    zoom = max(photo.shape) / max(srgb.shape)
    return {
        "shots": [
            {"source": photo.source, "id": photo.facts["id"], "picture": id_of.get(id(photo))}
            for photo in (each.shot.photo for each in found)
        ],
        "things": [
            outlines_of(mask, (zoom * box.top, zoom * box.left), zoom)
            for box, mask in crowd_in(srgb, found, objects)
        ],
    }


def outlines_of(mask: Mask, corner: tuple[float, ...], zoom: float) -> list[Outline]:
    contours, _ = cv2.findContours(
        np.ascontiguousarray(mask).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )
    simple = (cv2.approxPolyDP(each, 0.8, closed=True)[:, 0] for each in contours)
    return [((each + 0.5) * zoom + corner[::-1]).round(1).tolist() for each in simple]
