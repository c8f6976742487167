"""Merging small shards, which many short ingests leave, so that there are fewer files to read."""

from collections.abc import Iterator, Sequence

from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.rewriting import photos_in, rewritten
from scenefill.index.storage.shards import new_name, read_refusals
from scenefill.index.storage.writer import Writer

_MOST_PHOTOS = 16_384  # in a shard: 140 MB of descriptors and summaries, which one removal rewrites
_MOST_REFUSAL_BYTES = 8 << 20


def compact(writer: Writer) -> None:
    """Merge runs of neighbouring shards. Each merge is a commit, so a kill keeps those done."""
    store = writer.store
    for run in _runs(writer.manifest.shards):
        if len(run) > 1:
            refusals = [row for shard in run for row in read_refusals(store, shard)]
            whole = rewritten(store, new_name(), run, photos_in(store, run), refusals)
            writer.replace({shard.name: None for shard in run} | {run[0].name: whole})


def _runs(shards: Sequence[Shard]) -> Iterator[list[Shard]]:
    run, photos, refused = list[Shard](), 0, 0
    for shard in shards:
        size = shard.refusals.size if shard.refusals else 0
        is_full = photos + shard.photos > _MOST_PHOTOS or refused + size > _MOST_REFUSAL_BYTES
        # A shard that needs an upgrade would make the others need one again.
        if is_full or len({each.described_by for each in (*run, shard) if each.photos}) > 1:
            yield run
            run, photos, refused = [], 0, 0
        run.append(shard)
        photos, refused = photos + shard.photos, refused + size
    yield run
