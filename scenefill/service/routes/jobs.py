"""Submitting jobs, following them and ending them."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, Query
from fastapi.concurrency import run_in_threadpool
from fastapi.sse import EventSourceResponse

from scenefill.arrays import Box, Shape
from scenefill.errors import ScenefillError
from scenefill.images.extending import extent_of
from scenefill.images.formats.reading import check_upload
from scenefill.images.picture import check_size
from scenefill.methods.table import PAPER_METHOD
from scenefill.service.deleting import delete_job
from scenefill.service.forms import (
    CompleteForm,
    OnThePage,
    PageComplete,
    Pick,
    Refinement,
    ReshuffleForm,
    RetargetForm,
    Submission,
    steps_in,
)
from scenefill.service.http_errors import ForbiddenError, MissingError
from scenefill.service.models import Id, Job, Kind, Picture, Rectangle
from scenefill.service.service import Service, TheService, new_id
from scenefill.service.stored.chains import LIKED, LIKED_BOX, inputs_of, start_of
from scenefill.service.stored.layers import layer_file
from scenefill.service.stored.lineage import LINEAGE, held_by_result, lineage_of
from scenefill.service.stored.pictures import UPLOADS, add_picture, decoding, label_of, uploads_of
from scenefill.settings import whole_numbers

MULTIPART = Form(media_type="multipart/form-data")

_POLL_SECONDS = 0.03

router = APIRouter(prefix="/api/jobs", tags=["jobs"])


def _job_of(job: Id, service: TheService) -> Job:
    return service.storage.job(job)


TheJob = Annotated[Job, Depends(_job_of)]


@router.post("", status_code=202)
def complete(form: Annotated[CompleteForm, MULTIPART], service: TheService) -> Job:
    """Fill a hole. A fault in the mask shows as the job's `error`."""
    settings = form.settings()
    if settings.selects and service.no_models:
        raise ForbiddenError("this server was started with no models, so it needs a mask or a box")
    shots = (
        {f"donors-{each}": each for each in form.shots} if isinstance(form, PageComplete) else {}
    )
    inputs = inputs_of(form.image, form.files() | shots)
    settings.check(inputs, has_collection=bool(service.searchable))
    border = settings.extend or (0, 0, 0, 0)
    return _submit(service, "complete", form, lambda shape: extent_of(shape, border))


