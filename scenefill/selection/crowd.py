"""Finding a photo's other shots with no hole marked, and the passers-by that they do not show."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Shape
from scenefill.defaults import KINDS
from scenefill.errors import ScenefillError
from scenefill.images.loading import Decoded, NamedDonor, load_picture, name_of
from scenefill.images.masks.reading import Notify
from scenefill.images.parts import Part
from scenefill.images.resizing import fitted, resize, resize_mask
from scenefill.images.tones import toned, tones_of
from scenefill.methods.same_place.keypoints import ROUGH_SIZE, PlaceFinder
from scenefill.methods.same_place.shots import Shot, likely_shots, passes_a_glance, without_original
from scenefill.models.fetching import lack_of
from scenefill.models.folder import is_here
from scenefill.models.table import DINOV2
from scenefill.query.query import named_donors, reduced_srgb
from scenefill.query.workers import Collection, InThisThread, Workers
from scenefill.selection.objects import Objects, union_of
from scenefill.selection.passers_by import passers_by_in
from scenefill.selection.pointing import MODELS, check_inside, click_at, kept_by
from scenefill.selection.views import View, view_of
from scenefill.settings import Inputs, Settings

if TYPE_CHECKING:
    from scenefill.index.search import Match
    from scenefill.index.storage.shards import Photo

_NEAREST = 20  # photos
_MOST_SHOTS = 6
_MOST_OF_A_PLACE = 40


class Sighting(NamedTuple):
    shot: Shot
    view: View


def other_shots(
    photo: Bytes,
    named: Sequence[NamedDonor],
    collection: Collection | None,
    workers: Workers,
    *,
    no_models: bool,
) -> list[Sighting]:
    """Return the shots that show most of a photo's place. The photo has the working size."""
    shots = [Shot(each) for each in named]
    if collection:
        shots += likely_shots(collection.store, *_nearest(photo, collection, no_models, _NEAREST))
    finder = PlaceFinder(photo, np.zeros(photo.shape[:2], np.bool_))
    work = partial(_view_of, has_model=not no_models and is_here(DINOV2))
    views = workers.map(work, (photo, finder), [without_original(shot) for shot in shots])
    found = [Sighting(shot, view) for shot, view in zip(shots, views, strict=True) if view]
    return sorted(found, key=lambda each: -np.count_nonzero(each.view.covered))[:_MOST_SHOTS]


def photos_of_the_place(
    photo: Bytes, collection: Collection, workers: Workers, *, no_models: bool
) -> list["Photo"]:
    """Return those of the nearest photos that show some of the same place."""
    matches = chain(*_nearest(photo, collection, no_models, _MOST_OF_A_PLACE))
    shots = [Shot(each, collection.store) for each in dict.fromkeys(m.photo for m in matches)]
    finder = PlaceFinder(photo, np.zeros(photo.shape[:2], np.bool_))
    verdicts = workers.map(_shows_the_place, (photo, finder), shots)
    return [cast("Photo", shot.photo) for shot, shows in zip(shots, verdicts, strict=True) if shows]


def crowd_in(
    photo: Bytes, shots: Sequence[Sighting], objects: Objects | None, kept: Sequence[Part] = ()
) -> list[Part]:
    """Return the passers-by. `objects` and `kept` are in the frame in which those were seen."""
    detected, frame = [], objects.frame if objects else photo.shape[:2]
    if objects:
        taken = set()
        for each in (each for each in objects.all if each.detection.kind in KINDS):
            if each not in taken:
                taken.update(group := objects.with_belongings(each))
                detected.append(union_of(member.part for member in group))
    parts = ([_resized(each, frame, photo.shape) for each in some] for some in (detected, kept))
    seen = ([each for each in some if each.mask.any()] for some in parts)
    return passers_by_in(photo, [each.view for each in shots], *seen)


def with_passers_by(
    inputs: Inputs,
    settings: Settings,
    collection: Collection | None,
    start_workers: Callable[[], Workers | None],
    notify: Notify,
) -> Inputs:
    """Return the inputs with every passer-by as their mask, or refuse if there is none."""
    name, most = name_of(inputs.image, "the picture"), settings.max_megapixels
    picture = load_picture(inputs.image, most)
    check_inside("--keep", settings.keep, picture.shape, name)
    photo, named = reduced_srgb(picture), tuple(named_donors(inputs, most))
    lacks = (lack_of(model, no_models=settings.no_models) for model in MODELS)
    if lack := next(filter(None, lacks), None):
        notify(f"passers-by are told only by what differs between the shots, because {lack}")
    workers = start_workers() or InThisThread()
    if not (shots := other_shots(photo, named, collection, workers, no_models=settings.no_models)):
        raise ScenefillError(
            f"{name}: no other shot shows this place; mark the passers-by with --mask"
        )
    objects = None if lack else Objects(picture)
    if objects:
        objects.look_closer()
    kept = kept_by(settings.keep, objects, picture.shape) if objects else []
    spots = [click_at(x, y, picture.shape, photo.shape[:2]) for x, y in settings.keep]
    dots = [Box(row, column, row + 1, column + 1) for row, column in spots]
    things = crowd_in(photo, shots, objects, kept)
    if not (things := [each for each in things if not any(each.within(dot) for dot in dots)]):
        raise ScenefillError(
            f"{name}: holds nothing that its other shots lack; mark it with --mask"
        )
    hole = resize_mask(union_of(things).within(Box(0, 0, *photo.shape[:2])), picture.shape)
    count = "1 passer-by" if len(things) == 1 else f"{len(things)} passers-by"
    notify(f"{name}: {count}, {hole.mean():.1%} of the picture, will go")
    return inputs._replace(image=Decoded(picture, name), mask=hole, donors=named)


def _resized(part: Part, old: Shape, new: Shape) -> Part:
    box = part.box.rescaled(old, new[:2])
    return Part(box, resize_mask(part.mask, box.shape))


def _nearest(
    photo: Bytes, collection: Collection, no_models: bool, count: int
) -> tuple[list["Match"], list["Match"]]:
    """Return them by place and by gist. The gist serves only if some photos need it."""
    from scenefill.index.descriptors.table import GIST
    from scenefill.query.searching import search_by_place

    view = (photo, np.zeros(photo.shape[:2], np.bool_))
    [by_place], notice = search_by_place(collection, [view], count, no_models)
    [by_gist] = collection.search(GIST, [GIST.probe(*view)], count) if notice else [[]]
    return by_place, by_gist


def _matched(
    photo: Bytes, finder: PlaceFinder, shot: Shot
) -> tuple[Bytes, tuple[Floats, Floats]] | None:
    if not passes_a_glance(finder, shot, shot.load(fitted(photo.shape, ROUGH_SIZE))):
        return None
    srgb = shot.load(photo.shape)
    srgb = toned(resize(srgb, fitted(srgb.shape, max(photo.shape))), tones_of(photo))
    return (srgb, matches) if (matches := finder.common_points(srgb)) else None


def _shows_the_place(shared: tuple[Bytes, PlaceFinder], shot: Shot) -> bool:
    return _matched(*shared, shot) is not None


def _view_of(shared: tuple[Bytes, PlaceFinder], shot: Shot, *, has_model: bool) -> View | None:
    found = _matched(*shared, shot)
    return view_of(shared[0], *found, has_model=has_model) if found else None
