"""Keeping leftovers in `set-aside/` for as long as they hold anything that the database lacks.

A photo's bytes are erased here only if it was removed, or if the database has just been seen to
hold it whole. Every step can be repeated, so the next writer finishes what a killed one began.
"""

import hashlib
import logging
import zlib
from collections import defaultdict

import numpy as np
import pyarrow as pa

from scenefill.files import PARTIAL_SUFFIX
from scenefill.images.formats.jpeg import split_pictures
from scenefill.index.storage.holdings import Holdings
from scenefill.index.storage.leftovers import DAMAGED, NAMELESS, SET_ASIDE, Leftovers, damaged_path
from scenefill.index.storage.shards import COPY_COLUMNS, REMOVED, to_parquet
from scenefill.index.storage.store import Store

log = logging.getLogger("scenefill")


def move_aside(leftovers: Leftovers) -> None:
    for path in leftovers.in_place:
        if path.endswith(PARTIAL_SUFFIX):
            leftovers.store.delete(path)
        else:
            leftovers.store.move(path, f"{SET_ASIDE}/{path}")


def move_back(leftovers: Leftovers) -> list[str]:
    """Bring back listed files that were set aside under an older manifest. Return the rest."""
    store, missing = leftovers.store, set(leftovers.missing)
    for file in (file for shard in leftovers.manifest.shards for file in shard.files):
        path = leftovers.find(file.path) if file.path in missing else None
        if path and file.matches(store.read(path)):
            store.move(path, file.path)
            missing.remove(file.path)
    return sorted(missing)


def prune(leftovers: Leftovers) -> int:
    """Erase what is needless from leftovers that are all set aside. Count the photos that stay."""
    store, holdings = leftovers.store, Holdings(leftovers.store, leftovers.manifest.shards)
    for path in leftovers.paths:
        if path.endswith(PARTIAL_SUFFIX):
            store.delete(path)
    # Copies go before the rows that name them, so that a kill leaves none without a name.
    needless, wanted = set[int](), set[int]()
    erased, in_use = defaultdict[str, list[slice]](list), set[str]()
    for _, table in leftovers.tables("descriptors"):
        needless |= holdings.needless(ids := table["id"].to_pylist())
        if needless.isdisjoint(ids):
            in_use.update(f"{SET_ASIDE}/{path}" for path in table["summary_file"][:1].to_pylist())
        for row in table.select(["id", *COPY_COLUMNS]).to_pylist():
            path, start = f"{SET_ASIDE}/{row['copy_file']}", row["copy_offset"]
            if row["id"] in needless:
                erased[path].append(slice(start, start + row["copy_length"]))
            elif leftovers.find(row["copy_file"]):
                in_use.add(path)
                wanted.add(row["id"])
    # A summary shows its photo too. Those that go with it here can be made again from the copies.
    for path in sorted(set(leftovers.in_folder("summaries")) - in_use):
        store.delete(path)
    for path in leftovers.in_folder("copies"):
        if path not in in_use:
            _unpack(store, holdings, _blanked(store.read_whole(path), erased[path]))
            store.delete(path)
        elif erased[path]:
            store.write(path, _blanked(store.read_whole(path), erased[path]))
    _prune_nameless(leftovers, holdings)
    _prune_tables(leftovers, holdings, needless)
    return len(wanted)


def _blanked(content: bytes, spans: list[slice]) -> bytes:
    """Overwrite copies with zeros, which leaves the others where their rows say they are."""
    blanked = np.frombuffer(content, np.uint8).copy()
    for span in spans:
        blanked[span] = 0
    return blanked.tobytes()


def _unpack(store: Store, holdings: Holdings, content: bytes) -> None:
    """Save as JPEG files the copies that no row names, and that the database lacks."""
    pieces = (piece for piece in split_pictures(content) if piece.strip(b"\0"))
    copies = {_nameless_path(copy): copy for copy in pieces}
    held = set(map(_nameless_path, holdings.copies_with(map(zlib.crc32, copies.values()))))
    for path in copies.keys() - held:
        store.write(path, copies[path])


def _nameless_path(copy: bytes) -> str:
    """The name starts with the CRC-32, by which the database's own copy can be looked up."""
    return f"{NAMELESS}/{zlib.crc32(copy):08x}{hashlib.sha256(copy).hexdigest()[:24]}.jpg"


def _prune_nameless(leftovers: Leftovers, holdings: Holdings) -> None:
    paths = set(leftovers.in_folder(NAMELESS))
    checksums = [int(path.rpartition("/")[2][:8], 16) for path in paths]
    for path in paths.intersection(map(_nameless_path, holdings.copies_with(checksums))):
        leftovers.store.delete(path)


def _prune_tables(leftovers: Leftovers, holdings: Holdings, needless: set[int]) -> None:
    store, has_photos = leftovers.store, set[str]()
    for folder in ("descriptors", "refusals"):
        for path in leftovers.in_folder(folder):
            table, name = leftovers.table(folder, path), path.rpartition("/")[2]
            if table is None:
                store.move(path, damaged_path(path))
                continue
            ids = table["id"].to_pylist()
            if folder == "descriptors":
                stays = [each not in needless for each in ids]
                has_photos.update([name] if any(stays) else [])
            else:  # alone, they matter only for tombstones that the database lacks
                settled = holdings.listed(ids) | holdings.removed.intersection(ids)
                stays = [
                    each not in settled and (reason == REMOVED or name in has_photos)
                    for each, reason in zip(ids, table["reason"].to_pylist(), strict=True)
                ]
            _keep_rows(store, path, table, stays)


def drop_tombstones(leftovers: Leftovers, ids: set[int]) -> None:
    for path, table in leftovers.tables("refusals"):
        rows = table.select(["id", "reason"]).to_pylist()
        stays = [row["reason"] != REMOVED or row["id"] not in ids for row in rows]
        _keep_rows(leftovers.store, path, table, stays)


def _keep_rows(store: Store, path: str, table: pa.Table, stays: list[bool]) -> None:
    if not any(stays):
        store.delete(path)
    elif not all(stays):
        store.write(path, to_parquet(table.filter(pa.array(stays))))


def delete_damaged_tables(leftovers: Leftovers) -> None:
    """They hold no picture, but nobody can tell whether they describe one that must go."""
    for path in leftovers.in_folder(DAMAGED):
        leftovers.store.delete(path)


def mention_nameless(leftovers: Leftovers) -> None:
    if count := len(leftovers.in_folder(NAMELESS)):
        log.warning(
            f"{leftovers.store}/{NAMELESS} holds photos whose names were lost ({count:,}), so "
            "`remove` cannot find them; look through them, and ingest or delete them"
        )
