"""What the editor asks in order to select things. These routes are private to the page."""

from typing import Annotated, Any

import cv2
import numpy as np
from fastapi import APIRouter
from pydantic import BaseModel, Field

from scenefill.arrays import Box, Mask, Shape
from scenefill.images.parts import Part
from scenefill.images.regions import grow, usual_growth
from scenefill.models.folder import is_here
from scenefill.models.table import DINOV2
from scenefill.selection.grab_cut import object_in
from scenefill.selection.leftovers import leftovers_of
from scenefill.selection.objects import Objects, union_of
from scenefill.selection.outlining import at_full_size
from scenefill.selection.pointing import click_at
from scenefill.service.models import Id
from scenefill.service.routes.editor import Outline, Steps, outlines_of
from scenefill.service.routes.jobs import TheJob
from scenefill.service.selecting import ModelState
from scenefill.service.service import Service, TheService
from scenefill.service.stored.chains import picture_after, placed_mask, start_of
from scenefill.service.stored.pictures import decoding, uploads_of

_SNAP_MARGIN = 0.05  # of the object's width

router = APIRouter(prefix="/page", include_in_schema=False)

Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]


class Loop(BaseModel):
    points: list[tuple[Coordinate, Coordinate]] = Field(min_length=3, max_length=20_000)


class Point(BaseModel):
    x: Coordinate
    y: Coordinate
    is_hover: bool = False  # it wants only the likeliest choice, and at once


@router.get("/models")
def models(service: TheService) -> ModelState:
    return service.selector.state()


@router.post("/models", status_code=202)
def download_models(service: TheService) -> ModelState:
    return service.selector.start_download()


@router.post("/pictures/{picture}/look", status_code=204)
def look(picture: Id, steps: Steps, service: TheService) -> None:
    """Answer once the picture is ready for clicks."""
    service.selector.objects(picture, steps)


@router.post("/pictures/{picture}/select")
def select(picture: Id, steps: Steps, point: Point, service: TheService) -> dict[str, Any]:
    """Return the outlines of all that a click could mean, smallest first, and the likeliest."""
    objects, filled = service.selector.objects(picture, steps)
    nothing: dict[str, Any] = {"choices": [], "likeliest": 0}
    if not (0 <= point.x < objects.shape[1] and 0 <= point.y < objects.shape[0]):
        return nothing
    click = click_at(point.x, point.y, objects.shape, objects.frame)
    if filled[click]:
        if point.is_hover:
            return nothing
        objects, filled = service.selector.objects(picture, steps, anew=True)
    objects = objects.without(filled)
    if point.is_hover:
        part = objects.taken_by(click)
        return nothing | {"choices": [_roughly(part, objects)] if part else []}
    parts, likeliest = objects.choices(click)
    return {"choices": [_exactly(each, objects) for each in parts], "likeliest": likeliest}


@router.get("/pictures/{picture}/people")
def people(picture: Id, steps: Steps, service: TheService) -> list[dict[str, list[Outline]]]:
    """Return each person's outlines as they would be removed, and as they would be kept."""
    objects, filled = service.selector.objects(picture, steps)
    with service.selector.looking:
        objects.look_closer()
    objects, found = objects.without(filled), []
    for person in (each for each in objects.all if each.detection.kind == "people"):
        part = union_of(each.part for each in objects.with_belongings(person, takes_mount=False))
        box, mask = at_full_size(part, objects.frame, objects.colour, has_margin=False)
        kept = grow(mask, usual_growth(objects.shape)) if mask.any() else mask
        found.append({"removed": _exactly(part, objects), "kept": outlines_of(kept, box[:2], 1)})
    return found


@router.get("/jobs/{job}/leftovers")
def leftovers(job: TheJob, service: TheService) -> list[list[Outline]]:
    """Outline what belongs to the thing that a job's mark removed, but lies outside that mark."""
    mask, objects = uploads_of(service.storage, job).get("mask"), None
    if not (job.mask_box and mask):
        return []
    if service.selector.state().state == "ready":
        objects, filled = service.selector.objects(job.picture.id, job.below)
        objects = objects.without(filled)
    with decoding:
        picture = picture_after(service.storage, job.picture.id, job.below)
        box = job.mask_box.as_box()
        if not (hole := placed_mask(mask, box, box)).any():
            return []
        has_model = not service.no_models and is_here(DINOV2)
        found = leftovers_of(picture, Part.of(hole, box), objects, has_model=has_model)
    return [outlines_of(each.mask, each.box[:2], 1) for each in found]


@router.post("/pictures/{picture}/snap")
def snap(picture: Id, steps: Steps, loop: Loop, service: TheService) -> list[Outline]:
    """Return the outlines of the object within a loop, with a margin; or none, if it is unclear."""
    record, points = service.storage.picture(picture), np.rint(loop.points).astype(np.int32)
    shape = start_of(service.storage, (record.height, record.width), steps).as_box().shape
    left, top, width, height = cv2.boundingRect(points)
    box = Box(0, 0, height, width).moved(top, left).padded(max(width, height) // 4 + 8, shape)
    if min(box.shape) <= 0:
        return []
    marked = cv2.fillPoly(np.zeros(box.shape, np.uint8), [points - box[1::-1]], 1) > 0
    if not marked.any():
        return []
    if service.selector.state().state != "ready":
        return outlines_of(_by_colour(service, picture, steps, box, marked), box[:2], 1)
    objects, filled = service.selector.objects(picture, steps)
    inside = _reduced(Part.of(marked, box), objects.shape, objects.frame)
    if inside.within(inside.box)[filled[inside.box.slices]].sum() > inside.area / 2:
        objects, filled = service.selector.objects(picture, steps, anew=True)
    part = objects.without(filled).inside(inside)
    return _exactly(part, objects) if part else []


def _by_colour(service: Service, picture: str, steps: Steps, box: Box, marked: Mask) -> Mask:
    """Without the segmenter, take what stands out from the loop's surroundings."""
    with decoding:
        colour = picture_after(service.storage, picture, steps, box).colour
    whole = Box(0, 0, *box.shape)
    if not (found := object_in(colour, Part.of(marked, whole))):
        return np.zeros_like(marked)
    return grow(found.within(whole), round(_SNAP_MARGIN * found.area**0.5) + 2) & marked


def _reduced(part: Part, shape: Shape, frame: Shape) -> Part:
    box = part.box.rescaled(shape, frame)
    return Part(box, cv2.resize(part.mask.view(np.uint8), box.shape[::-1]) > 0)


def _exactly(part: Part, objects: Objects) -> list[Outline]:
    box, mask = at_full_size(part, objects.frame, objects.colour)
    return outlines_of(mask, box[:2], 1)


def _roughly(part: Part, objects: Objects) -> list[Outline]:
    zoom = max(objects.shape) / max(objects.frame)
    return outlines_of(part.mask, tuple(zoom * np.array(part.box[:2])), zoom)
