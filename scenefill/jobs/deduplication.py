"""The last step of an ingest: dropping photos that are lesser copies of others."""

from collections import Counter
from dataclasses import replace
from functools import partial

from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.rewriting import Revision, revised
from scenefill.index.storage.shards import new_name
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import Writer
from scenefill.ingest.duplicates import compare_pairs, lesser_copies
from scenefill.ingest.fingerprints import FingerprintReader
from scenefill.query.workers import Workers, map_in_batches

_PAIRS_A_TASK = 128


def drop_lesser_copies(workers: Workers, writer: Writer, reader: FingerprintReader) -> Counter[str]:
    """Compare the photos of new shards with all, in one commit. Count each shard's losses."""
    store, shards = writer.store, writer.manifest.shards
    compare = partial(map_in_batches, workers, compare_pairs, store, size=_PAIRS_A_TASK)
    revisions = lesser_copies(store, shards, reader, compare) if writer.manifest.photos else {}
    jobs = [(new_name(), shard, revision) for shard, revision in revisions.items()]
    rewritten = dict(zip(revisions, workers.map(_rewrite, store, jobs), strict=True))
    writer.replace({s.name: replace(rewritten.get(s, s), compared=True) for s in shards})
    return Counter({shard.name: len(revision.leaving) for shard, revision in revisions.items()})


def _rewrite(store: Store, job: tuple[str, Shard, Revision]) -> Shard:
    return revised(store, *job)
