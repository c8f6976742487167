"""Taking photos out of a database, and keeping them out."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from scenefill.caching import cached_property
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
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import Writer
from scenefill.index.upkeep.reach import Reach
from scenefill.index.upkeep.relocation import places_by_photo, relocate
from scenefill.index.upkeep.uploads import erase_uploads
from scenefill.urls import is_web, location_of, separators_in, shown

_TOMBSTONE = Refusal("", "", REMOVED, "was removed; `scenefill remove --undo` lets it in again")

log = logging.getLogger("scenefill")


@dataclass
class _Name:
    """What a user named: a photo's id, page or source, or a folder or archive that it lies in."""

    text: str
    is_found: bool = False

    @cached_property
    def location(self) -> str:
        return shown(location_of(self.text))

    @cached_property
    def condition(self) -> pc.Expression:
        source, (text, location) = pc.field("source"), map(_decomposed, (self.text, self.location))
        if not location.isascii():
            source = pc.utf8_normalize(source, form="NFD")
        fits = source.isin([text, location]) | pc.field("page").isin([self.text])
        # A path on Windows means the same here if the database was built there.
        for folder in {location, text if separators_in(text) != "/" else location}:
            for separator in separators_in(folder):
                fits |= pc.starts_with(source, folder.rstrip(separator) + separator)
        if re.fullmatch(ID_PATTERN, self.text) and int(self.text, 16) < 1 << 63:
            fits |= pc.field("id").isin([int(self.text, 16)])
        return fits

    def is_only_the_place_of(self, row: Refusal) -> bool:
        """Tell whether it fits a row by where that file was, and is not the photo's own name."""
        is_source = row.id == row.duplicate_of and row.source in (self.text, self.location)
        return (
            bool(row.stamp) and not is_source and self.text not in (row.page, f"{row.id or 0:016x}")
        )


def _decomposed(text: str) -> str:
    """macOS stores an accent apart from its letter, and a keyboard types the two as one."""
    return unicodedata.normalize("NFD", text)


def remove(writer: Writer, names: Sequence[str]) -> list[str]:
    """Erase the named photos, and return their sources. A duplicate stands for its kept photo."""
    store, shards = writer.store, writer.manifest.shards
    leftovers = Leftovers(store, list_files(store), writer.manifest)
    named, sources, successors = _ids_named(leftovers, names, "no photo"), [], {}
    if spared := _moved_away(store, shards, names):
        log.warning(
            f"some photos stay, because they have only moved away from there ({len(spared):,}); "
            f"to erase them, name their new place, such as {min(spared.values())}"
        )
    wanted = pa.array(unlisted := set(named) - spared.keys(), pa.int64())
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
    if spared:
        relocate(writer)
    erase_uploads(store)
    return sources + [row.source for row in aside]


def _moved_away(store: Store, shards: Sequence[Shard], texts: Sequence[str]) -> dict[int, str]:
    """Return the photos that are named only by places which they have left, and where they are."""
    places, reach = places_by_photo(store, shards), Reach()
    rows = [(photo, row) for photo, each in places.items() for row in (each.own, *each.others)]
    table = pa.Table.from_pylist([vars(row) for _, row in rows], REFUSAL_SCHEMA)
    table = table.append_column("number", pa.array(range(len(rows)), pa.int64()))
    has_left: dict[int, bool] = {}
    for name in map(_Name, texts) if rows else ():
        for number in table.filter(name.condition)["number"].to_pylist():
            photo, row = rows[number]
            has_left[photo] = (
                has_left.get(photo, True)
                and name.is_only_the_place_of(row)
                and not (is_web(row.source) or reach.has(row.source, row.stamp))
            )
    left = {photo: places[photo] for photo in has_left if has_left[photo]}
    present = {photo: each.present(reach) or each.retagged(reach) for photo, each in left.items()}
    return {photo: place.source for photo, place in present.items() if place}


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


def removed_photos(store: Store) -> set[str]:
    """Return their ids, as users see them."""
    return {f"{row.id:016x}" for row in _former_photos(store) if row.reason == REMOVED}


def with_lesser_copies(store: Store, photos: Iterable[str]) -> set[str]:
    """Return these ids, and those of the photos that they have displaced."""
    links = [row for row in _former_photos(store) if row.duplicate_of is not None]
    ids = {int(photo, 16) for photo in photos}
    while more := {row.id for row in links if row.id and row.duplicate_of in ids} - ids:
        ids |= more
    return {f"{each:016x}" for each in ids}


def _former_photos(store: Store) -> list[Refusal]:
    def read() -> list[Refusal]:
        rows = (row for shard in store.manifest().shards for row in read_refusals(store, shard))
        return [row for row in rows if row.id is not None]

    return store.retry_on_conflict(read)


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
