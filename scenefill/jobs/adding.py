"""Adding files to a database: screening the new ones, dropping lesser copies, and noting moves."""

import logging
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import replace

from scenefill.index.storage.manifest import Manifest
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing
from scenefill.index.upkeep.relocation import relocate
from scenefill.index.upkeep.uploads import erase_uploads
from scenefill.ingest.entries import Entry, IngestLimits
from scenefill.ingest.feed import Feed
from scenefill.ingest.ledger import IngestReport, Ledger
from scenefill.jobs.cluster import Cluster
from scenefill.jobs.deduplication import drop_lesser_copies
from scenefill.jobs.ingest import run_ingest
from scenefill.models.fetching import lack_of
from scenefill.models.table import DINOV2

log = logging.getLogger("scenefill")


def add_entries(
    store: Store,
    entries: Iterable[Entry],
    limits: IngestLimits,
    open_cluster: Callable[[], AbstractContextManager[Cluster]],
    tell: Callable[[int, int | None], None] = lambda done, total: None,
) -> IngestReport:
    """The database is made if there is none. The cluster is opened only if there is work."""
    with open_for_writing(store) as writer:
        ledger = Ledger(writer.store, writer.manifest, limits)
        feed = Feed(filter(ledger.is_new, entries))
        report, earlier = ledger.report, {shard.name for shard in writer.manifest.shards}
        if feed.total != 0 or not _all_compared(writer.manifest):
            if feed.total != 0:
                limits = replace(limits, uses_model=_has_model(store, is_wanted=limits.uses_model))
            with open_cluster() as cluster:
                writer.announce_ingest()
                tell(0, feed.total)
                for done in run_ingest(cluster, writer, ledger, feed, limits):
                    tell(done, feed.total)
                if not _all_compared(writer.manifest):
                    dropped = drop_lesser_copies(cluster, writer, ledger.fingerprints)
                    report.duplicates += dropped.total()
                    report.added -= sum(dropped[name] for name in dropped.keys() - earlier)
        ledger.note_moves(relocate(writer))
        if report.duplicates or report.moved:
            erase_uploads(store)
        report.photos = writer.manifest.photos
    return report


def _has_model(store: Store, *, is_wanted: bool) -> bool:
    if lack := lack_of(DINOV2, no_models=not is_wanted):
        log.warning(
            f"these photos will be found by gist alone, and not by place, until you run "
            f"`scenefill upgrade --db {store}`, because {lack}"
        )
    return not lack


def _all_compared(manifest: Manifest) -> bool:
    return all(shard.compared or not shard.photos for shard in manifest.shards)
