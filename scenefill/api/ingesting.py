"""Building a database."""

import os
from collections.abc import Callable, Sequence

from scenefill.defaults import MAX_MEGAPIXELS, MIN_SIZE
from scenefill.files import PathLike
from scenefill.index.store import Store
from scenefill.index.writer import open_for_writing
from scenefill.ingest.ledger import IngestReport, Ledger
from scenefill.ingest.screening import Limits
from scenefill.ingest.sources import find_roots, list_files
from scenefill.jobs.cluster import open_cluster
from scenefill.jobs.ingest import run_ingest
from scenefill.settings import pixel_limit, whole_number


def ingest_photos(
    sources: PathLike | Sequence[PathLike],
    db: PathLike,
    *,
    min_size: int = MIN_SIZE,
    max_megapixels: float = MAX_MEGAPIXELS,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> IngestReport:
    """Add the photos in some folders to a database, which is made if there is none.

    Only new and changed files are read, so this also finishes a run that was killed. A file that
    cannot be used is recorded with its reason and raises nothing.

    Args:
        sources: Folders, searched to any depth, or single files.
        db: The database's folder or fsspec URL.
        min_size: Photos with a side shorter than this, in pixels, are refused.
        max_megapixels: Larger files are refused unread.
        scheduler, workers: Where to work, as for `Database`.
        progress: Called with the number of new files done so far, and their total.

    Returns:
        A report with the counts `added`, `duplicates`, `unchanged` and `photos` (now in the
        database), and `refused`: a list of files, each with `source`, `reason` and `detail`.
    """
    roots = find_roots([sources] if isinstance(sources, str | os.PathLike) else list(sources))
    limits = Limits(whole_number("--min-size", min_size, least=1), pixel_limit(max_megapixels))
    with open_for_writing(Store.at(db)) as writer:
        ledger = Ledger(writer.store, writer.manifest, limits)
        files = list(filter(ledger.is_new, list_files(roots)))
        if files:
            report = progress or (lambda done, total: None)
            with open_cluster(scheduler, workers) as cluster:
                report(0, len(files))
                for done in run_ingest(cluster, writer, ledger, files, limits):
                    report(done, len(files))
    return ledger.report
