"""Adding uploads to the collection, and keeping their files for restoring at full size."""

import os
import re
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from fastapi import UploadFile

from scenefill.files import write_atomically, writing_to
from scenefill.folders.clutter import companions_among, is_sidecar, passed_over_in
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing
from scenefill.index.upkeep.removal import removed_photos, undo_removal
from scenefill.index.upkeep.uploads import ORIGINALS, uploaded_sources
from scenefill.ingest.entries import Entry, IngestLimits
from scenefill.jobs.adding import add_entries
from scenefill.service.http_errors import in_words
from scenefill.service.models import Added, Refused
from scenefill.service.service import Service
from scenefill.service.stored.lineage import id_in
from scenefill.service.stored.pictures import label_of

_BLOCKED = "was removed earlier; add it on its own, not in its folder, to let it in again"
_RESERVED = re.compile(r'[<>:"|?*]')  # on Windows, and on the disks that it shares
_MOST_FOLDERS = 3  # of an upload's path, by which people can look for it
_LONGEST_NAME, _LONGEST_FOLDER = 200, 60  # bytes


def add_uploads(service: Service, store: Store, uploads: Sequence[UploadFile]) -> Added:
    limits = IngestLimits(
        uses_model=not service.no_models,
        max_megapixels=service.limits.megapixels,
        max_megabytes=service.limits.megabytes,
        isolates_all=True,
    )
    root, wanted = service.folder.resolve() / ORIGINALS, _wanted_among(uploads)
    blocked = _removed_earlier(store, wanted)
    entries = [_entry_of(upload, root) for upload in wanted if upload not in blocked]
    new = [path for entry in entries if not (path := Path(entry.source)).exists()]
    try:
        _write_originals(entries, root, service.limits.gigabytes * 1e9)
        report = add_entries(store, entries, limits, lambda: nullcontext(service.cluster))
    finally:
        _erase_unused(new, root, store)
    refused = [(label_of(each.filename), "blocked", _BLOCKED) for each in blocked]
    refused += [(Path(r.source).name, r.reason, in_words(r.detail)) for r in report.refused]
    return Added(
        photos=report.photos,
        added=report.added,
        duplicates=len(entries) - report.added - report.reasons.total(),
        passed_over=len(uploads) - len(wanted),
        refused=[Refused(name=name, reason=why, detail=detail) for name, why, detail in refused],
    )


def _wanted_among(uploads: Sequence[UploadFile]) -> list[UploadFile]:
    """A browser names the files of a folder by their paths within it, which the person chose."""
    companions = companions_among(upload.filename or "" for upload in uploads)

    def is_wanted(path: str) -> bool:
        names = path.split("/")
        is_clutter = names[1:] and (is_sidecar(names[-1]) or passed_over_in(names[1:]))
        return not is_clutter and path not in companions

    return [upload for upload in uploads if is_wanted(upload.filename or "")]


def _removed_earlier(store: Store, uploads: list[UploadFile]) -> list[UploadFile]:
    """Return the removed photos that came in a folder. Let in again those that were picked."""
    removed = removed_photos(store)
    found = {upload: each for upload in uploads if (each := id_in(upload.file)) in removed}
    if picked := {each for upload, each in found.items() if "/" not in (upload.filename or "")}:
        with open_for_writing(store) as writer:
            undo_removal(writer, sorted(picked))
    return [upload for upload, each in found.items() if each not in picked]


def _entry_of(upload: UploadFile, root: Path) -> Entry:
    """The source is where the original will be kept. With no stamp, a refusal is told each time."""
    *folders, name = (upload.filename or "").split("/")
    folders = [_storable(each, _LONGEST_FOLDER, root) for each in folders if each.strip(". ")]
    name = _storable(name, _LONGEST_NAME, root)
    source = Path(root, id_in(upload.file), *folders[-_MOST_FOLDERS:], name)
    upload.file.seek(0)
    return Entry(str(source), "", upload.file.read())


def _storable(name: str, most: int, root: Path) -> str:
    """Return a name as near to an upload's as a file in this folder can have."""
    name = (
        label_of(name).encode()[-most:].decode(errors="ignore").rstrip(". ").lstrip() or "picture"
    )
    if _RESERVED.search(name) and os.name != "nt":
        with suppress(OSError):
            (trial := root.with_name(f".{name}")).touch(exist_ok=False)
            trial.unlink()
            return name
    return _RESERVED.sub("_", name)


def _write_originals(entries: Sequence[Entry], root: Path, bound: float) -> None:
    """Write those that are not there, while there is room. An ingest learns only of real places."""
    with writing_to(root):
        room = bound - sum(file.stat().st_size for file in root.rglob("*") if file.is_file())
        for entry in entries:
            path, content = Path(entry.source), entry.content
            if isinstance(content, bytes) and len(content) <= room and not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, content)
                room -= len(content)


def _erase_unused(paths: Sequence[Path], root: Path, store: Store) -> None:
    for path in set(paths) - set(map(Path, uploaded_sources(store) if paths else ())):
        with suppress(OSError):
            path.unlink()
            while (path := path.parent) != root:
                path.rmdir()
