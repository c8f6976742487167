"""A photo with some results laid over it, one after another, and the query of a job on top of that.

The page stores no picture between two edits. So nothing is compressed before the download, and an
edit of a small part costs the same however many came before it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from scenefill.arrays import Box, Mask, Shape
from scenefill.images.changes import changed
from scenefill.images.colour import peak_of
from scenefill.images.extending import extended
from scenefill.images.formats.reading import read_picture
from scenefill.images.loading import Decoded, NamedDonor, NamedFile
from scenefill.images.masks.reading import ignore
from scenefill.images.metadata.regions import has_regions
from scenefill.images.parts import Part
from scenefill.images.picture import Picture, untagged
from scenefill.images.resizing import resize_mask
from scenefill.query.query import load_query, named_donor
from scenefill.service.forms import CompleteFields
from scenefill.service.http_errors import MissingError
from scenefill.service.models import Job, Rectangle, Step
from scenefill.service.stored.layers import change_in, layer_file
from scenefill.service.stored.pictures import original_of, uploads_of
from scenefill.service.stored.storage import Storage
from scenefill.settings import STEERING, Inputs, Settings

LIKED, LIKED_BOX = "liked.png", "liked.json"

_KEPT = 2  # whole pictures


def picture_after(
    storage: Storage, picture: str, steps: Sequence[Step], box: Box | None = None
) -> Picture:
    """Return a stored picture as these steps leave it, or only a box of that. Do not change it."""
    own = set(storage.jobs_of(storage.picture(picture).id))
    for step in (step for step in steps if step.job not in own):
        storage.job(step.job)
        raise MissingError("that result belongs to another picture")
    base, edits = _way_down(storage, picture, steps)
    layers: list[_Edit] = []
    for edit in reversed(edits):
        if edit.job.changes_all and not _keeps_alpha(edit, base):
            base, layers = _after(storage, _with_layers(base, layers), edit), []
            _bases.keep((storage, picture, edit.step), base)
        else:
            layers.append(edit)
    return _with_layers(base, layers, box)


class _Edit(NamedTuple):
    step: Step
    job: Job  # with no more than is needed, since there may be a thousand
    layer: Path
    place: Rectangle

    @classmethod
    def of(cls, storage: Storage, job: Job, step: Step) -> Self:
        bare = job.model_copy(update={"below": [], "results": [], "spares": []})
        layer = storage.job_folder(job.id) / layer_file(step.result)
        return cls(step, bare, layer, job.result(step.result).box)


def _keeps_alpha(edit: _Edit, below: Picture) -> bool:
    """A fill in an opaque part of a picture with transparency is a layer like any other."""
    if below.alpha is None or edit.job.settings.get("extend"):
        return False
    return bool((below.alpha[edit.place.as_box().slices] == peak_of(below.alpha)).all())


class _Bases:
    """The last pictures that were read, or that a step has changed all of."""

    def __init__(self) -> None:
        self.pictures: dict[tuple[Storage, str, Step | None], Picture] = {}

    def keep(self, key: tuple[Storage, str, Step | None], picture: Picture) -> Picture:
        others = [each for each in self.pictures.items() if each[0] != key]
        self.pictures = dict([*others, (key, picture)][-_KEPT:])
        return picture


_bases = _Bases()


def _way_down(storage: Storage, picture: str, steps: Sequence[Step]) -> tuple[Picture, list[_Edit]]:
    """Return a picture that is at hand, and the edits that lie over it, last first."""
    steps, edits, kept = list(steps), list[_Edit](), _bases.pictures
    while steps:
        if (key := (storage, picture, step := steps.pop())) in kept:
            return _bases.keep(key, kept[key]), edits
        edit = _Edit.of(storage, job := storage.job(step.job), step)
        if job.kind != "complete":  # its layer is the whole picture
            whole = read_picture(edit.layer, math.inf)
            return _bases.keep(
                key, replace(whole, origin=_original(storage, picture).origin)
            ), edits
        edits.append(edit)
        steps = list(job.below) if job.changes_all else steps
    return _original(storage, picture), edits


def _original(storage: Storage, picture: str) -> Picture:
    path, name = original_of(storage, storage.picture(picture))
    key = (storage, picture, None)
    return _bases.keep(key, _bases.pictures.get(key) or read_picture(path, math.inf, name))


def _with_layers(base: Picture, edits: Sequence[_Edit], box: Box | None = None) -> Picture:
    whole = Box(0, 0, *base.shape)
    box = (box or whole).meeting(whole)
    edits = [edit for edit in edits if edit.place.as_box().meeting(box).area]
    colour = np.array(base.colour[box.slices], order="C", copy=bool(edits) or None)
    is_tagged = box == whole and has_regions(base.metadata)
    filled = np.zeros(base.shape if is_tagged else (0, 0), np.bool_)
    for edit in edits:
        change = change_in(edit.layer, edit.place)
        near = change.box.meeting(box)
        own = near.moved(-box.top, -box.left).slices
        colour[own] = changed(colour[own], [change], near.top, near.left)
        if is_tagged:
            filled[own] |= Part(change.box, change.mask).within(near)
    alpha = None if base.alpha is None else base.alpha[box.slices].copy()
    picture = replace(base, colour=colour, alpha=alpha)
    return replace(untagged(picture, filled), notices=base.notices) if is_tagged else picture


def _after(storage: Storage, below: Picture, edit: _Edit) -> Picture:
    """A job that found its own hole is read with none, since its layer covers that."""
    inputs = _inputs_over(storage, edit.job, Decoded(below, edit.job.picture.name))
    settings = settings_of(edit.job)
    query = load_query(inputs._replace(donors=()), settings, ignore, needs_hole=False)
    # The hole may have grown by another rule when the job ran, so nothing here is left erased.
    colour = extended(below, settings.extend or ()).colour
    return _with_layers(replace(query.picture, colour=colour), [edit])


def result_of(storage: Storage, job: Job, result: int) -> Picture:
    step = Step(job=job.id, result=result)
    if job.changes_all:
        return picture_after(storage, job.picture.id, [*job.below, step])
    return _after(storage, image_of(storage, job).picture, _Edit.of(storage, job, step))


def stored_inputs(storage: Storage, job: Job) -> Inputs:
    return _inputs_over(storage, job, image_of(storage, job))


def _inputs_over(storage: Storage, job: Job, image: Decoded) -> Inputs:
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
