"""Learning that a photo's original has moved.

An ingest records a file at a new place as a duplicate. Once the stored source is out of reach and
such a duplicate is not, the two change roles.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.rewriting import Revision, revised
from scenefill.index.storage.shards import (
    Refusal,
    new_name,
    read_columns,
    read_refusals,
    write_shard,
)
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import Writer
from scenefill.index.upkeep.reach import Reach
from scenefill.urls import is_web

MOVED = "moved"  # the reason in the row that remembers an earlier place

_COLUMNS = ["id", "source", "stamp", "page", "width", "height"]


class Places(NamedTuple):
    """Where one photo has been seen."""

    shard: Shard
    own: Refusal  # its row, as it will be remembered if the photo moves
    others: list[Refusal]  # its duplicates and lesser copies

    def present(self, reach: Reach) -> Refusal | None:
        """Return a place at which its very file can be read: its own, or else the newest."""
        same = (
            row
            for row in reversed(self.others)
            if row.id is None and row.duplicate_of == self.own.id
        )
        return next((row for row in (self.own, *same) if reach.has(row.source, row.stamp)), None)

    def retagged(self, reach: Reach) -> Refusal | None:
        """Return a place that has another file with as many pixels, as a library's import makes."""
        size = (self.own.width, self.own.height)
        alike = (row for row in self.others if (row.width, row.height) == size)
        return next((row for row in alike if reach.has(row.source, row.stamp)), None)


def places_by_photo(store: Store, shards: Sequence[Shard]) -> dict[int, Places]:
    """Return the places of each photo that has had more than one."""
    linked = defaultdict[int, list[Refusal]](list)
    for row in (row for shard in shards for row in read_refusals(store, shard)):
        if row.duplicate_of is not None:
            linked[row.duplicate_of].append(row)
    found, is_linked = {}, pc.field("id").isin(pa.array(linked, pa.int64()))
    for shard in (shard for shard in shards if shard.descriptors and linked):
        for row in read_columns(store, shard, _COLUMNS).filter(is_linked).to_pylist():
            others = linked.pop(row["id"], [])
            for lesser in others:  # which grows meanwhile
                others += linked.pop(lesser.id, []) if lesser.id is not None else []
            own = Refusal(**row, reason=MOVED, detail="has moved", duplicate_of=row["id"])
            found[row["id"]] = Places(shard, own, others)
    return found


def relocate(writer: Writer) -> list[str]:
    """Give each photo whose source is out of reach a place that is not. Return those places."""
    store, reach = writer.store, Reach()
    revisions, left, learnt = defaultdict[Shard, Revision](Revision), [], []
    for photo, places in places_by_photo(store, writer.manifest.shards).items():
        new = None if is_web(places.own.source) else places.present(reach)
        if new and new.source != places.own.source:
            revisions[places.shard].changes[photo] = {"source": new.source, "stamp": new.stamp}
            left.append(replace(places.own, id=None, page=None))
            learnt.append(new.source)
    if revisions:
        shards = {s.name: revised(store, new_name(), s, each) for s, each in revisions.items()}
        writer.replace(shards, [write_shard(store, new_name(), [], left)])
    return learnt
