"""Listing what an ingest should look at, as a stream: folders, archives, stores and lists."""

import logging
import os
import stat
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from urllib.parse import urlsplit

import pyarrow.parquet as pq

from scenefill.errors import DownloadError, ScenefillError, cause_of
from scenefill.files import PathLike, walk
from scenefill.folders.cloud import IN_THE_CLOUD, is_in_the_cloud, only_in_the_cloud
from scenefill.ingest.entries import (
    Entry,
    Facts,
    Failure,
    IngestLimits,
    PassedOver,
    Place,
    unreadable,
)
from scenefill.ingest.sources import archives, img2dataset, lists
from scenefill.ingest.sources.opening import open_seekable
from scenefill.ingest.sources.remote import files_at, is_pattern
from scenefill.urls import (
    as_os_errors,
    end_of_first_link,
    filesystem_of,
    is_url,
    is_web,
    location_of,
    shown,
)

log = logging.getLogger("scenefill")


def check_sources(sources: Sequence[PathLike], limits: IngestLimits) -> list[str]:
    """Return the sources' locations. Each must exist, and a list must name something."""
    if not sources or "" in sources:
        raise ScenefillError("there is nothing to ingest; name a folder of photos")
    locations, listing = [location_of(source) for source in sources], Listing(limits)
    for source, location in zip(sources, locations, strict=True):
        if is_web(location):
            continue
        try:
            with as_os_errors():
                filesystem, path = filesystem_of(location)
                if is_pattern(location):
                    continue
                filesystem.info(path)
        except OSError as error:
            if not is_url(location) and is_in_the_cloud(Path(location)):
                raise ScenefillError(f"{shown(location)}: {only_in_the_cloud()}") from error
            is_missing = isinstance(error, FileNotFoundError | NotADirectoryError)
            cause = "no such folder or file" if is_missing else cause_of(error)
            where = "the URL, its endpoint and your credentials" if is_url(location) else "the path"
            raise ScenefillError(f"{shown(os.fspath(source))}: {cause}; check {where}") from error
        if location.lower().endswith((".xlsx", ".xls", ".ods", ".numbers")):
            raise ScenefillError(f"{shown(location)}: is a spreadsheet; save it as CSV")
        if listing.is_list(location):
            with closing(listing.rows_of(location, quietly=True)) as rows:
                if all(r.is_comment and not lists.names_a_file(r.location, location) for r in rows):
                    raise ScenefillError(f"{shown(location)}: lists no photos; add one a line")
    return locations


