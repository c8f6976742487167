"""Listing the files at an fsspec URL, one folder at a time."""

from collections.abc import Iterator
from typing import Any

from scenefill.files import DATABASE_MARKER, is_clutter
from scenefill.ingest.entries import Place
from scenefill.urls import below, filesystem_of, is_url, is_web

_VERSION_KEYS = ("ETag", "etag", "md5Hash", "mtime", "LastModified", "last_modified", "created")


def is_pattern(location: str) -> bool:
    return is_url(location) and not is_web(location) and "*" in location


def files_at(location: str) -> Iterator[tuple[Place, str]]:
    """Yield the place and the stamp of each file at or below a URL, or that a pattern fits."""
    filesystem, path = filesystem_of(location)
    if is_pattern(location):
        prefix, start = location.partition("*")[0], path.partition("*")[0]
        folder, start = prefix[: prefix.rfind("/")], start[: start.rfind("/") + 1]
        if not (found := filesystem.glob(path, detail=True)):
            raise FileNotFoundError
        for name in sorted(found):
            if not is_clutter(name):
                yield from _walk(filesystem, below(folder, name.removeprefix(start)), found[name])
    else:
        info = {"type": "directory"} if is_web(location) else filesystem.info(path)
        yield from _walk(filesystem, location, info | {"name": path})


def _walk(filesystem: Any, url: str, info: dict[str, Any]) -> Iterator[tuple[Place, str]]:
    if info["type"] != "directory":
        version = next((info[key] for key in _VERSION_KEYS if info.get(key)), "")
        yield Place(url, info["size"]), f"{info['size']}:{version}"
        return
    folder = info["name"].rstrip("/")
    children = {
        child["name"].rstrip("/").rpartition("/")[2]: child
        for child in filesystem.ls(info["name"], detail=True)
        if child["name"].rstrip("/") != folder
    }
    if {DATABASE_MARKER, "descriptors"} <= children.keys():
        return
    for name in sorted(children):
        if not is_clutter(f"{name}/" if children[name]["type"] == "directory" else name):
            yield from _walk(filesystem, below(url, name), children[name])
