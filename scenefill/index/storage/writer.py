"""Changing a database. Replacing the manifest is the only commit, so a kill loses nothing.

The lock keeps writers apart. Should one stall and lose its lock, its next commit finds another
manifest than it left, and fails.
"""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from scenefill.errors import MissingFileError, ScenefillError
from scenefill.files import DATABASE_MARKER, writing_to
from scenefill.index.storage import set_aside
from scenefill.index.storage.leftovers import SET_ASIDE, Leftovers, list_files
from scenefill.index.storage.locking import busy, locked
from scenefill.index.storage.manifest import Manifest, Shard, parse_manifest
from scenefill.index.storage.shards import paths_of
from scenefill.index.storage.store import Store

_COMMIT_SHARE = 0.1  # of a long job's time, at most
_INGESTING = ".ingesting"  # holds the generation at which an ingest began, until a writer ends well

log = logging.getLogger("scenefill")


class Writer:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._written = store.read(DATABASE_MARKER)
        self.manifest = parse_manifest(self._written, str(store))
        self._next_commit = 0.0

    @property
    def is_commit_due(self) -> bool:
        """Tell a long job whether to commit what it has. Each commit writes the whole manifest."""
        return time.monotonic() >= self._next_commit

    def announce_ingest(self) -> None:
        """Let `verify` tell shards that await their commit from shards that a manifest has lost."""
        self.store.write(_INGESTING, str(self.manifest.generation).encode())

    def abandon(self, names: Iterable[str]) -> None:
        """End an ingest, and delete what it wrote of shards that it never tried to commit."""
        with suppress(ScenefillError):  # the next writer sets the rest aside
            for name in names:
                for path in sorted(paths_of(name)):
                    self.store.delete(path)
            self.store.delete(_INGESTING)

    def add(self, shards: Sequence[Shard]) -> None:
        """Make shards, whose files are written, part of the database."""
        self.commit([*self.manifest.shards, *shards])

    def replace(self, successors: Mapping[str, Shard | None], added: Sequence[Shard] = ()) -> None:
        """Put other shards, or none, in the place of the named ones, and erase what they lack."""
        before = self.manifest
        shards = [new for old in before.shards if (new := successors.get(old.name, old))]
        self.commit([*shards, *added])
        # Copies sort first, so that a kill never leaves any that no row names.
        for path in sorted(before.paths - self.manifest.paths):
            self.store.delete(path)

    def tidy(self) -> int:
        """Set aside the files that the manifest does not list, and erase those that add nothing.

        Return the number of photos that stay set aside. A database whose files are not all there
        is left alone, since they may come back.
        """
        leftovers = Leftovers(self.store, list_files(self.store), self.manifest)
        if leftovers.missing and (missing := set_aside.move_back(leftovers)):
            raise missing_files(leftovers, missing)
        if leftovers.in_place:
            self.commit(self.manifest.shards)  # so that a stalled writer can no longer list them
            set_aside.move_aside(leftovers)
        if not leftovers.paths:
            return 0
        return set_aside.prune(Leftovers(self.store, list_files(self.store), self.manifest))

    def commit(self, shards: Sequence[Shard]) -> None:
        """Replace the manifest with one that lists these shards. No file is deleted."""
        start = time.monotonic()
        manifest = Manifest(tuple(s for s in shards if s.files), self.manifest.generation + 1)
        if not all(map(self.store.has, sorted(manifest.paths - self.manifest.paths))):
            raise ScenefillError(
                f"{self.store}: a shard that was just written is not here; "
                "see that this machine and all workers share the database, and run this again"
            )
        content = manifest.to_json()
        if not self.store.swap(DATABASE_MARKER, self._written, content):
            raise busy(self.store)
        self.manifest, self._written = manifest, content
        self._next_commit = start + (time.monotonic() - start) / _COMMIT_SHARE


@contextmanager
def open_for_writing(store: Store) -> Iterator[Writer]:
    """Yield the database's one writer, making the database first if there is none."""
    with writing_to(store.location):
        _refuse_other_folders(store)
    with sole_writer(store) as writer:
        writer.tidy()
        yield writer


@contextmanager
def sole_writer(store: Store) -> Iterator[Writer]:
    """Yield the database's one writer, with the files as they were found. Tidy them afterwards."""
    with locked(store):
        if not store.has(DATABASE_MARKER):
            store.swap(DATABASE_MARKER, None, Manifest().to_json())
        writer = Writer(store)
        yield writer
        if count := writer.tidy():
            log.warning(
                f"{store}/{SET_ASIDE} holds photos that the database lacks ({count:,}); "
                f"`scenefill verify --repair --db {store}` takes back those that are whole"
            )
        if store.has(_INGESTING):
            store.delete(_INGESTING)


def unfinished_ingest(store: Store) -> int | None:
    """Return the generation at which an ingest began that is still running, or was stopped."""
    with suppress(MissingFileError, ValueError):
        return int(store.read(_INGESTING))
    return None


def missing_files(leftovers: Leftovers, missing: Sequence[str]) -> ScenefillError:
    """Return the error that stops a writer when files that the manifest lists are not there."""
    store = leftovers.store
    if unlisted := leftovers.in_folder("descriptors"):
        return MissingFileError(
            f"{store}: manifest.json lists {missing[0]}, which is missing, and not {unlisted[0]}, "
            "so it may be older than the files; restore both from one backup, or keep the files "
            f"that are here with `scenefill verify --repair --forget-missing --db {store}`"
        )
    return store.missing(missing[0])


def _refuse_other_folders(store: Store) -> None:
    if store.folder and store.folder.is_file():
        raise ScenefillError(f"{store}: this is a file; name a new or empty folder")
    names = [name for name in store.names() if name[:1] not in "." and name != "lost+found"]
    if names and DATABASE_MARKER not in names:
        store.refuse_orphaned_shards()
        raise ScenefillError(
            f"{store}: this folder holds other files and no database; name a new or empty folder"
        )
