"""Browsing the collection, adding uploads to it and removing photos from it."""

import shutil
import threading
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import numpy as np
import pyarrow.compute as pc
from fastapi import APIRouter, Depends, Query, Response, UploadFile

from scenefill.clutter import is_sidecar, passed_over_in
from scenefill.errors import StoreError
from scenefill.files import writing_to
from scenefill.images.formats.header import digest_of
from scenefill.images.resizing import thumbnail_of
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.shards import (
    REMOVED,
    Photo,
    descriptor_files,
    id_of,
    read_photos,
    read_refusals,
    read_tables,
)
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing
from scenefill.index.upkeep.removal import remove, undo_removal
from scenefill.ingest.entries import Entry, IngestLimits
from scenefill.jobs.adding import add_entries
from scenefill.output.previews import jpeg
from scenefill.service.forms import Photos
from scenefill.service.http_errors import ForbiddenError, MissingError, in_words
from scenefill.service.models import Added, CollectionPage, Credit, Id, Job, Refused, Removed
from scenefill.service.pictures import label_of
from scenefill.service.routes.jobs import MULTIPART
from scenefill.service.routes.responses import PICTURE, shown
from scenefill.service.service import Service, TheService

_ORIGINALS = "originals"  # in the service's folder: a large picture is restored from these
_BLOCKED = "was removed earlier; add it on its own, not in its folder, to let it in again"
_THUMBNAIL = (192, 192)  # px at least

router = APIRouter(prefix="/api/collection", tags=["collection"])

_writing = threading.Lock()  # the database would refuse a second writer
_listed: dict[str, Photo] = {}  # those that were last listed, whose thumbnails are asked for next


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


@router.get("")
def browse(
    service: TheService,
    store: TheStore,
    first: Annotated[int, Query(ge=0, description="How many newer photos to skip.")] = 0,
    count: Annotated[int, Query(ge=0, le=500)] = 100,
) -> CollectionPage:
    """Count the photos, and list some of them, newest first."""

    def read() -> CollectionPage:
        manifest, photos, skipped = store.manifest(), list[Photo](), first
        for shard in reversed(manifest.shards):
            rows = np.arange(shard.photos)[::-1][skipped:][: count - len(photos)]
            skipped = max(skipped - shard.photos, 0)
            if shard.descriptors and len(rows):
                photos += read_photos(store, shard.descriptors, rows.tolist())
        _listed.clear()
        _listed.update((photo.hex_id, photo) for photo in photos)
        items = [Credit(source=photo.source, **photo.facts) for photo in photos]
        return CollectionPage(
            photos=manifest.photos, items=items, can_change=service.may_change_collection
        )

    return store.retry_on_conflict(read)


@router.get("/{photo}/view", **PICTURE)
def thumbnail(photo: Id, store: TheStore) -> Response:
    """Return a small JPEG of a photo."""
    try:
        copy = load_copy(store, _listed.get(photo) or _find(store, photo), _THUMBNAIL)
    except StoreError:  # a writer has moved it since it was listed
        copy = load_copy(store, _find(store, photo), _THUMBNAIL)
    return shown(jpeg(thumbnail_of(copy)), "image/jpeg")


def _find(store: Store, photo: str) -> Photo:
    files = descriptor_files(store.manifest().shards) if int(photo, 16) < 1 << 63 else []
    for file, table in zip(files, read_tables(store, files, ["id"]), strict=True):
        if (row := pc.index(table["id"], int(photo, 16)).as_py()) >= 0:
            return read_photos(store, file, [row])[0]
    raise MissingError("the collection has no such photo")


@router.post("")
def add(form: Annotated[Photos, MULTIPART], service: TheService, store: ToChange) -> Added:
    """Add uploaded pictures. Each is read as a picture, never as a list, a path or an archive."""
    limits = IngestLimits(
        uses_model=not service.no_models,
        max_megapixels=service.limits.megapixels,
        max_megabytes=service.limits.megabytes,
    )
    with _writing:
        wanted = list(filter(_is_wanted, form.photos))
        blocked = _removed_earlier(store, wanted)
        entries = [_entry_of(upload, service) for upload in wanted if upload not in blocked]
        report = add_entries(store, entries, limits, lambda: nullcontext(service.cluster))
        _keep_originals(service, store, entries)
    refused = [(label_of(each.filename), "blocked", _BLOCKED) for each in blocked]
    refused += [(Path(r.source).name, r.reason, in_words(r.detail)) for r in report.refused]
    return Added(
        photos=report.photos,
        added=report.added,
        duplicates=report.duplicates + report.unchanged,
        passed_over=len(form.photos) - len(wanted),
        refused=[Refused(name=name, reason=why, detail=detail) for name, why, detail in refused],
    )


