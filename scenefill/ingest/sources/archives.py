"""Listing zip and tar archives, without unpacking them.

Where a member can be read on its own, a worker reads it. A compressed tar archive, or one on the
web, can only be read from its start, so the listing carries the bytes.
"""

import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import IO, NamedTuple

from scenefill.files import printable
from scenefill.folders.clutter import COMPANIONS, companions_among, is_sidecar, passed_over_in
from scenefill.folders.zip_names import name_in_zip
from scenefill.ingest.entries import (
    Content,
    Entry,
    Failure,
    IngestLimits,
    PassOver,
    Place,
    too_large,
    unreadable,
)
from scenefill.ingest.sources.opening import open_seekable, open_stream
from scenefill.ingest.sources.unzipping import can_unzip, unzipped
from scenefill.urls import is_web, shown

_ZIP = re.compile(r"\.zip$", re.IGNORECASE)
_TAR = re.compile(r"\.(tar(\.gz|\.bz2|\.xz)?|tgz|tbz2?|txz)$", re.IGNORECASE)
_NESTED = Failure("not-a-picture", "is an archive within an archive; unpack the outer one first")
_ENCRYPTED = 0x1  # among a zip member's flags

_Filter = Callable[[str], bool]


class _Member(NamedTuple):
    name: str
    stamp: str
    content: Content


def is_archive(name: str) -> bool:
    return bool(_ZIP.search(name) or _TAR.search(name))


def entries_in(
    archive: Place, name: str, limits: IngestLimits, pass_over: PassOver = lambda *_: None
) -> Iterator[Entry]:
    """Yield an archive's files, each with any JSON file of the same stem that lies next to it."""

    def source_of(member: str) -> str:
        return f"{shown(archive.location)}/{printable(member).removeprefix('./')}"

    def is_wanted(member: str) -> bool:
        names = re.split(r"[/\\]", member)
        if found := passed_over_in(names):
            pass_over(source_of(found[0]), found[1])
        return not found and (member.endswith(".json") or not is_sidecar(names[-1]))

    members = (_zip_members if _ZIP.search(name) else _tar_members)(archive, limits, is_wanted)
    for _, group in groupby(members, lambda member: member.name.rpartition(".")[0] or member.name):
        alike = list(group)
        sidecar = next((m.content for m in alike if m.name.endswith(".json")), None)
        companions = companions_among(member.name for member in alike)
        for member in alike:
            if member.name in companions:
                pass_over(source_of(member.name), COMPANIONS)
            elif not member.name.endswith(".json"):
                content = _NESTED if is_archive(member.name) else member.content
                yield Entry(source_of(member.name), member.stamp, content, sidecar=sidecar)


def _zip_members(archive: Place, limits: IngestLimits, is_wanted: _Filter) -> Iterator[_Member]:
    with open_seekable(archive.location, limits) as file, zipfile.ZipFile(file) as opened:

        def read(start: int, length: int) -> bytes:
            file.seek(start)
            return file.read(length)

        for info in sorted(opened.infolist(), key=name_in_zip):
            if info.is_dir() or not is_wanted(name := name_in_zip(info)):
                continue
            content: Content = replace(archive, member=info)
            if info.flag_bits & _ENCRYPTED:
                content = unreadable("it is encrypted", "pack it again with no password")
            elif not can_unzip(info):
                method = f"it is packed by the rare zip method {info.compress_type}"
                content = unreadable(method, "unpack the archive first")
            elif is_web(archive.location):
                content = _carried(partial(unzipped, read, info), info.file_size, limits)
            yield _Member(name, f"{info.file_size}:{info.CRC:08x}", content)


def _tar_members(archive: Place, limits: IngestLimits, is_wanted: _Filter) -> Iterator[_Member]:
    with open_stream(archive.location, limits) as file:
        mode = "r|*" if is_web(archive.location) else "r:*"
        with tarfile.open(fileobj=file, mode=mode) as opened:  # type: ignore[call-overload]
            has_spans = opened.fileobj is file
            while info := opened.next():
                opened.members.clear()  # it would remember them all
                if not info.isfile() or not is_wanted(info.name):
                    continue
                if not has_spans or info.issparse():
                    content: Content = _carried(opened.extractfile(info).read, info.size, limits)
                elif info.offset_data + info.size > (archive.size or 0):
                    raise tarfile.ReadError("it is cut short")
                else:
                    content = replace(archive, span=(info.offset_data, info.size))
                yield _Member(info.name, f"{info.size}:{info.mtime}", content)
            # tarfile stops in silence at a header that is damaged or cut short.
            if has_spans and not _is_end_mark(file, opened.offset):
                raise tarfile.ReadError("it is damaged or cut short")


def _is_end_mark(file: IO[bytes], offset: int) -> bool:
    file.seek(offset)
    return file.read(tarfile.BLOCKSIZE) == bytes(tarfile.BLOCKSIZE)


def _carried(read: Callable[[], bytes], size: int, limits: IngestLimits) -> Content:
    return too_large(limits) if size > limits.max_megabytes * 1e6 else read()
