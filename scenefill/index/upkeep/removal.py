"""Taking photos out of a database, and keeping them out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from scenefill.defaults import ID_PATTERN
from scenefill.errors import ScenefillError
from scenefill.index.storage import set_aside
from scenefill.index.storage.leftovers import Leftovers, list_files
from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.rewriting import Revision, completed, photos_in, revised, rewritten
from scenefill.index.storage.shards import (
    REFUSAL_SCHEMA,
    REMOVED,
    Refusal,
    descriptor_files,
    new_name,
    read_refusals,
    read_tables,
    write_shard,
)
from scenefill.index.storage.writer import Writer
from scenefill.urls import location_of, separators_in, shown

_TOMBSTONE = Refusal("", "", REMOVED, "was removed; `scenefill remove --undo` lets it in again")


@dataclass
class _Name:
    """What a user named: a photo's id, page or source, or a folder or archive that it lies in."""

    text: str
    is_found: bool = False

    @cached_property
    def condition(self) -> pc.Expression:
        location = shown(location_of(self.text))
        fits = pc.field("source").isin([self.text, location]) | pc.field("page").isin([self.text])
        # A path on Windows means the same here if the database was built there.
        for folder in {location, self.text if separators_in(self.text) != "/" else location}:
            for separator in separators_in(folder):
                fits |= pc.starts_with(pc.field("source"), folder.rstrip(separator) + separator)
        if re.fullmatch(ID_PATTERN, self.text) and int(self.text, 16) < 1 << 63:
            fits |= pc.field("id").isin([int(self.text, 16)])
        return fits


def remove(writer: Writer, names: Sequence[str]) -> list[str]:
    """Erase the named photos, and return their sources. A duplicate stands for its kept photo."""
    store, shards = writer.store, writer.manifest.shards
    leftovers = Leftovers(store, list_files(store), writer.manifest)
    wanted, sources, successors = _ids_named(leftovers, names, "no photo"), [], {}
    unlisted = set(wanted)
    tables = read_tables(store, descriptor_files(shards), ["id", "source"])
    for shard, table in zip((s for s in shards if s.descriptors), tables, strict=True):
        leaving = table.filter(pc.field("id").isin(wanted)).to_pydict()
        if leaving["id"]:
            sources += leaving["source"]
            unlisted -= set(leaving["id"])
            tombstones = dict.fromkeys(leaving["id"], _TOMBSTONE)
            successors[shard.name] = revised(store, new_name(), shard, Revision(tombstones))
    # With a tombstone in the database, the writer's last step erases a photo that was set aside.
    aside = _tombstones_for(leftovers, unlisted)
    if successors or aside:
        set_aside.delete_damaged_tables(leftovers)
        writer.replace(successors, [write_shard(store, new_name(), [], aside)])
    set_aside.mention_nameless(leftovers)
    return sources + [row.source for row in aside]


def _tombstones_for(leftovers: Leftovers, ids: set[int]) -> list[Refusal]:
    """Return tombstones for those of the photos that only the leftovers know."""
    if not leftovers.paths:
        return []
    store, is_named = leftovers.store, pc.field("id").isin(pa.array(ids, pa.int64()))
    found = {row.id: row for row in leftovers.refusals() if row.reason == REMOVED and row.id in ids}
    for _, table in leftovers.tables("descriptors"):
        found |= {r["id"]: completed(_TOMBSTONE, r) for r in table.filter(is_named).to_pylist()}
    recorded = (row for shard in leftovers.manifest.shards for row in read_refusals(store, shard))
    removed = {row.id for row in recorded if row.reason == REMOVED}
    return [row for each, row in found.items() if each not in removed]


def undo_removal(writer: Writer, names: Sequence[str]) -> list[str]:
    """Forget that the named photos were removed, and return their sources."""
    store = writer.store
    leftovers = Leftovers(store, list_files(store), writer.manifest)
    wanted = set(_ids_named(leftovers, names, "no removed photo"))
    set_aside.drop_tombstones(leftovers, wanted)
    sources, successors = [], dict[str, Shard]()
    for shard in writer.manifest.shards:
        refusals = read_refusals(store, shard)
        kept = [row for row in refusals if row.reason != REMOVED or row.id not in wanted]
        if len(kept) < len(refusals):
            sources += [
                row.source for row in refusals if row.reason == REMOVED and row.id in wanted
            ]
            photos = photos_in(store, [shard])
            successors[shard.name] = rewritten(store, new_name(), [shard], photos, kept)
    if successors:
        writer.replace(successors)
    return sources


def _ids_named(leftovers: Leftovers, texts: Sequence[str], nothing: str) -> list[int]:
    if not texts or not all(texts):
        raise ScenefillError("a photo's name is empty; give its source, its page or its id")
    store, shards = leftovers.store, leftovers.manifest.shards
    names, ids = [_Name(text) for text in texts], set[Any]()
    kept_for: dict[int, int] = {}

    def gather(table: pa.Table, *columns: str) -> None:
        for name in names:
            rows = table.filter(name.condition)
            found = {each for column in columns for each in rows[column].drop_null().to_pylist()}
            name.is_found |= bool(found)
            ids.update(found)

    def unlisted(folder: str) -> Iterator[pa.Table]:
        return (table for _, table in leftovers.tables(folder))

    listed = read_tables(store, descriptor_files(shards), ["id", "source", "page"])
    for table in chain(listed, unlisted("descriptors")):
        gather(table, "id")
    refusal_files = [shard.refusals for shard in shards if shard.refusals]
    listed = read_tables(store, refusal_files, REFUSAL_SCHEMA.names)
    for table in chain(unlisted("refusals"), listed):
        gather(table, "id", "duplicate_of")
        links = table.select(["id", "duplicate_of"]).drop_null().to_pydict()
        kept_for.update(zip(links["id"], links["duplicate_of"], strict=True))
    if missing := [name.text for name in names if not name.is_found]:
        raise ScenefillError(
            f"{shown(missing[0])}: names {nothing} of {store}, so nothing was changed; "
            "give a source as results.json has it, a folder, a page or an id"
        )
    while more := {kept_for[each] for each in ids if each in kept_for} - ids:
        ids |= more
    return sorted(ids)
