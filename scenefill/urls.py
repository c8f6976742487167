"""Locations: an absolute local path, or a URL that fsspec opens."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.request import url2pathname

import fsspec

from scenefill.errors import ScenefillError, cause_of
from scenefill.files import PathLike, path_of, printable

_URL = re.compile(r"(\w+::)*[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_ON_WINDOWS = re.compile(r"[A-Za-z]:\\|\\\\")  # a path with a drive, or on a share
_PASSWORD = re.compile(r"(?<=://)[^/@:]*:[^/@]*@")


def is_url(location: str) -> bool:
    return _URL.match(location) is not None


def is_web(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def separators_in(location: str) -> str:
    """Return what parts a location's folders. A database may have been built on another system."""
    return "/\\" if _ON_WINDOWS.match(location) else "/"


def base_name(location: str) -> str:
    return location[max(map(location.rfind, separators_in(location))) + 1 :]


def location_of(name: PathLike) -> str:
    text = os.fspath(name)
    if text.startswith("file://"):
        text = text.removeprefix("file://")
        text = text if Path(text).exists() else url2pathname(text)
    if re.match(r"(s3|gs|https?):/?[^/]", text) and not os.path.exists(text):
        raise ScenefillError(f"{shown(text)}: a URL has two slashes, as in s3://bucket; add them")
    return text if is_url(text) else str(path_of(text).resolve())


def shown(location: str) -> str:
    """Return a location as it may be stored and shown: valid Unicode, and with no password."""
    return _PASSWORD.sub("", printable(location))


def below(folder: str, name: str) -> str:
    """Return the location of a file in a folder, which may be one link of a chained URL."""
    end = end_of_first_link(folder)
    return f"{folder[:end].removesuffix('/')}/{name}{folder[end:]}"


def end_of_first_link(location: str) -> int:
    is_chain = is_url(location) and not is_web(location)
    end = location.find("::", location.find("://")) if is_chain else -1
    return len(location) if end < 0 else end


@lru_cache(maxsize=16)
def filesystem_of(location: str) -> tuple[Any, str]:
    """Return an fsspec file system that remembers no listing, and the path within it."""
    if not is_url(location):
        return fsspec.filesystem("file"), location
    try:
        with as_os_errors():
            filesystem, path = fsspec.url_to_fs(location)
    except OSError as error:
        raise ScenefillError(
            f"{shown(location)}: this URL cannot be opened ({cause_of(error)}); "
            "check it, and install the fsspec package for its kind"
        ) from error
    filesystem.dircache.use_listings_cache = False
    return filesystem, path


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Each back end of fsspec has errors of its own, for a missing key or a refused connection."""
    try:
        yield
    except (OSError, ScenefillError, MemoryError):
        raise
    except Exception as error:
        raise OSError(cause_of(error)) from error
