"""Encoding one query's completions, their record and their page."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from scenefill.arrays import Box
from scenefill.completion.query import Query
from scenefill.completion.results import Completion, Donor, Ranking, draft_of
from scenefill.completion.run import Run
from scenefill.images.writing import encoder_for
from scenefill.review.describing import describe_donor, seam_of
from scenefill.review.folder import Record
from scenefill.review.previews import CloseUps, Previews, jpeg
from scenefill.review.sheet import PAGE, query_page
from scenefill.settings import Encoding
from scenefill.version import __version__

Adder = Callable[[str, bytes], None]

_PIXELS_AT_ONCE = 60_000_000  # bounds the threads, each of which holds one result


def encode_results(
    run: Run, ranking: Ranking, encoding: Encoding, about: Record, add: Adder, use_threads: bool
) -> Record:
    """Hand each file of a query's folder to `add`, and return their record, which `about` opens."""
    timings = run.timings
    with timings.stage("write"):
        write = _ResultWriter(add, run.query, encoding)
        threads = min(os.cpu_count() or 1, max(_PIXELS_AT_ONCE // run.query.hole.size, 1))
        with ThreadPoolExecutor(threads if use_threads else 1) as pool:
            results = list(pool.map(write, ranking.completions, range(1, 1000)))
    seconds = timings | {"total": sum(timings.values())}
    record = {
        "generator": f"scenefill {__version__}",
        **about,
        "reason": ranking.reason,
        "results": results,
        "timings": {stage: round(value, 3) for stage, value in seconds.items()},
    }
    add(PAGE, query_page(record))
    return record


class _ResultWriter:
    def __init__(self, add: Adder, query: Query, encoding: Encoding) -> None:
        self._add, self._suffix = add, encoding.format
        self._encode = encoder_for(query.picture, encoding)
        self._previews = Previews(query)
        self._close_ups = CloseUps(query.picture, Box.around(query.hole))
        self._shape = query.hole.shape
        add("previews/query.jpg", self._previews.of_query())

    def __call__(self, completion: Completion, rank: int) -> Record:
        """Write one result, and return its entry in the record."""
        file, preview = f"{rank:02}.{self._suffix}", f"previews/result-{rank:02}.jpg"
        draft = draft_of(completion)
        changes = draft.changes()
        self._add(file, self._encode(changes))
        self._add(preview, self._previews.of_completion(changes))
        close_up = f"previews/close-up-{rank:02}.jpg"
        self._add(close_up, self._close_ups(changes))
        donors = [
            self._describe(donor, f"previews/donor-{rank:02}-{number}.jpg")
            for number, donor in enumerate(draft.donors, 1)
        ]
        return {
            "file": file,
            "method": completion.method,
            **(donors[0] if donors else dict.fromkeys(("source", "placement", "donor"))),
            "score": round(completion.score, 4),
            "terms": {name: round(term, 4) for name, term in completion.terms.items()},
            "other_donors": donors[1:],
            "seam": seam_of(draft, changes, self._shape),
            "preview": preview,
            "close_up": close_up,
        }

    def _describe(self, donor: Donor, preview: str) -> Record:
        self._add(preview, jpeg(donor.thumbnail))
        facts = describe_donor(donor) | {"preview": preview}
        return {"source": donor.source, "placement": donor.placement, "donor": facts}