def _removed_earlier(store: Store, uploads: list[UploadFile]) -> list[UploadFile]:
    """Return the removed photos that came in a folder. Let in again those that were picked."""
    refusals = (row for shard in store.manifest().shards for row in read_refusals(store, shard))
    removed = {f"{row.id:016x}" for row in refusals if row.reason == REMOVED and row.id is not None}
    found = {upload: each for upload in uploads if (each := _id_of(upload)) in removed}
    if picked := {each for upload, each in found.items() if "/" not in (upload.filename or "")}:
        with open_for_writing(store) as writer:
            undo_removal(writer, sorted(picked))
    return [upload for upload, each in found.items() if each not in picked]


def _id_of(upload: UploadFile) -> str:
    return f"{id_of(digest_of(upload.file)):016x}"


def _is_wanted(upload: UploadFile) -> bool:
    """A browser names the files of a folder by their paths within it, which the person chose."""
    names = (upload.filename or "").split("/")
    return not (names[1:] and (is_sidecar(names[-1]) or passed_over_in(names[1:])))


def _entry_of(upload: UploadFile, service: Service) -> Entry:
    """The source is where the original will be kept. With no stamp, a refusal is told each time."""
    folder = service.folder.resolve() / _ORIGINALS / _id_of(upload)
    upload.file.seek(0)
    content = upload.file.read()
    name = label_of(upload.filename).translate(str.maketrans('<>:"|?*', "_______")).strip(". ")
    return Entry(
        str(folder / (name.encode()[-200:].decode(errors="ignore") or "picture")), "", content
    )


def _keep_originals(service: Service, store: Store, entries: list[Entry]) -> None:
    """Keep the originals of just those uploads that are in the collection, while there is room."""
    tables = read_tables(store, descriptor_files(store.manifest().shards), ["source"])
    root = service.folder.resolve() / _ORIGINALS
    stored = {
        Path(source)
        for table in tables
        for source in table.filter(pc.starts_with(table["source"], str(root)))["source"].to_pylist()
    }
    with writing_to(root):
        room = service.limits.gigabytes * 1e9 - sum(f.stat().st_size for f in root.glob("*/*"))
        for entry in entries:
            path, content = Path(entry.source), entry.content
            if path in stored and isinstance(content, bytes) and len(content) <= room:
                path.parent.mkdir(parents=True, exist_ok=True)
                room -= 0 if path.exists() else path.write_bytes(content)


@router.get("/{photo}/jobs")
def jobs_with(photo: Id, service: TheService, store: TheStore) -> list[str]:
    """List the stored jobs that hold pixels of a photo, or that build on one which does."""
    found: dict[str, Job] = {}
    for job in reversed(service.storage.jobs(0, None)):
        donors = [donor for result in (*job.results, *job.spares) for donor in result.donors]
        is_used = photo in {each.id for each in (*donors, *job.picture.credits)}
        if is_used or any(step.job in found for step in job.below):
            found[job.id] = job
    return list(found)


@router.delete("/{photo}")
def remove_photo(
    photo: Id,
    service: TheService,
    store: ToChange,
    jobs: Annotated[bool, Query(description="Also delete the jobs that hold its pixels.")] = False,
) -> Removed:
    """Erase a photo, as `scenefill remove` does."""
    with _writing, open_for_writing(store) as writer:
        remove(writer, [_find(store, photo).hex_id])
        _listed.pop(photo, None)
        shutil.rmtree(service.folder / _ORIGINALS / photo, ignore_errors=True)
    going = jobs_with(photo, service, store) if jobs else []
    for job in going:
        service.runner.cancel(job)
        service.storage.delete(job)
    return Removed(photos=store.manifest().photos, jobs=len(going))
