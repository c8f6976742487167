"""Finding a database's damaged files, and dropping what they have lost."""

import zlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pyarrow as pa

from scenefill.errors import StoreError
from scenefill.index.manifest import Shard, StoredFile
from scenefill.index.rewriting import photos_in, rewritten
from scenefill.index.shards import new_name, read_refusals, read_table
from scenefill.index.store import Store
from scenefill.index.writer import Writer

_READERS = 4


def find_damage(store: Store, shards: Sequence[Shard]) -> dict[StoredFile, str]:
    """Read every file whole, and say what is wrong with each damaged one."""
    with ThreadPoolExecutor(_READERS) as pool:
        found = pool.map(partial(_damage_in, store), shards)
        return {file: problem for damage in found for file, problem in damage.items()}


def _damage_in(store: Store, shard: Shard) -> dict[StoredFile, str]:
    damage = {}
    for file in shard.files:
        try:
            if file != shard.descriptors:
                store.read_checked(file)
            elif (rows := len(read_table(store, file, ["id"]))) != shard.photos:
                raise store.damaged(file.path, f"has {rows} rows in place of {shard.photos}")
        except StoreError as error:
            damage[file] = str(error)
    return damage


def repair(writer: Writer) -> list[str]:
    """Keep what is whole of each damaged shard, and say what was dropped."""
    store, lines = writer.store, []
    damage = find_damage(store, writer.manifest.shards)
    for shard in writer.manifest.shards:
        damaged = [file for file in shard.files if file in damage]
        if not damaged:
            continue
        # This raises for a file that may be whole, but is out of reach for now.
        contents = {file.path: _remains_of(store, file) for file in damaged}
        whole = replace(
            shard,
            descriptors=None if shard.descriptors in damage else shard.descriptors,
            refusals=None if shard.refusals in damage else shard.refusals,
        )
        photos = _with_whole_copies(photos_in(store, [whole]), contents)
        refusals = read_refusals(store, whole)
        mended = rewritten(store, new_name(), [whole], photos, refusals, salvaged=contents)
        writer.replace({shard.name: mended})
        lost = f"{shard.photos - mended.photos:,} of {shard.photos:,} photos were dropped"
        remedy = "ingest again to bring them back"
        if whole.refusals != shard.refusals:
            lost += ", and the record of what was removed"
            remedy = "ingest again, and then repeat any removals"
        lines.append(f"{store}: {', '.join(contents)}: {lost}; {remedy}")
    return lines


def _remains_of(store: Store, file: StoredFile) -> bytes:
    try:
        with suppress(FileNotFoundError):
            return store.fetch(file.path)
    except OSError as error:
        raise StoreError(
            f"{store}: {file.path} cannot be read ({error.strerror or error}), and may be whole; "
            "mend your access to it, or delete it and run this again"
        ) from error
    return b""


def _with_whole_copies(photos: pa.Table, damaged: dict[str, bytes]) -> pa.Table:
    places = photos.select(["copy_file", "copy_offset", "copy_length", "copy_crc32"]).to_pydict()
    is_whole = [
        path not in damaged or zlib.crc32(damaged[path][offset : offset + length]) == checksum
        for path, offset, length, checksum in zip(*places.values(), strict=True)
    ]
    return photos.filter(pa.array(is_whole, pa.bool_()))
