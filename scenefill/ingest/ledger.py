"""What a database has seen: which files need a look, and which photos are duplicates."""

from dataclasses import dataclass, field

from scenefill.index.inspection import standing_refusals
from scenefill.index.manifest import Manifest
from scenefill.index.shards import Refusal, read_table
from scenefill.index.store import Store
from scenefill.ingest.screening import Limits
from scenefill.ingest.sources import SourceFile

# An unchanged file may pass next time, with other permissions or another limit.
_WORTH_RETRYING = ("unreadable", "too-large")


@dataclass
class IngestReport:
    """What one ingest did with the files that it found."""

    added: int = 0
    unchanged: int = 0  # files that an earlier run had dealt with
    duplicates: int = 0
    refused: list[Refusal] = field(default_factory=list)  # each has source, reason and detail
    photos: int = 0  # in the database afterwards


class Ledger:
    """Decides on each file in turn. Of equal photos the first is kept, so order matters."""

    def __init__(self, store: Store, manifest: Manifest, limits: Limits) -> None:
        self.report = IngestReport(photos=manifest.photos)
        self._source_of: dict[int, str] = {}
        self._settled: set[tuple[str, str]] = set()
        for shard in manifest.shards:
            if shard.descriptors:
                table = read_table(store, shard.descriptors, ["id", "source", "stamp"]).to_pydict()
                self._source_of.update(zip(table["id"], table["source"], strict=True))
                self._settled.update(zip(table["source"], table["stamp"], strict=True))
        self._recorded = set(standing_refusals(store, manifest))
        self._settled.update((r.source, r.stamp) for r in self._recorded if _stands(r, limits))

    def is_new(self, file: SourceFile) -> bool:
        """Tell whether a file needs screening. It does so only once."""
        if (file.source, file.stamp) in self._settled:
            self.report.unchanged += 1
            return False
        self._settled.add((file.source, file.stamp))
        return True

    def decide(self, file: SourceFile, outcome: int | Refusal) -> int | Refusal | None:
        """Take a screened file's id or refusal, and return which of them to store, if either."""
        if isinstance(outcome, Refusal):
            self.report.refused.append(outcome)
            return None if outcome in self._recorded else outcome
        if self._source_of.get(outcome) == file.source:  # the row spares the next run this look
            self.report.unchanged += 1
            detail = "has a new time and its old content"
            return Refusal(file.source, file.stamp, "touched", detail, duplicate_of=outcome)
        if outcome in self._source_of:
            self.report.duplicates += 1
            detail = f"has the same content as {self._source_of[outcome]}"
            return Refusal(file.source, file.stamp, "duplicate", detail, duplicate_of=outcome)
        self._source_of[outcome] = file.source
        self.report.added += 1
        self.report.photos += 1
        return outcome


def _stands(refusal: Refusal, limits: Limits) -> bool:
    if refusal.reason == "too-small":
        return min(refusal.width or 0, refusal.height or 0) < limits.min_size
    return refusal.reason not in _WORTH_RETRYING
