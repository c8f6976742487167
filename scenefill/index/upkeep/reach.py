"""Telling whether an original is still where it was ingested from, without reading it."""

import os
import re
import zipfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from scenefill.errors import ScenefillError
from scenefill.files import printable, unprinted
from scenefill.folders.zip_names import name_in_zip
from scenefill.urls import as_os_errors, filesystem_of, is_url, is_web

_ARCHIVE_AT_A_URL = re.compile(r"(.+?\.(zip|tar(\.\w+)?|t[gbx]z2?|parquet|pq))[/#]", re.IGNORECASE)


class Reach:
    """It remembers the folders and archives that it has listed, so use one only briefly."""

    def __init__(self) -> None:
        self._names_in_zip = lru_cache(maxsize=8)(_names_in_zip)
        self._sizes_at = lru_cache(maxsize=64)(self._list)
        self._unanswered: set[str] = set()  # buckets and hosts

    def has(self, source: str, stamp: str) -> bool:
        """A file with another size than its stamp gives is another photo. The web is not asked."""
        size = stamp.partition(":")[0]
        if is_web(source):
            return False
        if is_url(source):
            archive = _ARCHIVE_AT_A_URL.match(source)
            folder, _, name = (archive[1] if archive else source).rpartition("/")
            found = self._sizes_at(folder).get(name)
            return found is not None and (bool(archive) or size in ("", found))
        path = unprinted(source)
        with suppress(OSError, ValueError):
            return size in ("", str(os.stat(path).st_size))
        holder = next((each for each in path.parents if os.path.exists(each)), None)
        if holder and holder.suffix.lower() == ".zip":
            return source[len(printable(holder)) + 1 :] in self._names_in_zip(holder)
        return bool(holder and holder.is_file())

    def _list(self, folder: str) -> dict[str, str]:
        bucket = "/".join(folder.split("/")[:3])
        try:
            if bucket not in self._unanswered:
                with as_os_errors():
                    filesystem, path = filesystem_of(folder)
                    files = filesystem.ls(path, detail=True)
                return {each["name"].rpartition("/")[2]: str(each["size"]) for each in files}
        except FileNotFoundError:
            pass
        except (OSError, ScenefillError):
            self._unanswered.add(bucket)
        return {}


def _names_in_zip(path: Path) -> set[str]:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return {printable(name_in_zip(each)).removeprefix("./") for each in archive.infolist()}
    return set()
