"""Encoding one query's completions and their previews."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from scenefill.images.formats.writing import encoder_for
from scenefill.output.previews import CloseUps, Previews, jpeg
from scenefill.output.provenance import describe_donor, seam_of
from scenefill.output.staging import Record
from scenefill.process import return_freed_memory
from scenefill.query.query import Query
from scenefill.query.results import DonorRecord
from scenefill.query.workers import ONE_WORKER_PIXELS
from scenefill.ranking.order import Ranking
from scenefill.ranking.scoring import Scored
from scenefill.settings import Encoding

Adder = Callable[[str, bytes], None]

_PIXELS_AT_ONCE = 60_000_000  # bounds the threads, each of which holds one result


def encode_results(
    ranking: Ranking, encoding: Encoding, add: Adder, *, use_threads: bool
) -> list[Record]:
    """Hand each file to `add`, and return each result's entry in the record."""
    write = _ResultWriter(add, ranking.query, encoding)
    threads = min(os.cpu_count() or 1, max(_PIXELS_AT_ONCE // ranking.query.hole.size, 1))
    with ThreadPoolExecutor(threads if use_threads else 1) as pool:
        records = list(pool.map(write, ranking.results, range(1, 1000)))
    if ranking.query.hole.size > ONE_WORKER_PIXELS:
        return_freed_memory()  # each thread would keep its own
    return records


class _ResultWriter:
    def __init__(self, add: Adder, query: Query, encoding: Encoding) -> None:
        self._add, self._suffix = add, encoding.format
        self._encode = encoder_for(query.picture, encoding)
        self._previews = Previews(query)
        self._close_ups = CloseUps(query.picture, query.hole)
        self._shape = query.hole.shape
        add("previews/query.jpg", self._previews.of_query())

    def __call__(self, result: Scored, rank: int) -> Record:
        """Write one result, and return its entry in the record."""
        file, preview = f"{rank:02}.{self._suffix}", f"previews/result-{rank:02}.jpg"
        draft = result.draft
        changes = draft.changes()
        self._add(file, self._encode(changes))
        self._add(preview, self._previews.of_completion(changes))
        close_up = f"previews/close-up-{rank:02}.jpg"
        self._add(close_up, self._close_ups(changes))
        donors = [
            self._describe(donor, f"previews/donor-{rank:02}-{number}.jpg")
            for number, donor in enumerate(result.donors, 1)
        ]
        return {
            "file": file,
            "method": draft.method,
            **(donors[0] if donors else dict.fromkeys(("source", "placement", "donor"))),
            "score": round(result.score, 4),
            "terms": {name: round(term, 4) for name, term in result.terms.items()},
            "convincing": result.is_convincing,
            "folded": result.is_folded,
            "other_donors": donors[1:],
            "seam": seam_of(draft, changes, self._shape),
            "preview": preview,
            "close_up": close_up,
        }

    def _describe(self, donor: DonorRecord, preview: str) -> Record:
        self._add(preview, jpeg(donor.thumbnail))
        facts = describe_donor(donor) | {"preview": preview}
        return {"source": donor.source, "placement": donor.placement, "donor": facts}
