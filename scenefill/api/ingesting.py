"""Building a database."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from scenefill.defaults import MAX_MEGABYTES, MAX_MEGAPIXELS, MIN_SIZE, TIMEOUT, USER_AGENT
from scenefill.errors import ScenefillError
from scenefill.files import PathLike
from scenefill.index.storage.store import Store
from scenefill.ingest.entries import IngestLimits
from scenefill.ingest.ledger import IngestReport
from scenefill.ingest.sources.listing import Listing, check_sources
from scenefill.jobs.adding import add_entries
from scenefill.jobs.connecting import open_cluster
from scenefill.settings import Where, positive_number, whole_number


def ingest_photos(
    sources: PathLike | Sequence[PathLike],
    db: PathLike,
    *,
    min_size: int = MIN_SIZE,
    max_megapixels: float = MAX_MEGAPIXELS,
    max_megabytes: float = MAX_MEGABYTES,
    timeout: float = TIMEOUT,
    user_agent: str = USER_AGENT,
    no_models: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> IngestReport:
    """Add photos to a database, which is made if there is none.

    Only new and changed files are read, so the same call also finishes a run that was stopped. A
    file that cannot be used raises no error, and is recorded with the reason.

    Args:
        sources: One or more paths or fsspec URLs. Each may be a folder, a picture, a zip or tar
            archive, the output of img2dataset, or a list of paths and URLs as text, CSV or Parquet.
        db: The database's folder or fsspec URL.
        min_size: Photos with a side shorter than this, in pixels, are refused.
        max_megapixels: A larger file is refused before it is decoded.
        max_megabytes: A larger download, or a larger file in an archive, is refused.
        timeout: The seconds allowed for one try of a download.
        user_agent: The User-Agent header of downloads. Some hosts want a contact address in it.
        no_models: Download and run no pretrained model, which is several times quicker for small
            photos. They are then found by gist alone, until `Database.upgrade` is called.
        scheduler, workers, client: Where to work, as for `Database`.
        progress: A function that is called with the number of new files done so far, and their
            total. The total is None until all the sources have been listed.

    Returns:
        A report. Its attributes `added`, `duplicates` and `unchanged` count files, `moved` counts
        the photos whose new place was learnt, `photos` counts all that are now in the database, and
        `rows` counts the rows that were read from lists.
        `reasons` counts the refused files by reason, and `refused` lists the first thousand for
        each reason, each with its `source`, `reason` and `detail`. `passed_over` has an entry for
        each kind of folder that was skipped, such as recycle bins, with their `number` and the
        `first` of them.

    Raises:
        ScenefillError: A list could not be read to its end. All else has been ingested by then.

    Example:
        >>> report = scenefill.ingest_photos("holiday", "db")
        >>> report.photos, report.refused
        (7, [])
    """
    limits = IngestLimits(
        whole_number("--min-size", min_size, least=1),
        positive_number("--max-megapixels", max_megapixels),
        positive_number("--max-megabytes", max_megabytes),
        positive_number("--timeout", timeout),
        _header_value("--user-agent", user_agent),
        uses_model=not no_models,
    )
    where = Where(scheduler, workers, client)
    named = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    locations, listing = check_sources(named, limits), Listing(limits)
    store, tell = Store.at(db), progress or (lambda done, total: None)
    report = add_entries(
        store, listing.entries(locations), limits, partial(open_cluster, where, store), tell
    )
    report.rows, report.passed_over = listing.rows, listing.passed_over
    if listing.failures:
        others = f" (photos added all the same: {report.added:,})" if report.added else ""
        raise ScenefillError(f"{'. '.join(map(str, listing.failures))}{others}")
    return report


def _header_value(name: str, text: str) -> str:
    if not isinstance(text, str) or not text.strip() or not text.isprintable():
        raise ScenefillError(f"{name} must be one line of text, such as 'myapp (me@example.org)'")
    return text.strip()
