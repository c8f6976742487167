"""Changing a database. Replacing the manifest is the only commit, so a kill loses nothing.

The lock keeps writers apart. Should one stall and lose its lock, its next commit finds another
manifest than it left, and fails.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from scenefill.errors import ScenefillError
from scenefill.files import DATABASE_MARKER, PARTIAL_SUFFIX, writing_to
from scenefill.index.locking import busy, locked
from scenefill.index.manifest import Manifest, Shard, parse_manifest
from scenefill.index.shards import FOLDERS
from scenefill.index.store import Store

_OWN_NAME = re.compile(rf"[0-9a-f]{{32}}\.(parquet|bin)|\.[0-9a-f]{{32}}\{PARTIAL_SUFFIX}")


class Writer:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._written = store.read(DATABASE_MARKER)
        self.manifest = parse_manifest(self._written, str(store))

    def add(self, shards: Sequence[Shard]) -> None:
        """Make shards, whose files are written, part of the database."""
        self._require(shards)
        self._commit([*self.manifest.shards, *shards])

    def replace(self, successors: Mapping[str, Shard | None]) -> None:
        """Put other shards, or none, in the place of the named ones, and erase what they lack."""
        before = self.manifest
        shards = [new for old in before.shards if (new := successors.get(old.name, old))]
        self._require([new for name, new in successors.items() if new and new.name != name])
        self._commit([shard for shard in shards if shard.files])
        for path in before.paths - self.manifest.paths:
            self.store.delete(path)

    def sweep(self) -> None:
        """Delete what a killed run wrote and never committed, or replaced and never deleted."""
        with writing_to(self.store.location):
            found = {
                f"{folder}/{name}".lstrip("/")
                for folder in ("", *FOLDERS)
                for name in self.store.names(folder)
                if _OWN_NAME.fullmatch(name)
            }
        strays, missing = found - self.manifest.paths, self.manifest.paths - found
        if missing and (unlisted := [path for path in strays if path.startswith("descriptors/")]):
            raise ScenefillError(
                f"{self.store}: manifest.json lists {min(missing)}, which is missing, and not "
                f"{min(unlisted)}, so it may be older than the files; restore both from one "
                "backup, or move away the descriptors that it does not list"
            )
        if strays:
            self._commit(self.manifest.shards)  # so that a stalled writer can no longer list them
            for path in strays:
                self.store.delete(path)

    def _require(self, shards: Sequence[Shard]) -> None:
        for shard in shards:
            if shard.files and not self.store.has(shard.files[0].path):
                raise ScenefillError(
                    f"{self.store}: a shard that was just written is not here; "
                    "see that this machine and all workers share the database, and run this again"
                )

    def _commit(self, shards: Sequence[Shard]) -> None:
        manifest = Manifest(tuple(shards), self.manifest.generation + 1)
        content = manifest.to_json()
        if not self.store.swap(DATABASE_MARKER, self._written, content):
            raise busy(self.store)
        self.manifest, self._written = manifest, content


@contextmanager
def open_for_writing(store: Store) -> Iterator[Writer]:
    """Yield the database's one writer, making the database first if there is none."""
    with writing_to(store.location):
        _refuse_other_folders(store)
    with locked(store):
        if not store.has(DATABASE_MARKER):
            store.swap(DATABASE_MARKER, None, Manifest().to_json())
        writer = Writer(store)
        writer.sweep()
        yield writer


def _refuse_other_folders(store: Store) -> None:
    if store.folder and store.folder.is_file():
        raise ScenefillError(f"{store}: this is a file; name a new or empty folder")
    names = [name for name in store.names() if name[:1] not in "." and name != "lost+found"]
    if names and DATABASE_MARKER not in names:
        store.refuse_orphaned_shards()
        raise ScenefillError(
            f"{store}: this folder holds other files and no database; name a new or empty folder"
        )
