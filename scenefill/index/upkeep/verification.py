"""Checking a database's files, and repairing it without destroying a photo.

Being out of reach is not damage. A repair acts only on bytes that were read in full and are wrong,
and on missing files that the user has given up. Whatever it takes out of the database is set aside.
"""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from scenefill.errors import DamagedFileError, MissingFileError, StoreError
from scenefill.files import DATABASE_MARKER, PathLike
from scenefill.index.storage import set_aside
from scenefill.index.storage.holdings import Holdings
from scenefill.index.storage.leftovers import Leftovers, damaged_path, list_files
from scenefill.index.storage.locking import locked
from scenefill.index.storage.manifest import Manifest, Shard, StoredFile
from scenefill.index.storage.shards import (
    new_name,
    read_columns,
    read_refusals,
    read_table,
    write_shard,
)
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import missing_files, sole_writer, unfinished_ingest
from scenefill.index.upkeep.reach import Reach
from scenefill.urls import is_web

Faults = dict[StoredFile, StoreError]

_READERS = 4

log = logging.getLogger("scenefill")


def verify(store: Store) -> list[str]:
    """Return a line for each file that is at fault, and one for photos that the manifest lacks."""
    faults = find_faults(store, store.manifest().shards)
    # In this order, a shard that an ingest commits meanwhile is never taken for a lost one.
    files, ingest, manifest = list_files(store), unfinished_ingest(store), store.manifest()
    problems = [str(error) for file, error in faults.items() if file.path in manifest.paths]
    leftovers, count = Leftovers(store, files, manifest), 0
    set_aside.mention_nameless(leftovers)
    if leftovers.paths:
        with suppress(MissingFileError):  # a writer has just moved them
            holdings = Holdings(store, _sound(manifest.shards, faults))
            count = sum(map(len, leftovers.photos_beyond(holdings)))
    if count and ingest is not None and ingest <= manifest.generation:
        log.warning(
            f"{store}: an ingest is running or was stopped, and some photos are not committed "
            f"({count:,}); run it again, or take them in with --repair"
        )
    elif count:
        problems.append(
            f"{store}: {min(leftovers.in_folder('descriptors'))} and the other files that "
            f"manifest.json does not list hold photos that the database lacks ({count:,}); "
            f"take them back with `scenefill verify --repair --db {store}`"
        )
    _mention_originals(store, _sound(manifest.shards, faults))
    return problems


def _mention_originals(store: Store, shards: Sequence[Shard]) -> None:
    reach, lost = Reach(), list[str]()
    with suppress(StoreError):  # a writer has just replaced a file
        for shard in (shard for shard in shards if shard.descriptors):
            columns = read_columns(store, shard, ["source", "stamp"]).to_pydict().values()
            rows = zip(*columns, strict=True)
            lost += [row[0] for row in rows if not (is_web(row[0]) or reach.has(*row))]
    if lost:
        count = f"{len(lost):,} of {sum(shard.photos for shard in shards):,}"
        log.warning(
            f"{store}: {count} originals are out of reach, such as {lost[0]}, so only their "
            "reduced copies are used; if they have moved, ingest their new place"
        )


def find_faults(store: Store, shards: Sequence[Shard]) -> Faults:
    """Read every file whole, and return what is wrong with each that is at fault."""
    with ThreadPoolExecutor(_READERS) as pool:
        found = pool.map(partial(_faults_in, store), shards)
        return {file: error for faults in found for file, error in faults.items()}


def _faults_in(store: Store, shard: Shard) -> Faults:
    faults = {}
    for file in shard.files:
        try:
            if file != shard.descriptors:
                store.read_checked(file)
            elif (rows := len(read_table(store, file, ["id"]))) != shard.photos:
                raise store.damaged(file.path, f"has {rows} rows in place of {shard.photos}")
        except StoreError as error:
            faults[file] = error
    return faults


def _sound(shards: Sequence[Shard], faults: Faults) -> list[Shard]:
    return [shard for shard in shards if not any(file in faults for file in shard.files)]


def repair(store: Store, *, forget_missing: bool) -> list[str]:
    """Drop the shards at fault, and take every whole photo back from them and from the leftovers.

    That is one commit. Return lines that say what was done.
    """
    with sole_writer(store) as writer:
        shards = writer.manifest.shards
        leftovers = Leftovers(store, list_files(store), writer.manifest)
        if (missing := set_aside.move_back(leftovers)) and not forget_missing:
            raise missing_files(leftovers, missing)
        faults = find_faults(store, shards)
        for file, error in faults.items():
            if not isinstance(error, DamagedFileError) and file.path not in missing:
                raise error
        for file in faults:
            if file.path.endswith(".parquet") and file.path not in missing:
                store.write(damaged_path(file.path), store.read_whole(file.path))
        sound = _sound(shards, faults)
        leftovers = Leftovers(store, list_files(store), Manifest(tuple(sound)))
        if not leftovers.paths and not faults:
            return []
        recovered, ids = _take_back(leftovers)
        lines = _report(store, shards, faults, ids)
        if faults or recovered:
            writer.commit([*sound, *recovered])
    set_aside.mention_nameless(Leftovers(store, list_files(store), writer.manifest))
    return lines


def _take_back(leftovers: Leftovers) -> tuple[list[Shard], set[int]]:
    """Write new shards of what the leftovers hold and the database lacks. Name their photos too."""
    store, listed = leftovers.store, leftovers.manifest.shards
    holdings, refusals = Holdings(store, listed), leftovers.refusals()
    recorded = {row for shard in listed for row in read_refusals(store, shard)}
    settled = holdings.removed | holdings.listed(row.id for row in refusals)
    holdings.note(refusals)
    shards, ids = [], set[int]()
    for photos in leftovers.photos_beyond(holdings):
        shards.append(write_shard(store, new_name(), photos, []))
        ids.update(photo.id for photo in photos)
    settled |= ids
    if new := [r for r in dict.fromkeys(refusals) if r not in recorded and r.id not in settled]:
        shards.append(write_shard(store, new_name(), [], new))
    return shards, ids


def _report(store: Store, shards: Sequence[Shard], faults: Faults, ids: set[int]) -> list[str]:
    lines, others = [], set(ids)
    for shard in shards:
        if not (paths := [file.path for file in shard.files if file in faults]):
            continue
        own = set[int]()
        if shard.descriptors and shard.descriptors not in faults:
            own.update(read_table(store, shard.descriptors, ["id"])["id"].to_pylist())
        others -= own
        lost = f"{shard.photos - len(own & ids):,} of {shard.photos:,} photos were dropped"
        remedy = "what is left of them is set aside, and another ingest brings them back"
        if shard.refusals in faults:
            lost += ", and the record of what was removed"
            remedy += "; repeat any removals after it"
        lines.append(f"{store}: {', '.join(paths)}: {lost}; {remedy}")
    if others:
        lines.append(f"{store}: took back photos that manifest.json did not list ({len(others):,})")
    return lines


def replace_lost_manifest(db: PathLike) -> None:
    """Give shards that have no manifest an empty one, so that a repair takes them all back."""
    store = Store.at(db)
    if not store.has(DATABASE_MARKER) and list_files(store):
        with locked(store):
            store.swap(DATABASE_MARKER, None, Manifest().to_json())
