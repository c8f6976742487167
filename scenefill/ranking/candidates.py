"""The drafts of one query. The workers measure each soon after it is made."""

from collections.abc import Iterator, Sequence

from scenefill.images.changes import Change
from scenefill.query.query import Query
from scenefill.query.results import Draft
from scenefill.query.workers import Workers, map_in_batches
from scenefill.ranking.signals import SAME_FILL, Measurement, SignalExtractor

_DRAFTS_AT_ONCE, _DRAFTS_A_TASK = 8, 4  # the extractor travels to the workers for each such lot


class Candidates:
    def __init__(self, query: Query, workers: Workers) -> None:
        self._query, self._workers, self._extractor = query, workers, SignalExtractor(query.working)
        self.drafts: list[Draft] = []
        self._sent = 0
        self._coming: list[Iterator[Measurement]] = []
        self._measured: list[Measurement] = []

    def add(self, *drafts: Draft) -> None:
        self.drafts += drafts
        if len(self.drafts) - self._sent >= _DRAFTS_AT_ONCE:
            self.start_measuring()

    def start_measuring(self) -> None:
        previews = [draft.previews for draft in self.drafts[self._sent :]]
        self._sent = len(self.drafts)
        if previews:
            work = (_measure_all, self._extractor, previews, _DRAFTS_A_TASK)
            self._coming.append(map_in_batches(self._workers, *work))

    def count_distinct(self) -> int:
        """Return how many drafts there are, counting once those that look the same."""
        kept: list[Measurement] = []
        for measured in self.measurements():
            if all(measured.distance_to(other) >= SAME_FILL for other in kept):
                kept.append(measured)
        return len(kept)

    def measurements(self) -> list[Measurement]:
        self.start_measuring()
        while self._coming:
            self._measured += self._coming.pop(0)
        return self._measured

    def liked(self) -> Measurement | None:
        query = self._query
        return self._extractor([query.preview_of(query.liked)]) if query.liked else None

    def measure(self, draft: Draft) -> Measurement:
        return self._extractor(draft.previews)


def _measure_all(extractor: SignalExtractor, previews: Sequence[list[Change]]) -> list[Measurement]:
    return [extractor(changes) for changes in previews]
