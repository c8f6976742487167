"""A photo with some results laid over it, one after another, and the query of a job on top of that.

The page stores no picture between two edits. So nothing is compressed before the download, and an
edit of a small part costs the same however many came before it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from scenefill.arrays import Box, Mask, Shape
from scenefill.images.changes import changed
from scenefill.images.formats.reading import read_picture
from scenefill.images.loading import Decoded, NamedDonor, NamedFile
from scenefill.images.masks.reading import ignore
from scenefill.images.picture import Picture
from scenefill.images.resizing import resize_mask
from scenefill.query.query import Query, load_query, named_donor
from scenefill.service.forms import CompleteFields
from scenefill.service.http_errors import MissingError
from scenefill.service.layers import change_in, layer_file
from scenefill.service.models import Job, Rectangle, Step
from scenefill.service.pictures import original_of, uploads_of
from scenefill.service.storage import Storage
from scenefill.settings import STEERING, Inputs, Settings

LIKED, LIKED_BOX = "liked.png", "liked.json"


def picture_after(
    storage: Storage, picture: str, steps: Sequence[Step], box: Box | None = None
) -> Picture:
    """Return a stored picture as these steps leave it, or only a box of that. Do not change it."""
    jobs = [storage.job(step.job) for step in steps]
    if any(job.picture.id != picture for job in jobs):
        raise MissingError("that result belongs to another picture")
    count = max((n for n, job in enumerate(jobs, 1) if job.changes_all), default=0)
    base = _base(storage, storage.picture(picture).id, tuple(steps[:count]))
    box = (box or Box(0, 0, *base.shape)).padded(0, base.shape)
    changes = [
        change_in(storage.job_folder(job.id) / layer_file(step.result), place)
        for job, step in zip(jobs[count:], steps[count:], strict=True)
        if _overlap((place := job.result(step.result).box).as_box(), box)
    ]
    colour = base.colour[box.slices]
    colour = changed(colour, changes, *box[:2]) if changes else np.ascontiguousarray(colour)
    return replace(
        base, colour=colour, alpha=None if base.alpha is None else base.alpha[box.slices].copy()
    )


def _overlap(first: Box, second: Box) -> bool:
    return min(first.moved(-second.top, -second.left).padded(0, second.shape).shape) > 0


@lru_cache(maxsize=2)
def _base(storage: Storage, picture: str, steps: tuple[Step, ...]) -> Picture:
    """Return the picture after a step that changes all of it, or with none the original."""
    if not steps:
        original = original_of(storage, storage.picture(picture))
        return read_picture(original.path, math.inf, original.name)
    return result_of(storage, storage.job(steps[-1].job), steps[-1].result)


def result_of(storage: Storage, job: Job, result: int) -> Picture:
    path = storage.job_folder(job.id) / layer_file(job.result(result).id)
    if job.kind != "complete":
        return replace(
            read_picture(path, math.inf), origin=_base(storage, job.picture.id, ()).origin
        )
    picture = stored_query(storage, job).picture
    return replace(
        picture, colour=changed(picture.colour, [change_in(path, job.result(result).box)])
    )


def stored_query(storage: Storage, job: Job) -> Query:
    """A job that found its own hole is read with none, since its layers cover that."""
    inputs, settings = stored_inputs(storage, job)._replace(donors=()), settings_of(job)
    return load_query(inputs, settings, ignore, needs_hole=False)


def stored_inputs(storage: Storage, job: Job) -> Inputs:
    image = image_of(storage, job)
    inputs = inputs_of(image, uploads_of(storage, job))
    inputs = inputs._replace(donors=(*inputs.donors, *shots_named(storage, job.shots)))
    if job.mask_box and isinstance(inputs.mask, NamedFile):
        whole = Box(0, 0, *image.picture.shape)
        inputs = inputs._replace(mask=placed_mask(inputs.mask, job.mask_box.as_box(), whole))
    if not ((folder := storage.job_folder(job.id)) / LIKED).exists():
        return inputs
    box = Rectangle.model_validate_json((folder / LIKED_BOX).read_bytes())
    return inputs._replace(liked=change_in(folder / LIKED, box))


def image_of(storage: Storage, job: Job) -> Decoded:
    picture = picture_after(storage, job.picture.id, job.below)
    return Decoded(replace(picture, notices=()) if job.below else picture, job.picture.name)


def inputs_of(image: Any, files: dict[str, Any]) -> Inputs:
    """Sort a job's files, which are named by their form's fields."""
    donors = tuple(file for field, file in files.items() if field.startswith("donors"))
    return Inputs(image, donors=donors, **{name: files.get(name) for name in ("mask", *STEERING)})


def settings_of(job: Job) -> Settings:
    return replace(
        CompleteFields(**job.settings).settings(job.excluded),
        only=job.only,
        must_change=job.mask_box is not None,
    )


def placed_mask(file: NamedFile, box: Box, within: Box) -> Mask:
    """Read a mask of just a box. Encoding one of a whole large photo would take too long."""
    drawn = resize_mask(read_picture(file.path, math.inf).colour[..., 0] > 127, box.shape)
    mask = np.zeros(within.shape, np.bool_)
    mask[box.moved(-within.top, -within.left).slices] = drawn
    return mask


def shots_named(storage: Storage, pictures: Sequence[str]) -> list[NamedDonor]:
    return [_shot(storage, each) for each in pictures if storage.has_picture(each)]


@lru_cache(maxsize=24)
def _shot(storage: Storage, picture: str) -> NamedDonor:
    return named_donor(original_of(storage, storage.picture(picture)), "", math.inf)


def start_of(storage: Storage, shape: Shape, steps: Sequence[Step]) -> Rectangle:
    """Return the size of a picture after some steps, and its place over the original."""
    if not steps:
        return Rectangle.of(Box(0, 0, *shape))
    last = storage.job(steps[-1].job)
    last.result(steps[-1].result)
    x, y = (last.start.x, last.start.y) if last.start else (0, 0)
    return last.canvas.model_copy(update={"x": x + last.canvas.x, "y": y + last.canvas.y})