@router.post("/retarget", status_code=202)
def retarget(form: Annotated[RetargetForm, MULTIPART], service: TheService) -> Job:
    """Give a photo another aspect ratio."""
    edit = form.edit()
    width, height = edit.size

    def centred(shape: Shape) -> Box:
        edit.plain_zoom(shape, "the photo", is_protected=form.protect is not None)
        return Box(0, 0, height, width).moved((shape[0] - height) // 2, (shape[1] - width) // 2)

    return _submit(service, "retarget", form, centred)


@router.post("/reshuffle", status_code=202)
def reshuffle(form: Annotated[ReshuffleForm, MULTIPART], service: TheService) -> Job:
    """Move a region, and let the background rearrange itself."""
    form.edit()
    return _submit(service, "reshuffle", form, lambda shape: Box(0, 0, *shape))


def _submit(
    service: Service, kind: Kind, form: Submission, canvas_for: Callable[[Shape], Box]
) -> Job:
    service.runner.check_room()
    uploads, megapixels = form.files(), service.limits.megapixels
    names = {field: label_of(upload.filename) for field, upload in uploads.items()}
    for field, upload in uploads.items():
        with decoding:
            check_upload(upload.file, names[field], megapixels)
    picture = _picture_of(form, service)
    edits = _edits_below(form, picture, service)
    start = edits.get("start", picture)
    canvas = canvas_for((start.height, start.width))
    check_size(canvas.shape, megapixels, picture.name)
    about = {"kind": kind, "picture": picture, "canvas": Rectangle.of(canvas)} | edits
    job = Job(id=new_id(), settings=form.as_record(), **about)
    files = {field: upload.file for field, upload in uploads.items()}
    notes = {UPLOADS: json.dumps(names).encode()}
    notes |= {LINEAGE: bytes(lineage_of(service.storage, job))} if job.shots else {}
    service.runner.submit(job, {**files, **notes}, is_held=isinstance(form, PageComplete))
    return job


def _edits_below(form: Submission, picture: Picture, service: Service) -> dict[str, Any]:
    if not isinstance(form, OnThePage):
        return {}
    below = steps_in(form.below)
    start = start_of(service.storage, (picture.height, picture.width), below)
    edits: dict[str, Any] = {"below": below, "start": start}
    if isinstance(form, PageComplete):
        edits["shots"] = form.shots
        if form.mask_box:
            x, y, width, height = whole_numbers("mask_box", form.mask_box, "X,Y,W,H", least=0)
            if not (0 < width <= start.width - x and 0 < height <= start.height - y):
                raise ScenefillError("the mark lies outside the picture; reload the page")
            edits["mask_box"] = Rectangle(x=x, y=y, width=width, height=height)
    return edits


def _picture_of(form: Submission, service: Service) -> Picture:
    if form.image and not form.picture:
        name = label_of(form.image.filename)
        return add_picture(service.storage, form.image.file, name, service.limits.megapixels)
    if form.picture and not form.image:
        return service.storage.picture(form.picture)
    raise ScenefillError("give either a file as `image`, or an earlier upload's id as `picture`")


@router.post("/{job}/refine", status_code=202)
def refine(job: TheJob, refinement: Refinement, service: TheService) -> Job:
    """Run a job's query again as a new job: like one result, without some donors or with one."""
    if job.kind != "complete":
        raise ScenefillError("only a job that fills a hole can be refined; submit another seed")
    storage, settings = service.storage, job.settings
    folder = storage.job_folder(job.id)
    names = [UPLOADS, *uploads_of(storage, job), LIKED, LIKED_BOX]
    files = {name: (folder / name).read_bytes() for name in names if (folder / name).exists()}
    lineage = lineage_of(storage, job)
    if refinement.like is not None:
        lineage.held |= held_by_result(storage, job, refinement.like)
        files[LIKED_BOX] = job.result(refinement.like).box.model_dump_json().encode()
        files[LIKED] = (folder / layer_file(refinement.like)).read_bytes()
        settings = settings | {"seed": settings["seed"] % (1 << 32) + 1}
    if refinement.scene:
        settings = settings | {"method": PAPER_METHOD, "top": 1, "preset": None, "transforms": None}
        kept = {
            field: file.name for field, file in uploads_of(storage, job).items() if field == "mask"
        }
        files = {name: files[name] for name in kept} | {UPLOADS: json.dumps(kept).encode()}
    else:
        files[LINEAGE] = bytes(lineage)
    same = job.model_dump(include={"kind", "picture", "canvas", "below", "start", "mask_box"})
    same |= {"only": refinement.scene, "shots": [] if refinement.scene else job.shots}
    if job.only and not refinement.scene:
        settings = settings | {"top": None}
    excluded = sorted({*job.excluded, *refinement.without})
    refined = Job(id=new_id(), settings=settings, excluded=excluded, **same)
    service.runner.submit(refined, files)
    return refined


@router.get("")
def list_jobs(
    service: TheService,
    first: Annotated[int, Query(ge=0, description="How many newer jobs to skip.")] = 0,
    count: Annotated[int, Query(ge=1, le=200)] = 50,
) -> list[Job]:
    """List jobs, newest first."""
    return service.storage.jobs(first, count)


@router.get("/{job}")
def get_job(job: TheJob) -> Job:
    return job


@router.get("/{job}/events", response_class=EventSourceResponse)
async def follow(job: TheJob, service: TheService) -> AsyncIterator[Job]:
    """Each server-sent event holds the whole job. The stream ends when the job has."""
    told = None
    while now := service.storage.unfinished(job.id):
        if now is not told:
            yield (told := now)
        await asyncio.sleep(_POLL_SECONDS)
    try:
        yield await run_in_threadpool(service.storage.job, job.id)
    except MissingError:  # deleted meanwhile
        yield job.model_copy(update={"state": "cancelled", "results": []})


@router.post("/{job}/cancel")
def cancel(job: TheJob, service: TheService) -> Job:
    """Stop a job, and free its workers. The results that have arrived stay."""
    service.runner.cancel(job.id)
    return service.storage.job(job.id)


@router.put("/{job}/pick")
def pick(job: TheJob, choice: Pick, service: TheService) -> Job:
    """Pick a result, which keeps its job until that is deleted."""
    return service.storage.pick(
        job.id, None if choice.result is None else job.result(choice.result).id
    )


@router.delete("/{job}", status_code=204)
def delete(job: TheJob, service: TheService) -> None:
    """Stop and delete a job, and its picture unless another job has that too."""
    delete_job(service, job.id)
