"""Finding a photo's other shots with no hole marked, and the passers-by that they do not show."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.errors import ScenefillError
from scenefill.images.loading import Decoded, NamedDonor, load_picture, name_of
from scenefill.images.masks.reading import Notify
from scenefill.images.resizing import fitted, resize, resize_mask
from scenefill.methods.same_place.keypoints import ROUGH_SIZE, PlaceFinder
from scenefill.methods.same_place.shots import Shot, is_copy, without_original
from scenefill.query.query import named_donors, reduced_srgb
from scenefill.query.workers import Collection, InThisThread, Workers, map_in_batches
from scenefill.selection.passers_by import SIZE, View, things_in, view_of
from scenefill.settings import Inputs, Settings

_NEAREST, _LIKELY = 20, 5  # photos by place: all get a quick look, and the first a close one
_MOST_SHOTS = 6
_SHOTS_A_TASK = 3


class Crowd(NamedTuple):
    shots: list[Shot]  # that show the same place
    things: list[Mask]  # at a reduced size


def find_crowd(
    srgb: Bytes,
    named: Sequence[NamedDonor],
    collection: Collection | None,
    workers: Workers,
    *,
    no_models: bool,
) -> Crowd:
    photo = resize(srgb, fitted(srgb.shape, SIZE))
    shots = [Shot(each) for each in named] + (
        _nearest(photo, collection, no_models) if collection else []
    )
    sent = [without_original(shot) for shot in shots]
    views = map_in_batches(workers, _views_of, photo, sent, _SHOTS_A_TASK)
    found = [(shot, view) for shot, view in zip(shots, views, strict=True) if view]
    found = sorted(found, key=lambda each: -np.count_nonzero(each[1].covered))[:_MOST_SHOTS]
    things = things_in(photo, [view for _, view in found]) if found else []
    return Crowd([shot for shot, _ in found], things)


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
    named = tuple(named_donors(inputs, most))
    shots, things = find_crowd(
        reduced_srgb(picture),
        named,
        collection,
        start_workers() or InThisThread(),
        no_models=settings.no_models,
    )
    if not shots:
        raise ScenefillError(
            f"{name}: no other shot shows this place; mark the passers-by with --mask"
        )
    if not things:
        raise ScenefillError(
            f"{name}: holds nothing that its other shots lack; mark it with --mask"
        )
    hole = resize_mask(np.logical_or.reduce(things), picture.shape)
    notify(
        f"{name}: {len(things)} {'thing' if len(things) == 1 else 'things'} in no other shot, "
        f"{hole.mean():.1%} of the picture, will go"
    )
    return inputs._replace(image=Decoded(picture, name), mask=hole, donors=named)


def _nearest(photo: Bytes, collection: Collection, no_models: bool) -> list[Shot]:
    """Where some photos cannot be searched by place, the nearest by gist are tried too."""
    from scenefill.index.descriptors.table import GIST
    from scenefill.query.searching import search_by_place

    view = (photo, np.zeros(photo.shape[:2], np.bool_))
    [by_place], notice = search_by_place(collection, [view], _NEAREST, no_models)
    [by_gist] = collection.search(GIST, [GIST.probe(*view)], _NEAREST) if notice else [[]]
    ranks = {match.photo: n for found in (by_gist, by_place) for n, match in enumerate(found)}
    return [Shot(each, collection.store, rank < _LIKELY) for each, rank in ranks.items()]


def _views_of(photo: Bytes, shots: Sequence[Shot]) -> list[View | None]:
    finder = PlaceFinder(photo, np.zeros(photo.shape[:2], np.bool_))
    return [_view_of(photo, finder, shot) for shot in shots]


def _view_of(photo: Bytes, finder: PlaceFinder, shot: Shot) -> View | None:
    if not (shot.is_likely or finder.may_show(shot.load(fitted(photo.shape, ROUGH_SIZE)))):
        return None
    srgb = shot.load(photo.shape)
    srgb = resize(srgb, fitted(srgb.shape, max(photo.shape)))
    if (points := finder.common_points(srgb)) is None or not (
        view := view_of(photo, srgb, *points)
    ):
        return None
    # The photo itself may be in the collection, and would vouch for everything in it.
    is_the_photo = is_copy(*points) and np.count_nonzero(view.surprise[view.covered] > 1) < 50
    return None if is_the_photo else view
