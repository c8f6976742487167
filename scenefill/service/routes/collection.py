"""Browsing the collection, adding uploads to it and removing photos from it."""

import threading
import unicodedata
from functools import partial
from typing import Annotated

import numpy as np
import pyarrow.compute as pc
from fastapi import APIRouter, Body, Depends, Query, Response

from scenefill.arrays import Ints
from scenefill.errors import StoreError
from scenefill.images.resizing import thumbnail_of
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.shards import Photo, read_columns, read_photos
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing
from scenefill.index.upkeep.removal import remove, removed_photos, with_lesser_copies
from scenefill.index.upkeep.uploads import UPLOADED, erase_uploads
from scenefill.output.previews import jpeg
from scenefill.selection.crowd import photos_of_the_place
from scenefill.service.deleting import delete_holders
from scenefill.service.forms import Photos
from scenefill.service.http_errors import ForbiddenError, MissingError
from scenefill.service.models import Added, AnId, CollectionPage, Credit, Id, Removed
from scenefill.service.routes.jobs import MULTIPART
from scenefill.service.routes.responses import PICTURE, shown
from scenefill.service.service import Service, TheService
from scenefill.service.stored.lineage import borrowers_of, holders_of
from scenefill.service.uploading import add_uploads

_THUMBNAIL, _WHOLE = (192, 192), (1 << 16, 1 << 16)  # px at least
_MOST_AT_ONCE = 500  # photos that the page may remove

router = APIRouter(tags=["collection"])

_writing = threading.Lock()  # the database would refuse a second writer
_listed: dict[str, Photo] = {}  # those that were last listed, whose thumbnails are asked for next

Ids = Annotated[list[AnId], Body(min_length=1, max_length=_MOST_AT_ONCE)]
WithJobs = Annotated[
    bool, Query(description="Also delete the jobs and the stored pictures that hold its pixels.")
]


def _store_of(service: TheService) -> Store:
    if service.collection is None:
        raise MissingError("this server has no collection; start it with --db")
    return service.collection.store


TheStore = Annotated[Store, Depends(_store_of)]


def _changeable(service: TheService, store: TheStore) -> Store:
    if not service.may_change_collection:
        raise ForbiddenError(
            "this server's collection cannot be changed from here; "
            "start `scenefill serve` with --allow-collection-changes"
        )
    return store


ToChange = Annotated[Store, Depends(_changeable)]


@router.get("/api/collection")
def browse(
    service: TheService,
    store: TheStore,
    first: Annotated[int, Query(ge=0, description="How many newer photos to skip.")] = 0,
    count: Annotated[int, Query(ge=0, le=500)] = 100,
    name: Annotated[
        str, Query(max_length=500, description="Words that a photo's name or folders must hold.")
    ] = "",
) -> CollectionPage:
    """Count the photos, and list some of them, newest first."""

    def read() -> CollectionPage:
        photos, matching = list[Photo](), 0
        for shard in reversed(store.manifest().shards):
            fitting = _rows_named(store, shard, name)[::-1]
            rows = fitting[max(first - matching, 0) :][: count - len(photos)]
            matching += len(fitting)
            if shard.descriptors and len(rows):
                photos += read_photos(store, shard.descriptors, rows.tolist())
        return _page_of(service, store, photos, matching)

    return store.retry_on_conflict(read)


def _rows_named(store: Store, shard: Shard, name: str) -> Ints:
    words = unicodedata.normalize("NFD", name.replace("\\", "/")).split()
    if not (words and shard.descriptors):
        return np.arange(shard.photos)
    sources = pc.replace_substring_regex(read_columns(store, shard, ["source"])[0], UPLOADED, "/")
    sources = pc.utf8_normalize(pc.replace_substring(sources, "\\", "/"), form="NFD")
    found = [pc.match_substring(sources, word, ignore_case=True).to_pylist() for word in words]
    return np.flatnonzero(np.all(found, axis=0))


def _page_of(service: Service, store: Store, photos: list[Photo], matching: int) -> CollectionPage:
    _listed.clear()
    _listed.update((photo.hex_id, photo) for photo in photos)
    return CollectionPage(
        photos=store.manifest().photos,
        matching=matching,
        items=[Credit(source=photo.source, **photo.facts) for photo in photos],
        can_change=service.may_change_collection,
    )


@router.get("/page/collection/{photo}/place", include_in_schema=False)
def same_place(photo: Id, service: TheService, store: TheStore) -> CollectionPage:
    """List a photo, and then the others that line up with it."""

    def look() -> CollectionPage:
        own = _find(store, photo)
        assert service.collection
        srgb, where = load_copy(store, own, _WHOLE), (service.collection, service.cluster)
        found = photos_of_the_place(srgb, *where, no_models=service.no_models)
        photos = [own, *(each for each in found if each.id != own.id)]
        return _page_of(service, store, photos, len(photos))

    return store.retry_on_conflict(look)


@router.get("/api/collection/{photo}/view", **PICTURE)
def thumbnail(photo: Id, store: TheStore) -> Response:
    """Return a small JPEG of a photo."""
    try:
        copy = load_copy(store, _listed.get(photo) or _find(store, photo), _THUMBNAIL)
    except StoreError:  # a writer has moved it since it was listed
        copy = load_copy(store, _find(store, photo), _THUMBNAIL)
    return shown(jpeg(thumbnail_of(copy)), "image/jpeg")


def _find(store: Store, photo: str) -> Photo:
    for shard in store.manifest().shards if int(photo, 16) < 1 << 63 else ():
        if shard.descriptors:
            row = pc.index(read_columns(store, shard, ["id"])[0], int(photo, 16)).as_py()
            if row >= 0:
                return read_photos(store, shard.descriptors, [row])[0]
    raise MissingError("the collection has no such photo")


@router.post("/api/collection")
def add(form: Annotated[Photos, MULTIPART], service: TheService, store: ToChange) -> Added:
    """Add up to 1,000 uploads. Each is read as a picture, never as a list, a path or an archive."""
    with _writing:
        return add_uploads(service, store, form.photos)


@router.get("/api/collection/{photo}/jobs")
def jobs_with(photo: Id, service: TheService, store: TheStore) -> list[str]:
    """List the stored jobs that took pixels from a photo, or that build on one which did."""
    return borrowers_of(service.storage, with_lesser_copies(store, [photo]))


@router.post("/page/collection/holders", include_in_schema=False)
def holders(photos: Ids, service: TheService, store: TheStore) -> dict[str, list[str]]:
    return holders_of(service.storage, with_lesser_copies(store, photos))._asdict()


@router.delete("/api/collection/{photo}")
def remove_photo(
    photo: Id, service: TheService, store: ToChange, jobs: WithJobs = False
) -> Removed:
    """Erase a photo, as `scenefill remove` does. With `jobs`, it may have been removed before."""
    if not (jobs and photo in removed_photos(store)):
        store.retry_on_conflict(partial(_find, store, photo))
    return remove_photos([photo], service, store, jobs)


@router.post("/page/collection/removal", include_in_schema=False)
def remove_photos(
    photos: Ids, service: TheService, store: ToChange, jobs: WithJobs = False
) -> Removed:
    with _writing, open_for_writing(store) as writer:
        remove(writer, photos)
        erase_uploads(store, service.folder)
        _listed.clear()
    count = delete_holders(service, with_lesser_copies(store, photos)) if jobs else 0
    return Removed(photos=store.manifest().photos, jobs=count)
