"""What the editor asks for. These routes are private to the page."""

from contextlib import suppress
from functools import partial
from typing import Annotated, Any, Literal

import cv2
import numpy as np
from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field

from scenefill.arrays import Mask
from scenefill.defaults import FORMATS
from scenefill.errors import ScenefillError
from scenefill.images.formats.writing import check_encoding, encoder_for, like_original
from scenefill.images.masks.reading import ignore
from scenefill.query.query import reduced_srgb
from scenefill.selection.crowd import crowd_in, other_shots
from scenefill.service.chains import picture_after, shots_named
from scenefill.service.forms import (
    MOST_DONORS,
    MaskUpload,
    PageComplete,
    PageReshuffle,
    PageRetarget,
    steps_in,
)
from scenefill.service.http_errors import MissingError
from scenefill.service.jobs.first_look import add_first_look
from scenefill.service.models import AnId, Id, Job, Step
from scenefill.service.pictures import decoding, label_of, paint_of, view_of
from scenefill.service.routes import jobs as job_routes
from scenefill.service.routes.jobs import MULTIPART
from scenefill.service.routes.pictures import Longest
from scenefill.service.routes.responses import attached, shown
from scenefill.service.routes.results import stem_of
from scenefill.service.service import TheService
from scenefill.service.storage import Storage
from scenefill.settings import Encoding

_WORK = "work.json"
_RECENT_JOBS, _RECENT = 400, 60

router = APIRouter(prefix="/page", include_in_schema=False)

Outline = list[tuple[float, float]]  # x and y


class Work(BaseModel):
    """What a person has done to one picture."""

    steps: list[Step] = Field([], max_length=1000)
    shots: list[AnId] = Field([], max_length=MOST_DONORS)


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


def _work_on(storage: Storage, picture: str) -> Work:
    """Return the work up to the first of its steps that has been deleted."""
    path = storage.picture_folder(storage.picture(picture).id) / _WORK
    work = Work.model_validate_json(path.read_bytes()) if path.exists() else Work()
    for number, step in enumerate(work.steps):
        try:
            storage.job(step.job).result(step.result)
        except MissingError:
            del work.steps[number:]
            break
    return work


@router.get("/pictures/{picture}/work")
def get_work(picture: Id, service: TheService) -> dict[str, Any]:
    storage = service.storage
    work = _work_on(storage, picture)
    shots = [storage.picture(each) for each in work.shots if storage.has_picture(each)]
    return {"steps": work.steps, "shots": shots}


@router.put("/pictures/{picture}/work", status_code=204)
def put_work(picture: Id, work: Work, service: TheService) -> None:
    """Store the work, and pick its results so that none of them has to make room."""
    storage = service.storage
    picks: dict[str, int | None] = {step.job: None for step in _work_on(storage, picture).steps}
    for job, result in (
        picks | {s.job: storage.job(s.job).result(s.result).id for s in work.steps}
    ).items():
        if storage.job(job).picked != result:
            storage.pick(job, result)
    storage.rewrite(storage.picture_folder(picture), _WORK, work.model_dump_json().encode())


@router.get("/recent")
def recent(service: TheService) -> list[dict[str, Any]]:
    """List each picture that has jobs once, with the newest of them."""
    newest: dict[str, Job] = {}
    for job in service.storage.jobs(0, _RECENT_JOBS):
        newest.setdefault(job.picture.id, job)
    about = {"id", "picture", "state", "created", "picked"}
    return [
        job.model_dump(include=about)
        | {
            "results": [result.id for result in job.results],
            "steps": _work_on(service.storage, picture).steps if job.start else None,
        }
        for picture, job in list(newest.items())[:_RECENT]
    ]


@router.delete("/pictures/{picture}", status_code=204)
def delete(picture: Id, service: TheService) -> None:
    for job in service.storage.jobs_of(picture):
        job_routes.delete(service.storage.job(job), service)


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


@router.get("/pictures/{picture}/crowd")
def crowd(picture: Id, service: TheService) -> dict[str, Any]:
    """Say which photos show the same place, and outline each passer-by."""
    storage = service.storage
    ids = [each for each in _work_on(storage, picture).shots if storage.has_picture(each)]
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
        "shots": [{"source": s.photo.source, "picture": id_of.get(id(s.photo))} for s, _ in found],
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