class Listing:
    """Yields entries in an order that depends on the sources alone.

    A list is followed only if it is named: one that lies in a folder starts no downloads. A list
    that cannot be read to its end does not stop the other sources, and is noted in `failures`.
    """

    def __init__(self, limits: IngestLimits) -> None:
        self._limits = limits
        self._unfinished_in = lru_cache(maxsize=4)(_unfinished_shards)
        self.failures: list[ScenefillError] = []
        self.rows = 0  # of lists
        self.passed_over: dict[str, PassedOver] = {}  # by what the files and folders hold
        self._last_passed = ""

    def entries(self, locations: Sequence[str]) -> Iterator[Entry]:
        for location in locations:
            if not self.is_list(location):
                yield from self._named(location)
                continue
            try:
                for row in self.rows_of(location):
                    if row.is_comment and not lists.names_a_file(row.location, location):
                        self._pass_over(f"{row.location[:60]!r} in {location}", "comment lines")
                    else:
                        self.rows += 1
                        yield from self._listed(location, row)
            except ScenefillError as error:
                self.failures.append(error)

    def _pass_over(self, location: str, reason: str) -> None:
        if location != self._last_passed:  # an archive names a folder once for each file in it
            count, first = self.passed_over.get(reason, (0, shown(location)))
            self.passed_over[reason], self._last_passed = PassedOver(count + 1, first), location

    def rows_of(self, location: str, *, quietly: bool = False) -> Generator[lists.Row]:
        name = shown(location)
        try:
            with as_os_errors(), open_seekable(location, self._limits) as file:
                if _is_parquet(location):
                    yield from lists.parquet_rows(pq.ParquetFile(file), name)
                else:
                    yield from lists.text_rows(file, name, quietly=quietly)
        except OSError as error:
            raise ScenefillError(
                f"{name}: the list cannot be read ({cause_of(error)}); {_remedy(error, 'check it')}"
            ) from error

    def is_list(self, location: str) -> bool:
        if is_pattern(location) or os.path.isdir(location):
            return False
        if not _is_parquet(location):
            return lists.is_text_list(_name_of(location))
        try:
            with as_os_errors(), open_seekable(location, self._limits) as file:
                return img2dataset.picture_column(pq.ParquetFile(file)) is None
        except OSError:
            return False  # it is refused with the cause, as in a folder

    def _listed(self, the_list: str, row: lists.Row) -> Iterator[Entry]:
        if row.problem:
            yield Entry(shown(row.location), "", row.problem)
            return
        try:
            location = lists.resolved(row.location, the_list)
        except (ValueError, RuntimeError, ScenefillError) as error:
            yield Entry(shown(row.location), "", unreadable(cause_of(error), "mend the list"))
            return
        # A look at each row's URL would keep the listing waiting.
        if (
            is_url(location)
            and not location.endswith("/")
            and not archives.is_archive(_name_of(location))
        ):
            yield Entry(shown(location), "", Place(location), row.facts)
            return
        entry = None
        for entry in self._named(location):
            yield entry if row.facts == Facts() else replace(entry, facts=row.facts)
        if entry is None:
            yield Entry(shown(location), "", unreadable("it holds no picture", "mend the list"))

    def _named(self, location: str) -> Iterator[Entry]:
        if is_web(location) and not location.endswith("/"):
            yield from self._file(Place(location), "")
        elif is_url(location):
            yield from self._at_url(location)
        elif os.path.isdir(location):
            unlisted: list[Path] = []
            for path in walk(Path(location), unlisted.append, self._pass_over):
                if not self._is_unfinished(str(path), location):
                    yield from self._local_file(str(path))
            for folder in unlisted:
                yield Entry(shown(str(folder)), "", unreadable("this folder cannot be listed"))
        else:
            yield from self._local_file(location)

    def _local_file(self, location: str) -> Iterator[Entry]:
        try:
            status = os.stat(location)
        except OSError as error:
            failure = unreadable(cause_of(error))
            if is_in_the_cloud(Path(location)):
                failure = Failure(IN_THE_CLOUD, only_in_the_cloud())
            yield Entry(shown(location), "", failure)
            return
        if not stat.S_ISREG(status.st_mode):  # a pipe may never end
            yield Entry(shown(location), "", unreadable("it is not a regular file", "remove it"))
            return
        stamp = f"{status.st_size}:{status.st_mtime_ns}"
        yield from self._file(Place(location, status.st_size), stamp)

    def _at_url(self, location: str) -> Iterator[Entry]:
        try:
            with as_os_errors():
                for place, stamp in files_at(location, self._pass_over):
                    if not self._is_unfinished(place.location, location):
                        yield from self._file(place, stamp)
        except (OSError, ScenefillError) as error:
            yield Entry(shown(location), "", unreadable(cause_of(error), "check the URL"))

    def _file(self, place: Place, stamp: str) -> Iterator[Entry]:
        source, name = shown(place.location), _name_of(place.location)
        if not archives.is_archive(name) and not _is_parquet(name):
            sidecar = None if is_web(place.location) else img2dataset.sidecar_of(place.location)
            yield Entry(source, stamp, place, sidecar=Place(sidecar) if sidecar else None)
            return
        try:
            with as_os_errors():
                if archives.is_archive(name):
                    yield from archives.entries_in(place, name, self._limits, self._pass_over)
                    return
                with open_seekable(place.location, self._limits) as file:
                    if img2dataset.picture_column(table := pq.ParquetFile(file)):
                        yield from img2dataset.pictures_in(
                            table, source, stamp, self._limits, self._pass_over
                        )
        except OSError as error:
            remedy = _remedy(error, "copy or download it again")
            yield Entry(source, stamp, unreadable(cause_of(error), remedy))

    def _is_unfinished(self, location: str, root: str) -> bool:
        shard = img2dataset.shard_of(location)
        if shard is None or len(shard[0]) < len(root.rstrip("/\\")):
            return False
        folder, number = shard
        return number in self._unfinished_in(folder)


def _remedy(error: OSError, otherwise: str) -> str:
    return error.remedy if isinstance(error, DownloadError) else otherwise


def _unfinished_shards(folder: str) -> set[str]:
    filesystem, path = filesystem_of(folder)

    def names_in(place: str) -> list[str]:
        return [each.rpartition("/")[2] for each in filesystem.ls(place, detail=False)]

    names = names_in(path)
    in_tmp = names_in(f"{path}/_tmp") if "_tmp" in names else []
    if unfinished := img2dataset.unfinished_among(names, in_tmp):
        log.warning(
            f"{shown(folder)}: img2dataset has not finished {len(unfinished):,} of its shards, "
            f"such as {min(unfinished)}; they are left for the next ingest"
        )
    return unfinished


def _name_of(location: str) -> str:
    """Return the part that ends with the file's suffix: no query, and no later link of a chain."""
    if is_web(location):
        return urlsplit(location).path
    return location[: end_of_first_link(location)]


def _is_parquet(location: str) -> bool:
    return _name_of(location).lower().endswith((".parquet", ".pq"))
