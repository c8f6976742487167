"""Completing many queries, of which any may fail.

One query's steps are spread over the workers, which leaves them idle between steps. So a batch
gives each worker whole queries, and searches for many in one scan.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

from scenefill.api.pairing import Pair
from scenefill.api.planning import Plan, files_among
from scenefill.api.session import Session
from scenefill.api.task import Task, perform_whole
from scenefill.completion.workers import Result
from scenefill.errors import ScenefillError, SetupError, StoreError, cause_of
from scenefill.files import printable
from scenefill.images.header import check_header
from scenefill.review.folder import Record, staging_in
from scenefill.review.sheet import Entry

Waiter = Callable[[], tuple[dict[str, bytes], Record]]

_QUERIES_A_SCAN = 16  # at least
_WAITING_A_WORKER = 3  # enough to last while the next scan waits its turn
_WHOLE_PIXELS = 4_000_000  # a larger query's results are too much to send back at once


@dataclass(frozen=True)
class Outcome(Entry):
    skipped: bool = False  # its results were there already


def run_batch(session: Session, pairs: Sequence[Pair], out: Path) -> Iterator[Outcome]:
    """Yield each query's outcome, in order."""
    batch, waiting, rest = _Batch(session, pairs, out), deque[Callable[[], Outcome]](), iter(pairs)
    while some := list(islice(rest, max(_QUERIES_A_SCAN, 2 * batch.workers))):
        waiting += batch.start(some, is_all=len(some) == len(pairs))
        while len(waiting) > _WAITING_A_WORKER * batch.workers:
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()


class _Batch:
    def __init__(self, session: Session, pairs: Sequence[Pair], out: Path) -> None:
        self._session, self._out = session, out
        self._inputs = {path for pair in pairs for path in files_among(pair.inputs)}
        self._folders: set[Path] = set()
        self.workers = 0

    def start(self, pairs: Sequence[Pair], *, is_all: bool) -> list[Callable[[], Outcome]]:
        """Set the workers going. Return, for each query, the call that finishes it."""
        planned = [_or_failure(self._out / pair.name, partial(self._plan, pair)) for pair in pairs]
        plans = [each for each in planned if isinstance(each, Plan)]
        sent = {} if is_all and len(plans) == 1 else self._send(plans)
        return [partial(self._finish, each, sent.get(each.folder)) for each in planned]

    def _plan(self, pair: Pair) -> Plan | Outcome:
        if pair.problem:
            raise ScenefillError(pair.problem)
        plan = self._session.plan(pair.inputs, self._out / pair.name, self._folders)
        self._folders.add(plan.folder)
        return Outcome(plan.folder, skipped=True) if plan.is_done() else plan

    def _send(self, plans: Sequence[Plan]) -> dict[Path, Waiter | Outcome]:
        cluster = self._session.cluster() if plans else None
        if cluster is None:
            return {}
        self.workers = len(cluster.workers())
        read = {plan.folder: _or_failure(plan.folder, partial(self._read, plan)) for plan in plans}
        sent: dict[Path, Waiter | Outcome]
        sent = {folder: each for folder, each in read.items() if isinstance(each, Outcome)}
        tasks = {folder: each for folder, each in read.items() if isinstance(each, Task)}
        runs = self._session.searched([task.run for task in tasks.values()])
        for (folder, task), run in zip(tasks.items(), runs, strict=True):
            future = cluster.submit(partial(perform_whole, replace(task, run=run)))
            sent[folder] = partial(cluster.result, future)
        return sent

    def _read(self, plan: Plan) -> Task | None:
        image = plan.inputs.image
        is_small = isinstance(image, Path) and check_header(image, math.inf) <= _WHOLE_PIXELS
        return self._session.read(plan) if is_small else None

    def _finish(self, plan: Plan | Outcome, sent: Waiter | Outcome | None) -> Outcome:
        if isinstance(plan, Outcome):
            return plan
        if isinstance(sent, Outcome):
            return sent
        return _or_failure(plan.folder, partial(self._write, plan, sent))

    def _write(self, plan: Plan, waiter: Waiter | None) -> Outcome:
        if waiter:
            with suppress(StoreError):  # a writer may have moved its donors: start over
                files, record = waiter()
                with staging_in(plan.folder, self._inputs) as staging:
                    for name, content in files.items():
                        staging.add(name, content)
                    staging.commit(record)
                return Outcome(plan.folder)
        self._session.run(plan, self._inputs)
        return Outcome(plan.folder)


def _or_failure(folder: Path, step: Callable[[], Result]) -> Result | Outcome:
    try:
        return step()
    except SetupError:
        raise
    except ScenefillError as error:
        return Outcome(folder, str(error))
    except Exception as error:  # a fault of ours, or no memory: the other queries may be fine
        cause = f"{type(error).__name__}: {cause_of(error)}"
        return Outcome(folder, f"{printable(folder.name)}: failed ({cause})")
