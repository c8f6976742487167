"""What lies among people's photos and is none of them: sidecars, thumbnails, bins and snapshots."""

import re
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from itertools import pairwise
from pathlib import Path

from scenefill.folders.cloud import stands_in_for

DELETED, SNAPSHOT, THUMBNAILS = "deleted photos", "snapshots and backups", "thumbnails and caches"
LIBRARY, OWN = "a library's own files", "scenefill's own files"
COMPANIONS = "RAW files and videos that have a picture of the same name"
RAW_SUFFIXES = {
    ".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".fff", ".iiq", ".kdc", ".mef",
    ".mos", ".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srf",
    ".srw", ".x3f",
}  # fmt: skip
STAGING_FOLDER = ".scenefill-staging"

_SIDECAR = re.compile(
    r"\._.*|\.ds_store|\.nomedia|\.localized|\.directory|icon\r|licen[cs]e|readme|copying"
    r"|.*\.(feather|xmp|aae|pp3|dop|on1|json|xml|txt|md|csv|tsv|cls|html|ini|db|lock|partial"
    r"|plist|sqlite|thm|lrcat|lnk|uuid|pto)(-wal|-shm|-journal)?",
    re.IGNORECASE | re.DOTALL,
)
_DEVELOPED = {
    ".jpg", ".jpeg", ".jpe", ".heic", ".heif", ".hif", ".avif", ".jxl", ".png", ".tif", ".tiff",
    ".webp",
}  # fmt: skip
_STILLS = _DEVELOPED | RAW_SUFFIXES
_MOTION = {".mov", ".mp4", ".mp", ".m4v"}  # of a Live Photo or a motion photo
# What phones add to the name of a shot, to tell its files apart.
_ROLE = re.compile(r"(\.raw-\d\d\..*|\.mp|_hevc)$", re.DOTALL)
_APPLE_LIBRARY = r".*\.(photos?|ap|migratedphoto)library"
# Each is matched against a folder's name and the name of something in it, with a slash between.
_PASSED_OVER = {
    DELETED: (
        r".*/([#@.]recycle|\$recycle\.bin|recycle[rd]|\.trash(es|-\d+)?|\.dtrash|\.trashed-.*"
        r"|\.trashbin.*|\.recyclebin|\.globaltrash|\.deleted|recently deleted|files_trashbin"
        r"|network trash folder|trashbox|\.dropbox\.cache)"
        r"|(share|google photos|google fotos)/(trash|bin|papierkorb|corbeille|papelera)"
    ),
    SNAPSHOT: (
        r".*/([#.~@]snapshots?|@recently-snapshot|@sharesnap|@gmt[-+].*|\.zfs|\.stversions|\.git"
        r"|files_versions|backups\.backupdb|\.mobilebackups|\.documentrevisions-v100"
        r"|system volume information|\.picasaoriginals)|\.sync/archive"
    ),
    THUMBNAILS: (
        r".*/(@eadir|__macosx|\.appledouble|\.thumbnails|\.thumbs|\.@__thumb|\.wdmc|\.cache|@tmp"
        r"|\.spotlight-v100|\.fseventsd|\.temporaryitems|.*\.lrdata|ipod photo cache|\.pending-.*)"
        r"|captureone/(cache|settings\d*)"
    ),
    LIBRARY: rf"{_APPLE_LIBRARY}/(?!(originals|masters)$).*",
    OWN: rf".*/{re.escape(STAGING_FOLDER)}",
}
_RULES = {why: re.compile(rule, re.IGNORECASE | re.DOTALL) for why, rule in _PASSED_OVER.items()}


def is_sidecar(name: str) -> bool:
    return _SIDECAR.fullmatch(stands_in_for(name) or name) is not None


def companions_among(names: Iterable[str]) -> set[str]:
    """Return the RAW files and videos that are the same shot as another of these files."""
    shots = {name: _shot_and_suffix(stands_in_for(name) or name) for name in names}
    here = [each for name, each in shots.items() if not stands_in_for(name)]
    developed = {shot for shot, suffix in here if suffix in _DEVELOPED}
    stills = {shot for shot, suffix in shots.values() if suffix in _STILLS}
    return {
        name
        for name, (shot, suffix) in shots.items()
        if (suffix in RAW_SUFFIXES and shot in developed) or (suffix in _MOTION and shot in stills)
    }


def _shot_and_suffix(name: str) -> tuple[str, str]:
    stem, dot, suffix = name.lower().rpartition(".")
    return _ROLE.sub("", stem), dot + suffix


def reason_to_pass_over(folder: str, name: str) -> str | None:
    """Say what a file or folder holds, if that is not the owner's photos."""
    return next((why for why, rule in _RULES.items() if rule.fullmatch(f"{folder}/{name}")), None)


def passed_over_in(names: Sequence[str]) -> tuple[str, str] | None:
    """Return the first part of a path that is to be passed over, and why."""
    for depth, (folder, name) in enumerate(pairwise(["", *names]), 1):
        if why := reason_to_pass_over(folder, name):
            return "/".join(names[:depth]), why
    return None


def deleted_in_library(folder: Path) -> set[Path]:
    """Return the originals in Apple Photos' "Recently Deleted", which lie among the others."""
    index = folder / "database" / "Photos.sqlite"
    if not re.fullmatch(_APPLE_LIBRARY, folder.name, re.IGNORECASE) or not index.is_file():
        return set()
    # The second way also opens a library on a disk that cannot be written.
    for way in ("mode=ro", "immutable=1"):
        for table in ("ZASSET", "ZGENERICASSET"):
            query = f"SELECT ZDIRECTORY, ZFILENAME FROM {table} WHERE ZTRASHEDSTATE = 1"
            address = f"{index.resolve().as_uri()}?{way}"
            with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as library:
                return {Path(folder, "originals", *map(str, row)) for row in library.execute(query)}
    return set()
