"""Completing many queries, of which any may fail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from scenefill.api.pairing import Pair
from scenefill.api.planning import files_among
from scenefill.api.session import Session
from scenefill.errors import ScenefillError, SetupError, cause_of
from scenefill.files import printable
from scenefill.review.sheet import Entry


@dataclass(frozen=True)
class Outcome(Entry):
    skipped: bool = False  # its results were there already


def run_batch(session: Session, pairs: Sequence[Pair], out: Path) -> Iterator[Outcome]:
    inputs = {path for pair in pairs for path in files_among(pair.inputs)}
    for pair in pairs:
        try:
            if pair.problem:
                raise ScenefillError(pair.problem)
            job = session.plan(pair.inputs, out / pair.name)
            is_done = job.is_done()
            if not is_done:
                session.run(job, inputs)
            yield Outcome(job.folder, skipped=is_done)
        except SetupError:
            raise
        except ScenefillError as error:
            yield Outcome(out / pair.name, str(error))
        except Exception as error:  # a fault of ours, or no memory: the other queries may be fine
            cause = f"{type(error).__name__}: {cause_of(error)}"
            yield Outcome(out / pair.name, f"{printable(pair.name)}: failed ({cause})")
