"""Walking folders, naming files in text, and writing files whole or not at all."""

import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from scenefill.errors import ScenefillError, cause_of
from scenefill.folders.clutter import (
    COMPANIONS,
    DELETED,
    OWN,
    companions_among,
    deleted_in_library,
    is_sidecar,
    reason_to_pass_over,
)

PathLike = str | os.PathLike[str]
Result = TypeVar("Result")

DATABASE_MARKER = "manifest.json"
RESULTS_MARKER = "results.json"
PARTIAL_SUFFIX = ".partial"

_PAUSES_WHILE_IN_USE = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)  # seconds


def path_of(name: PathLike) -> Path:
    """Return a path with `~` spelled out, unless only a folder that is really so named has it."""
    path, expanded = Path(name), Path(os.path.expanduser(name))
    if path == expanded:
        return path
    return (
        path
        if os.path.exists(path) and path.parts[1:] and not os.path.exists(expanded)
        else expanded
    )


def printable(path: PathLike) -> str:
    r"""Return a name as valid Unicode. Bytes that are not UTF-8 are spelled like `\xff`."""
    return os.fspath(path).encode(errors="surrogateescape").decode(errors="backslashreplace")


def unprinted(text: str) -> Path:
    """Return the path that `printable` spelled so."""
    if "\\x" not in text or os.path.exists(text):
        return Path(text)
    return Path(re.sub(r"\\x([89a-f][0-9a-f])", lambda byte: chr(0xDC00 + int(byte[1], 16)), text))


def walk(
    root: Path,
    on_unreadable: Callable[[Path], None],
    on_passing_over: Callable[[str, str], None] = lambda path, reason: None,
) -> Iterator[Path]:
    """Yield the files below `root` that may be pictures, in an order that depends on names alone.

    Links are followed, but no folder is entered twice. Left out are sidecars, bins, snapshots,
    thumbnails, a picture's RAW file or video, and the databases and results that scenefill wrote.
    """
    deleted = deleted_in_library(root.parent)
    entered: set[object] = set()
    folders = [root]
    while folders:
        folder = folders.pop()
        try:
            if (identity := _identity_of(folder)) in entered:
                continue
            entered.add(identity)
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError:
            on_unreadable(folder)
            continue
        # Results may be named as a source on purpose. A database holds no picture files.
        markers = {DATABASE_MARKER} if folder == root else {DATABASE_MARKER, RESULTS_MARKER}
        if any(is_own_file(Path(entry.path)) for entry in entries if entry.name in markers):
            on_passing_over(str(folder), OWN)
            continue
        below = []
        deleted |= deleted_in_library(folder)
        companions = companions_among(entry.name for entry in entries if not _is_folder(entry))
        for entry in entries:
            path, is_folder = Path(entry.path), _is_folder(entry)
            if not is_folder and is_sidecar(entry.name):
                continue
            if reason := reason_to_pass_over(folder.name, entry.name) or (
                path in deleted and DELETED
            ):
                on_passing_over(entry.path, reason)
            elif entry.name in companions:
                on_passing_over(entry.path, COMPANIONS)
            elif is_folder:
                below.append(path)
            else:
                yield path
        folders += reversed(below)


def _identity_of(folder: Path) -> object:
    """Some network and cloud drives give every folder the inode number 0."""
    status = folder.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(folder)


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link to itself: whoever reads it reports that
        return False


def is_own_file(path: Path) -> bool:
    """Tell whether scenefill wrote this manifest, record or page. Each says so near its start."""
    try:
        with path.open("rb") as file:
            start = file.read(256)
    except OSError:
        return False
    return re.search(rb'"generator"(: | content=)"scenefill[ "]', start) is not None


@contextmanager
def writing_to(place: PathLike) -> Iterator[None]:
    """Turn a full disk, a read-only folder and the like into an error that names `place`."""
    try:
        yield
    except OSError as error:
        remedy = "free some space or choose a folder that you may write to"
        if "://" in os.fspath(place):
            remedy = "check the bucket, the endpoint and your credentials"
        raise ScenefillError(
            f"{printable(place)}: cannot write there ({cause_of(error)}); {remedy}"
        ) from error


def write_atomically(path: Path, data: bytes, *, durable: bool = False) -> None:
    """Write a file so that it is never seen in part. If `durable`, it survives a power cut too."""
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        rename(partial, path, durable=durable)
    finally:
        with suppress(OSError):
            partial.unlink()


def rename(path: Path, target: Path, *, durable: bool = False) -> None:
    """Move a file over any that is there. If `durable`, the new name survives a power cut."""
    retry_while_in_use(lambda: path.replace(target))
    if durable:
        with suppress(OSError):  # Windows and some network file systems cannot flush a folder
            folder = os.open(target.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def retry_while_in_use(call: Callable[[], Result]) -> Result:
    """Windows denies access to replace or delete a file while a reader or a scanner has it open."""
    for pause in _PAUSES_WHILE_IN_USE:
        with suppress(PermissionError):
            return call()
        time.sleep(pause)
    return call()
