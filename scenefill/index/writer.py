"""Changing a database. Replacing the manifest is the only commit, so a kill loses nothing."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import filelock

from scenefill.errors import ScenefillError
from scenefill.files import DATABASE_MARKER, PARTIAL_SUFFIX, writing_to
from scenefill.index.manifest import Manifest, Shard
from scenefill.index.shards import FOLDERS
from scenefill.index.store import Store

_LOCK = ".lock"
_OWN_NAME = re.compile(rf"[0-9a-f]{{32}}\.(parquet|bin)|\.[0-9a-f]{{32}}\{PARTIAL_SUFFIX}")


class Writer:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.manifest = store.manifest()

    def commit(self, shard: Shard) -> None:
        """Make a shard, whose files are written, part of the database."""
        if self.store.manifest().generation != self.manifest.generation:
            raise _busy(self.store)
        manifest = self.manifest.adding(shard)
        self.store.write(DATABASE_MARKER, manifest.to_json())
        self.manifest = manifest


@contextmanager
def open_for_writing(store: Store) -> Iterator[Writer]:
    """Yield the database's one writer, making the database first if there is none."""
    with ExitStack() as stack:
        with writing_to(store.location):
            _refuse_other_folders(store)
            if store.folder:
                store.folder.mkdir(parents=True, exist_ok=True)
                try:  # the system releases this lock when its process dies
                    stack.enter_context(filelock.FileLock(store.folder / _LOCK, blocking=False))
                except filelock.Timeout:
                    raise _busy(store) from None
            if DATABASE_MARKER not in store.names():
                store.write(DATABASE_MARKER, Manifest().to_json())
            writer = Writer(store)
            if store.folder:  # without a lock, a stray file could be another writer's
                _sweep(store.folder, writer.manifest)
        yield writer


def _refuse_other_folders(store: Store) -> None:
    if store.folder and store.folder.is_file():
        raise ScenefillError(f"{store}: this is a file; name a new or empty folder")
    names = [name for name in store.names() if not name.startswith(".") and name != "lost+found"]
    if names and DATABASE_MARKER not in names:
        raise ScenefillError(
            f"{store}: this folder holds other files and no database; name a new or empty folder"
        )


def _busy(store: Store) -> ScenefillError:
    return ScenefillError(f"{store}: another ingest is writing here; run this again after it ends")


def _sweep(root: Path, manifest: Manifest) -> None:
    """Delete what a killed run wrote and never committed."""
    listed = {root / file.path for shard in manifest.shards for file in shard.files}
    for folder in (root, *(root / name for name in FOLDERS)):
        for path in folder.glob("*"):
            if _OWN_NAME.fullmatch(path.name) and path not in listed:
                path.unlink(missing_ok=True)
