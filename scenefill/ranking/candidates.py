"""The drafts of one query. The workers measure each soon after it is made."""

from collections.abc import Iterator, Sequence

from scenefill.images.changes import Change
from scenefill.query.query import Query
from scenefill.query.results import Draft
from scenefill.query.workers import Workers, map_in_batches
from scenefill.ranking.signals import SAME_FILL, Features, SignalExtractor, in_context

_DRAFTS_AT_ONCE, _DRAFTS_A_TASK = 8, 2  # the extractor travels to the workers for each such lot


class Candidates:
    def __init__(self, query: Query, workers: Workers) -> None:
        self._query, self._workers, self._extractor = query, workers, SignalExtractor(query.working)
        self.drafts: list[Draft] = []
        self._sent = 0
        self._coming: list[Iterator[Features]] = []
        self._measured: list[Features] = []

    def add(self, *drafts: Draft) -> None:
        self.drafts += drafts
        if len(self.drafts) - self._sent >= _DRAFTS_AT_ONCE:
            self.start_measuring()

    def start_measuring(self) -> None:
        previews = [[fill.preview for fill in each.fills] for each in self.drafts[self._sent :]]
        self._sent = len(self.drafts)
        if previews:
            work = (_measure_all, self._extractor, previews, _DRAFTS_A_TASK)
            self._coming.append(map_in_batches(self._workers, *work))

    def count_distinct(self) -> int:
        """Return how many drafts there are, counting once those that look the same."""
        kept: list[Features] = []
        for features in self._measurements():
            if all(features.distance_to(other) >= SAME_FILL for other in kept):
                kept.append(features)
        return len(kept)

    def features(self) -> list[Features]:
        """Return all that the ranking knows of each draft."""
        query = self._query
        liked = self._extractor([query.preview_of(query.liked)]) if query.liked else None
        return in_context(query, self.drafts, self._measurements(), liked)

    def _measurements(self) -> list[Features]:
        self.start_measuring()
        while self._coming:
            self._measured += self._coming.pop(0)
        return self._measured


def _measure_all(extractor: SignalExtractor, previews: Sequence[list[Change]]) -> list[Features]:
    return [extractor(changes) for changes in previews]
