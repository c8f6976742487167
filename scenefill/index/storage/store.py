"""Where a database's files lie: a local folder or an fsspec URL."""

import errno
import hashlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from scenefill.errors import (
    DamagedFileError,
    MissingFileError,
    ScenefillError,
    StoreError,
    cause_of,
)
from scenefill.files import (
    DATABASE_MARKER,
    PathLike,
    printable,
    rename,
    retry_while_in_use,
    write_atomically,
    writing_to,
)
from scenefill.index.storage.manifest import Manifest, StoredFile, parse_manifest
from scenefill.urls import as_os_errors, filesystem_of, is_url, location_of

Result = TypeVar("Result")

_LOST_RACE = re.compile("PreconditionFailed|ConditionalRequestConflict")
# s3fs sends a file of twice its chunk size in parts. That drops `If-Match`, and the parts of an
# upload that was killed stay in the bucket, where no listing shows them.
_IN_ONE_REQUEST = {"chunksize": 5 << 30}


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
                    f"{self}: this database has lost its manifest.json; restore it from a backup, "
                    "or make a new one with "
                    f"`scenefill verify --repair --forget-missing --db {self}`"
                )

    def searchable_manifest(self) -> Manifest:
        manifest = self.manifest()
        if not manifest.photos:
            raise ScenefillError(
                f"{self}: the database is empty; "
                f"add photos with `scenefill ingest PHOTOS --db {self}`"
            )
        return manifest

    def retry_on_conflict(self, read: Callable[[], Result]) -> Result:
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
        with self._reading(path):
            return self.fetch(path, start, end)

    def read_whole(self, path: str) -> bytes:
        """Return a file, having made sure that the read was not cut short."""
        content = self.read(path)
        with self._reading(path):
            if len(content) != self._size(path):
                raise OSError("only a part of it arrived")
        return content

    def read_checked(self, file: StoredFile) -> bytes:
        """Return a file that matches its checksum. It is called damaged only if two reads agree."""
        content = self.read(file.path)
        if file.matches(content):
            return content
        if file.matches(again := self.read_whole(file.path)):
            return again
        if again != content:
            raise self._out_of_reach(file.path, "each read gives other bytes")
        raise self.damaged(file.path, "does not match its checksum")

    def damaged(self, path: str, problem: str) -> DamagedFileError:
        return DamagedFileError(
            f"{self}: {path} {problem}; restore it from a backup, or run "
            f"`scenefill verify --repair --db {self}` and ingest again"
        )

    def missing(self, path: str) -> MissingFileError:
        return MissingFileError(
            f"{self}: {path} is missing; mount its disk or restore it from a backup, or if it is "
            f"gone for good, run `scenefill verify --repair --forget-missing --db {self}`"
        )

    def fetch(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        """Like `read`, but raise OSError."""
        with self._at(path) as (filesystem, full_path):
            read = partial(filesystem.cat_file, full_path, start=start, end=end)
            # Windows also denies access to a file in the moment when it is replaced.
            return retry_while_in_use(read) if self.folder and os.name == "nt" else read()

    def write(self, path: str, content: bytes) -> StoredFile:
        """Write a file, which readers see whole or not at all."""
        with writing_to(self.location):
            if self.folder:
                write_atomically(_with_folders(self.folder, path), content, durable=True)
            else:
                self._put(path, content)
        return StoredFile(path, len(content), hashlib.sha256(content).hexdigest())

    def swap(self, path: str, old: bytes | None, new: bytes) -> bool:
        """Write a file only if it holds `old`, or for None if there is none. Tell whether it did.

        S3 does this in one step. Elsewhere, only a lock keeps two writers from meeting. No other
        writer may ever write the same bytes as `new`, since finding them there counts as success.
        """
        with writing_to(self.location), self._at(path) as (filesystem, full_path):
            on_s3, held = _is_s3(filesystem), None
            if on_s3:
                _require_conditional_writes(filesystem)
            condition = {"mode": "create"}
            with suppress(FileNotFoundError):
                condition = {"IfMatch": filesystem.info(full_path)["ETag"]} if on_s3 else {}
                held = self.fetch(path)
            if held != old:
                return False
            if self.folder:
                self.write(path, new)
                return True
            try:
                self._put(path, new, **condition)
            except OSError as error:
                # If the write landed and its reply was lost, the client's own retry was refused.
                with suppress(FileNotFoundError):
                    if self.fetch(path) == new:
                        return True
                if isinstance(error, FileExistsError) or _LOST_RACE.search(str(error.__cause__)):
                    return False
                raise
        return True

    def move(self, path: str, target: str) -> None:
        """Give a file another path. A kill may leave it at both, but never at neither."""
        with writing_to(self.location):
            if self.folder:
                try:
                    rename(self.folder / path, _with_folders(self.folder, target), durable=True)
                    return
                except OSError as error:
                    if error.errno != errno.EXDEV:  # the two folders are on different disks
                        raise
        self.write(target, self.read_whole(path))
        self.delete(path)

    def delete(self, path: str) -> None:
        with (
            writing_to(self.location),
            suppress(FileNotFoundError),
            self._at(path) as (filesystem, full_path),
        ):
            delete = partial(filesystem.rm_file, full_path)
            retry_while_in_use(delete) if self.folder else delete()

    def has(self, path: str) -> bool:
        """Tell whether a file is there. Unlike fsspec's `exists`, this takes no error for a no."""
        with writing_to(self.location), suppress(FileNotFoundError):
            return self._size(path) >= 0
        return False

    def names(self, folder: str = "") -> list[str]:
        """Return the names in one of the database's folders."""
        with suppress(FileNotFoundError), self._at(folder) as (filesystem, full_path):
            return [path.rpartition("/")[2] for path in filesystem.ls(full_path, detail=False)]
        return []

    def paths_in(self, folders: Sequence[str]) -> set[str]:
        """Return the paths of what lies in these folders. At a URL, one listing covers them all."""
        if self.folder:
            return {f"{f}/{name}".lstrip("/") for f in folders for name in self.names(f)}
        with self._at("") as (filesystem, root):
            paths = {path.removeprefix(root) for path in filesystem.find(root)}
        return {path for path in paths if path.rpartition("/")[0] in folders}

    def _size(self, path: str) -> int:
        with self._at(path) as (filesystem, full_path):
            return filesystem.info(full_path)["size"]

    def _put(self, path: str, content: bytes, **condition: str) -> None:
        with self._at(path) as (filesystem, full_path):
            options = _IN_ONE_REQUEST if _is_s3(filesystem) else {}
            filesystem.pipe_file(full_path, content, **options, **condition)

    @contextmanager
    def _reading(self, path: str) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError as error:
            raise self.missing(path) from error
        except OSError as error:
            raise self._out_of_reach(path, cause_of(error)) from error

    def _out_of_reach(self, path: str, cause: str) -> StoreError:
        return StoreError(
            f"{self}: {path} cannot be read ({cause}), and may be whole; "
            "check your access to it, and run this again"
        )

    @contextmanager
    def _at(self, path: str) -> Iterator[tuple[Any, str]]:
        filesystem, root = filesystem_of(self.location)
        with as_os_errors():
            yield filesystem, f"{root}/{path}"


def _with_folders(root: Path, path: str) -> Path:
    """Make a file's folders, but not the database's own: a worker that lacks that must fail."""
    for folder in reversed(Path(path).parents[:-1]):
        (root / folder).mkdir(exist_ok=True)
    return root / path


def _is_s3(filesystem: Any) -> bool:
    return "s3" in filesystem.protocol


def _require_conditional_writes(filesystem: Any) -> None:
    """s3fs drops in silence the arguments that the installed botocore does not know."""
    known = filesystem.s3.meta.service_model.operation_model("PutObject").input_shape.members
    if not {"IfMatch", "IfNoneMatch"} <= known.keys():
        raise ScenefillError(
            "this botocore is too old to write to S3 conditionally, so two writers could undo "
            "each other's work; run `pip install --upgrade aiobotocore`"
        )
