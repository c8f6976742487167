"""Listing the files at an fsspec URL, one folder at a time."""

from collections.abc import Iterator
from typing import Any

from scenefill.files import DATABASE_MARKER
from scenefill.folders.clutter import (
    COMPANIONS,
    OWN,
    companions_among,
    is_sidecar,
    passed_over_in,
    reason_to_pass_over,
)
from scenefill.ingest.entries import PassOver, Place
from scenefill.urls import below, filesystem_of, is_url, is_web

_VERSION_KEYS = ("ETag", "etag", "md5Hash", "mtime", "LastModified", "last_modified", "created")


def is_pattern(location: str) -> bool:
    return is_url(location) and not is_web(location) and "*" in location


def files_at(location: str, pass_over: PassOver) -> Iterator[tuple[Place, str]]:
    """Yield the place and the stamp of each file at or below a URL, or that a pattern fits."""
    filesystem, path = filesystem_of(location)
    if is_pattern(location):
        prefix, start = location.partition("*")[0], path.partition("*")[0]
        folder, start = prefix[: prefix.rfind("/")], start[: start.rfind("/") + 1]
        if not (found := filesystem.glob(path, detail=True)):
            raise FileNotFoundError
        companions = companions_among(found)
        for name in sorted(found):
            names = name.removeprefix(start).split("/")
            if clutter := passed_over_in(names):
                pass_over(below(folder, clutter[0]), clutter[1])
            elif name in companions:
                pass_over(below(folder, "/".join(names)), COMPANIONS)
            elif not is_sidecar(names[-1]):
                yield from _walk(filesystem, below(folder, "/".join(names)), found[name], pass_over)
    else:
        info = {"type": "directory"} if is_web(location) else filesystem.info(path)
        yield from _walk(filesystem, location, info | {"name": path}, pass_over)


def _walk(
    filesystem: Any, url: str, info: dict[str, Any], pass_over: PassOver
) -> Iterator[tuple[Place, str]]:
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
        pass_over(url, OWN)
        return
    companions = companions_among(name for name in children if children[name]["type"] == "file")
    for name, child in sorted(children.items()):
        if child["type"] != "directory" and is_sidecar(name):
            continue
        if reason := reason_to_pass_over(folder.rpartition("/")[2], name):
            pass_over(below(url, name), reason)
        elif name in companions:
            pass_over(below(url, name), COMPANIONS)
        else:
            yield from _walk(filesystem, below(url, name), child, pass_over)
