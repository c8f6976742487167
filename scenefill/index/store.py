"""Where a database's files lie: a local folder or an fsspec URL."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec

from scenefill.errors import ScenefillError, cause_of
from scenefill.files import DATABASE_MARKER, PathLike, printable, write_atomically, writing_to
from scenefill.index.manifest import Manifest, StoredFile, parse_manifest


@dataclass(frozen=True)
class Store:
    """The files of one database. It holds only an address, so it travels to workers cheaply."""

    location: str  # an absolute path or a URL

    @classmethod
    def at(cls, db: PathLike) -> "Store":
        location = os.fspath(db).removeprefix("file://")
        return cls(location.rstrip("/") if "://" in location else str(Path(location).resolve()))

    def __str__(self) -> str:
        return printable(self.location)

    @property
    def folder(self) -> Path | None:
        """The local folder, or None for a URL."""
        return None if "://" in self.location else Path(self.location)

    def manifest(self) -> Manifest:
        try:
            return parse_manifest(self._fetch(DATABASE_MARKER), str(self))
        except (FileNotFoundError, NotADirectoryError) as error:
            raise ScenefillError(
                f"{self}: there is no database here; "
                f"build one with `scenefill ingest PHOTOS --db {self}`"
            ) from error
        except OSError as error:
            raise ScenefillError(
                f"{self}: the database cannot be read ({cause_of(error)}); check your access to it"
            ) from error

    def searchable_manifest(self) -> Manifest:
        manifest = self.manifest()
        if not manifest.photos:
            raise ScenefillError(
                f"{self}: the database is empty; "
                f"add photos with `scenefill ingest PHOTOS --db {self}`"
            )
        return manifest

    def read(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        """Return a file of the database, or a range of it."""
        try:
            return self._fetch(path, start, end)
        except OSError as error:
            raise self.damaged(path, f"cannot be read ({cause_of(error)})") from error

    def read_checked(self, file: StoredFile) -> bytes:
        content = self.read(file.path)
        if hashlib.sha256(content).hexdigest() != file.sha256:
            raise self.damaged(file.path, "does not match its checksum")
        return content

    def damaged(self, path: str, problem: str) -> ScenefillError:
        return ScenefillError(
            f"{self}: {path} {problem}; restore it from a backup, or ingest into a new folder"
        )

    def write(self, path: str, content: bytes) -> StoredFile:
        """Write a file, which readers see whole or not at all."""
        with writing_to(self.location):
            if self.folder:
                (self.folder / path).parent.mkdir(exist_ok=True)
                write_atomically(self.folder / path, content, durable=True)
            else:
                filesystem, full_path = self._locate(path)
                filesystem.pipe_file(full_path, content)
        return StoredFile(path, len(content), hashlib.sha256(content).hexdigest())

    def names(self, folder: str = "") -> list[str]:
        """Return the names in one of the database's folders."""
        filesystem, full_path = self._locate(folder)
        filesystem.invalidate_cache()
        try:
            return [path.rpartition("/")[2] for path in filesystem.ls(full_path, detail=False)]
        except FileNotFoundError:
            return []

    def _fetch(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        filesystem, full_path = self._locate(path)
        return filesystem.cat_file(full_path, start, end)

    def _locate(self, path: str) -> tuple[Any, str]:
        if self.folder:
            return fsspec.filesystem("file"), str(self.folder / path)
        try:
            filesystem, root = fsspec.url_to_fs(self.location)
        except (ImportError, ValueError) as error:
            raise ScenefillError(
                f"{self}: this kind of URL cannot be opened ({cause_of(error)}); "
                "install its fsspec package, or name a folder"
            ) from error
        return filesystem, f"{root}/{path}"
