"""Taking photos out of a database, and keeping them out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from scenefill.errors import ScenefillError
from scenefill.index.manifest import Shard
from scenefill.index.rewriting import Revision, photos_in, revised, rewritten
from scenefill.index.shards import (
    REFUSAL_SCHEMA,
    Refusal,
    descriptor_files,
    new_name,
    read_refusals,
    read_tables,
)
from scenefill.index.writer import Writer
from scenefill.urls import location_of, shown

REMOVED = "removed"

_TOMBSTONE = Refusal("", "", REMOVED, "was removed; `scenefill remove --undo` lets it in again")
_ID = re.compile(r"[0-7][0-9a-f]{15}")


@dataclass
class _Name:
    """What a user named: a photo's id, page or source, or a folder or archive that it lies in."""

    text: str
    is_found: bool = False

    @cached_property
    def condition(self) -> pc.Expression:
        location = shown(location_of(self.text))
        fits = pc.field("source").isin([self.text, location]) | pc.field("page").isin([self.text])
        fits |= pc.starts_with(pc.field("source"), f"{location.rstrip('/')}/")
        if _ID.fullmatch(self.text):
            fits |= pc.field("id").isin([int(self.text, 16)])
        return fits


def remove(writer: Writer, names: Sequence[str]) -> list[str]:
    """Erase the named photos, and return their sources. A duplicate stands for its kept photo."""
    store, shards = writer.store, writer.manifest.shards
    wanted, sources, successors = _ids_named(writer, names, "no photo"), [], {}
    tables = read_tables(store, descriptor_files(shards), ["id", "source"])
    for shard, table in zip((s for s in shards if s.descriptors), tables, strict=True):
        leaving = table.filter(pc.field("id").isin(wanted)).to_pydict()
        if leaving["id"]:
            sources += leaving["source"]
            tombstones = dict.fromkeys(leaving["id"], _TOMBSTONE)
            successors[shard.name] = revised(store, new_name(), shard, Revision(tombstones))
    if successors:
        writer.replace(successors)
    return sources


def undo_removal(writer: Writer, names: Sequence[str]) -> list[str]:
    """Forget that the named photos were removed, and return their sources."""
    store, wanted = writer.store, set(_ids_named(writer, names, "no removed photo"))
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


def _ids_named(writer: Writer, texts: Sequence[str], nothing: str) -> list[int]:
    if not texts or not all(texts):
        raise ScenefillError("a photo's name is empty; give its source, its page or its id")
    store, shards = writer.store, writer.manifest.shards
    names, ids = [_Name(text) for text in texts], set[Any]()
    kept_for: dict[int, int] = {}

    def gather(table: pa.Table, *columns: str) -> None:
        for name in names:
            rows = table.filter(name.condition)
            found = {each for column in columns for each in rows[column].drop_null().to_pylist()}
            name.is_found |= bool(found)
            ids.update(found)

    for table in read_tables(store, descriptor_files(shards), ["id", "source", "page"]):
        gather(table, "id")
    refusal_files = [shard.refusals for shard in shards if shard.refusals]
    for table in read_tables(store, refusal_files, REFUSAL_SCHEMA.names):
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
