"""Adding a query's completions to its job as they are made, and ordering them at the end."""

import json
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict
from queue import SimpleQueue

from scenefill.arrays import Mask
from scenefill.cancellation import checkpoint
from scenefill.defaults import TOP
from scenefill.images.formats.writing import encode_mask
from scenefill.output.previews import CloseUps, jpeg
from scenefill.output.provenance import describe_donor, seam_of
from scenefill.query.progress import Progress
from scenefill.query.query import Query
from scenefill.query.results import DonorRecord, Draft
from scenefill.query.workers import Scenes
from scenefill.ranking.order import Ranking
from scenefill.ranking.scoring import Scored
from scenefill.service.http_errors import in_words
from scenefill.service.models import Donor, Job, Result
from scenefill.service.stored.layers import close_up_file, donor_file, layer_file, layer_of
from scenefill.service.stored.storage import Files, Storage

SCENES = "scenes.json"
SELECTED = "selected.png"  # the hole, if the job found it itself
FIRST_LOOK = 0  # the id of the fill that the editor shows before the job runs

_PROGRESS_BY_RESULTS = 0.9
_ENCODERS = 2


class Publisher(Progress, ExitStack):
    """Publishes the first `top` drafts unranked, and any others that then rank high enough."""

    def __init__(self, storage: Storage, job: str, top: int | None) -> None:
        Progress.__init__(self)
        ExitStack.__init__(self)
        self._storage, self._job, self._most = storage, job, top or TOP
        self._lock = threading.Lock()
        self._published: list[tuple[Draft, Future[Result]]] = []
        self._encoders, self._followers = ThreadPoolExecutor(_ENCODERS), ThreadPoolExecutor()
        for pool in (self._encoders, self._followers):
            self.callback(pool.shutdown, wait=False, cancel_futures=True)

    def notify(self, notice: str) -> None:
        self.notices.append(in_words(notice))
        self._storage.update(self._job, lambda _: {"notices": list(dict.fromkeys(self.notices))})

    def stage(  # type: ignore[override]
        self, name: str, done: float | None = None
    ) -> AbstractContextManager[None]:
        checkpoint()
        if done is not None:
            self._storage.update(
                self._job, lambda job: _running(job, stage=name, progress=max(job.progress, done))
            )
        return super().stage(name)

    def selected(self, mask: Mask) -> None:
        self._storage.write(self._storage.job_folder(self._job), {SELECTED: encode_mask(mask)})

    def loaded(self, query: Query) -> None:
        self._query, self._close_ups = query, CloseUps(query.picture, query.hole)

    def expect(self, scenes: Scenes | None, results: int) -> None:
        rows = [asdict(match) for match in scenes.matches] if scenes else []
        if rows:
            folder = self._storage.job_folder(self._job)
            self._storage.write(folder, {SCENES: json.dumps(rows).encode()})
        self._storage.update(self._job, lambda _: {"scenes": len(rows), "expected": results})

    def made(self, draft: Draft) -> None:
        if len(self._published) < self._most:
            self._publish(draft)

    def follow(self, drafts: Iterator[Draft]) -> Iterator[Draft]:
        """Wait for the drafts in another thread, so that each shows while the query goes on."""
        made: SimpleQueue[Draft | None] = SimpleQueue()

        def wait() -> None:
            try:
                for draft in drafts:
                    self.made(draft)
                    made.put(draft)
            finally:
                made.put(None)

        def relay(waiting: Future[None]) -> Iterator[Draft]:
            while draft := made.get():
                yield draft
            waiting.result()

        return relay(self._followers.submit(wait))

    def ranked(self, ranking: Ranking) -> dict[str, object]:
        """Return the job's last changes."""
        futures = [self._publish(each.draft) for each in ranking.results]
        results = [
            future.result().model_copy(update=_judgement_of(each))
            for future, each in zip(futures, ranking.results, strict=True)
        ]
        spares = [future.result() for _, future in self._published if future not in futures]
        spares += [each for each in self._storage.job(self._job).results if each.id == FIRST_LOOK]
        return {"results": results, "spares": spares, "reason": ranking.reason}

    def _publish(self, draft: Draft) -> Future[Result]:
        with self._lock:
            future = next((f for other, f in self._published if other is draft), None)
            if future is None:
                future = self._encoders.submit(self._store, draft, len(self._published) + 1)
                self._published.append((draft, future))
            return future

    def _store(self, draft: Draft, number: int) -> Result:
        changes, shape = draft.changes(), self._query.hole.shape
        layer, box = layer_of(changes, self._query.picture)
        files = {layer_file(number): layer, close_up_file(number): self._close_ups(changes)}
        files |= {donor_file(number, n): jpeg(d.thumbnail) for n, d in enumerate(draft.donors)}
        donors = _described(draft.donors)
        seam = seam_of(draft, changes, shape)
        result = Result(id=number, method=draft.method, box=box, seam=seam, donors=donors)
        add_result(self._storage, self._job, result, files)
        return result


def _described(donors: Sequence[DonorRecord]) -> list[Donor]:
    return [Donor(source=d.source, placement=d.placement, **describe_donor(d)) for d in donors]


def _judgement_of(result: Scored) -> dict[str, object]:
    return {
        "donors": _described(result.donors),
        "score": result.score,
        "terms": result.terms,
        "convincing": result.is_convincing,
        "folded": result.is_folded,
    }


def add_result(storage: Storage, job: str, result: Result, files: Files) -> None:
    storage.publish(job, files, lambda now: _with_result(now, result))


def _with_result(job: Job, result: Result) -> dict[str, object]:
    share = min((len(job.results) + 1) / max(job.expected, 1), 1)
    progress = max(job.progress, _PROGRESS_BY_RESULTS * share)
    return {"results": [*job.results, result], "progress": progress}


def _running(job: Job, **changes: object) -> dict[str, object]:
    """A cancelled job's threads take a moment to notice, and must not change it meanwhile."""
    return {} if job.has_ended else changes
