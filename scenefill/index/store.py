"""Where a database's files lie: a local folder or an fsspec URL."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from scenefill.errors import ScenefillError, StoreError, cause_of
from scenefill.files import DATABASE_MARKER, PathLike, printable, write_atomically, writing_to
from scenefill.index.manifest import Manifest, StoredFile, parse_manifest
from scenefill.urls import as_os_errors, filesystem_of, is_url, location_of

Result = TypeVar("Result")

_LOST_RACE = re.compile("PreconditionFailed|ConditionalRequestConflict")


@dataclass(frozen=True)
class Store:
    """The files of one database. It holds only an address, so it travels to workers cheaply."""

    location: str  # an absolute path or a URL

    @classmethod
    def at(cls, db: PathLike) -> "Store":
        return cls(location_of(db).rstrip("/") or "/")

    def __str__(self) -> str:
        return printable(self.location)

    @property
    def folder(self) -> Path | None:
        """The local folder, or None for a URL."""
        return None if is_url(self.location) else Path(self.location)

    def manifest(self) -> Manifest:
        try:
            return parse_manifest(self.fetch(DATABASE_MARKER), str(self))
        except (FileNotFoundError, NotADirectoryError) as error:
            self.refuse_orphaned_shards()
            raise ScenefillError(
                f"{self}: there is no database here; "
                f"build one with `scenefill ingest PHOTOS --db {self}`"
            ) from error
        except OSError as error:
            raise ScenefillError(
                f"{self}: the database cannot be read ({cause_of(error)}); check your access to it"
            ) from error

    def refuse_orphaned_shards(self) -> None:
        """Where there is no manifest, tell a database that has lost it from any other folder."""
        with suppress(OSError):
            if {"descriptors", "copies"} <= set(self.names()):
                raise ScenefillError(
                    f"{self}: this database has lost its manifest.json; restore the database "
                    "from a backup, or ingest into a new folder"
                )

    def searchable_manifest(self) -> Manifest:
        manifest = self.manifest()
        if not manifest.photos:
            raise ScenefillError(
                f"{self}: the database is empty; "
                f"add photos with `scenefill ingest PHOTOS --db {self}`"
            )
        return manifest

    def despite_writers(self, read: Callable[[], Result]) -> Result:
        """Call `read` again if it fails because a writer has replaced files meanwhile."""
        while True:
            before = self.manifest()
            try:
                return read()
            except StoreError:
                if before.paths <= self.manifest().paths:
                    raise

    def read(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        """Return a file of the database, or a range of it."""
        try:
            return self.fetch(path, start, end)
        except FileNotFoundError as error:
            raise self.damaged(path, "is missing") from error
        except OSError as error:
            raise StoreError(
                f"{self}: {path} cannot be read ({cause_of(error)}); check your access to it"
            ) from error

    def read_checked(self, file: StoredFile) -> bytes:
        content = self.read(file.path)
        if hashlib.sha256(content).hexdigest() != file.sha256:
            raise self.damaged(file.path, "does not match its checksum")
        return content

    def damaged(self, path: str, problem: str) -> StoreError:
        return StoreError(
            f"{self}: {path} {problem}; restore it from a backup, or run "
            f"`scenefill verify --repair --db {self}` and ingest again"
        )

    def fetch(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        """Like `read`, but raise OSError."""
        with self._at(path) as (filesystem, full_path):
            return filesystem.cat_file(full_path, start=start, end=end)

    def write(self, path: str, content: bytes) -> StoredFile:
        """Write a file, which readers see whole or not at all."""
        with writing_to(self.location):
            if self.folder:
                (self.folder / path).parent.mkdir(exist_ok=True)
                write_atomically(self.folder / path, content, durable=True)
            else:
                with self._at(path) as (filesystem, full_path):
                    filesystem.pipe_file(full_path, content)
        return StoredFile(path, len(content), hashlib.sha256(content).hexdigest())

    def swap(self, path: str, old: bytes | None, new: bytes) -> bool:
        """Write a file only if it holds `old`, or for None if there is none. Tell whether it did.

        S3 does this in one step. Elsewhere, only a lock keeps two writers from meeting.
        """
        with writing_to(self.location), self._at(path) as (filesystem, full_path):
            on_s3, held = "s3" in filesystem.protocol, None
            condition = {"mode": "create"}
            with suppress(FileNotFoundError):
                condition = {"IfMatch": filesystem.info(full_path)["ETag"]} if on_s3 else {}
                held = filesystem.cat_file(full_path)
            if held != old:
                return False
            if self.folder:
                self.write(path, new)
                return True
            try:
                filesystem.pipe_file(full_path, new, **condition)
            except OSError as error:
                if isinstance(error, FileExistsError) or _LOST_RACE.search(str(error.__cause__)):
                    return False
                raise
        return True

    def delete(self, path: str) -> None:
        with (
            writing_to(self.location),
            suppress(FileNotFoundError),
            self._at(path) as (filesystem, full_path),
        ):
            filesystem.rm_file(full_path)

    def has(self, path: str) -> bool:
        with writing_to(self.location), self._at(path) as (filesystem, full_path):
            return filesystem.exists(full_path)

    def names(self, folder: str = "") -> list[str]:
        """Return the names in one of the database's folders."""
        with suppress(FileNotFoundError), self._at(folder) as (filesystem, full_path):
            return [path.rpartition("/")[2] for path in filesystem.ls(full_path, detail=False)]
        return []

    @contextmanager
    def _at(self, path: str) -> Iterator[tuple[Any, str]]:
        filesystem, root = filesystem_of(self.location)
        with as_os_errors():
            yield filesystem, f"{root}/{path}"
