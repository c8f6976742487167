"""The hole that `--click`, `--remove` and `--keep` describe."""

from collections.abc import Sequence

import numpy as np

from scenefill.arrays import Box, Mask, Shape
from scenefill.errors import ModelError, ScenefillError
from scenefill.images.loading import Decoded, load_picture, name_of
from scenefill.images.masks.reading import Notify
from scenefill.images.parts import Part
from scenefill.images.picture import Picture
from scenefill.images.regions import grow, usual_growth
from scenefill.models.fetching import fetch, lack_of
from scenefill.models.folder import is_here
from scenefill.models.sam import Click
from scenefill.models.table import DETR, DINOV2, SAM
from scenefill.selection.leftovers import with_leftovers
from scenefill.selection.objects import Object, Objects
from scenefill.selection.outlining import at_full_size
from scenefill.settings import Inputs, Settings

MODELS = (DINOV2, DETR, SAM)


def with_selection(inputs: Inputs, settings: Settings, notify: Notify) -> Inputs:
    """Return the inputs with what is to go as their mask, or with no mask if nothing was found."""
    name = name_of(inputs.image, "the picture")
    picture = load_picture(inputs.image, settings.max_megapixels)
    hole = selected(picture, name, settings, notify)
    return inputs._replace(image=Decoded(picture, name), mask=hole if hole.any() else None)


def selected(picture: Picture, name: str, settings: Settings, notify: Notify) -> Mask:
    """Return what is to go, at the picture's size. It is empty if nothing was found."""
    for option, points in (("--click", settings.clicks), ("--keep", settings.keep)):
        check_inside(option, points, picture.shape, name)
    _fetch_models()
    objects = Objects(picture)
    if settings.remove:
        objects.look_closer()
    going = [each.part for each in of_kinds(objects, settings.remove)]
    if settings.remove and not going:
        notify(f"{name}: no {' or '.join(settings.remove)} were found")
    for x, y in settings.clicks:
        if part := objects.taken_by(click_at(x, y, picture.shape, objects.frame)):
            going.append(part)
        else:
            notify(f"{name}: no object stands out at {x},{y}; mark it with --mask or --box")
    kept = kept_by(settings.keep, objects, picture.shape)
    hole = hole_of(going, kept, objects.frame, picture)
    if settings.takes_leftovers and hole.any():
        hole = with_leftovers(picture, hole, objects)
    return _sparing(hole, kept, objects.frame, picture)


def _fetch_models() -> None:
    """A refusal gives the size of all that is lacking, since the first model is the smallest."""
    try:
        for model in MODELS:
            fetch(model)
    except ModelError as error:
        size = sum(model.size for model in MODELS if not is_here(model))
        raise ModelError(
            f"selecting needs a download of {size / 1e6:.0f} MB, but {error}"
        ) from error


def widened(settings: Settings, notify: Notify, picture: Picture, hole: Mask) -> Mask:
    """Add the leftovers to a hole that was marked."""
    lacks = (lack_of(model, no_models=settings.no_models) for model in MODELS)
    if lack := next(filter(None, lacks), None):
        notify(f"--leftovers finds shadows and reflections, but no bag or rider, because {lack}")
    return with_leftovers(
        picture,
        hole,
        None if lack else Objects(picture),
        has_model=not settings.no_models and is_here(DINOV2),
    )


def of_kinds(objects: Objects, kinds: Sequence[str]) -> list[Object]:
    """Return all of some kinds, with their belongings. A horse does not go for its rider's sake."""
    named = (each for each in objects.all if each.detection.kind in kinds)
    groups = (objects.with_belongings(each, takes_mount=False) for each in named)
    return list(dict.fromkeys(each for group in groups for each in group))


def kept_by(points: Sequence[Sequence[int]], objects: Objects, shape: Shape) -> list[Part]:
    """Return the objects that `--keep` points at, each as its own parts."""
    kept = []
    for x, y in points:
        click = click_at(x, y, shape, objects.frame)
        if main := objects.at(click):
            kept += [each.part for each in objects.with_belongings(main)]
        elif part := objects.taken_by(click):
            kept.append(part)
    return kept


def hole_of(going: Sequence[Part], kept: Sequence[Part], frame: Shape, picture: Picture) -> Mask:
    """Join masks at the picture's size, but not those that are kept."""
    hole = np.zeros(picture.shape, np.bool_)
    for part in going:
        if not any(
            np.count_nonzero(part.mask & each.within(part.box)) > 0.8 * part.area for each in kept
        ):
            box, mask = at_full_size(part, frame, picture.colour)
            hole[box.slices] |= mask
    return hole


def _sparing(hole: Mask, kept: Sequence[Part], frame: Shape, picture: Picture) -> Mask:
    """Give the kept things the room that the hole will grow by."""
    for part in kept:
        full, room = (
            at_full_size(part, frame, picture.colour, has_margin=False),
            usual_growth(hole.shape),
        )
        if full.mask.any():
            near = full.box.padded(room, hole.shape)
            hole[near.slices] &= ~grow(full.within(near), room)
    return hole


def check_inside(option: str, points: Sequence[Sequence[int]], shape: Shape, name: str) -> None:
    for x, y in points:
        if not Box(y, x, y + 1, x + 1).meeting(Box(0, 0, *shape)).area:
            raise ScenefillError(
                f"{name}: {option} {x},{y} lies outside its {shape[1]}×{shape[0]} pixels; "
                "give X from the left and Y from the top"
            )


def click_at(x: float, y: float, shape: Shape, frame: Shape) -> Click:
    """Return a pixel of a picture as a click on its reduced copy."""
    row, column = (np.add((y, x), 0.5) * frame / shape).clip(0, np.subtract(frame, 1)).astype(int)
    return Click(int(row), int(column))
