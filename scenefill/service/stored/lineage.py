"""Which photos' pixels each stored picture and job holds, so that removing a photo can reach them.

A photo is known by the id that its file has, or would have, in a database. What the records do not
say is kept beside them, because the jobs that a picture came from may be deleted before it.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pydantic import BaseModel

from scenefill.images.formats.header import digest_of
from scenefill.index.storage.shards import id_of
from scenefill.service.http_errors import MissingError
from scenefill.service.models import Credit, Job, Result, Step
from scenefill.service.stored.storage import ORIGINAL, Storage

LINEAGE = "lineage.json"


class Lineage(BaseModel):
    held: set[str] = set()
    shots: set[str] = set()  # in a job's other shots, and so held only if a result uses those

    def __bytes__(self) -> bytes:
        return self.model_dump_json().encode()


class Holders(NamedTuple):
    jobs: list[str]
    pictures: list[str]


def holders_of(storage: Storage, photos: set[str]) -> Holders:
    """Find what holds pixels of these photos, and the jobs that build on any of that."""
    with storage.surveyed():
        return _holders_of(storage, photos)


def _holders_of(storage: Storage, photos: set[str]) -> Holders:
    pictures = [each for each in storage.pictures() if photos & held_by_picture(storage, each)]
    jobs: dict[str, None] = {}
    for name in reversed(storage.job_ids()):
        with suppress(MissingError, FileNotFoundError):  # it has been deleted meanwhile
            job = storage.job(name)
            held = _lineage_in(storage.job_folder(name)).held | _uploaded(storage, job)
            held |= _donors_of(storage, job, [*job.results, *job.spares])
            is_above = job.picture.id in pictures or any(step.job in jobs for step in job.below)
            if is_above or photos & held:
                jobs[name] = None
    return Holders(list(jobs), pictures)


def borrowers_of(storage: Storage, photos: set[str]) -> list[str]:
    """Return the jobs among the holders that edit some other picture than these photos."""
    jobs = []
    for name in holders_of(storage, photos).jobs:
        with suppress(MissingError, FileNotFoundError):
            folder = storage.picture_folder(storage.job(name).picture.id)
            jobs += [] if _id_at(folder / ORIGINAL) in photos else [name]
    return jobs


def held_by_picture(storage: Storage, picture: str) -> set[str]:
    folder = storage.picture_folder(picture)
    try:
        own = _lineage_in(folder).held or {_id_at(folder / ORIGINAL)}
        return own | {credit.id for credit in storage.picture(picture).credits if credit.id}
    except (MissingError, FileNotFoundError):
        return set()


def held_by_result(storage: Storage, job: Job, result: int) -> set[str]:
    """Return what the whole picture holds once a result is laid over it."""
    held = held_by_picture(storage, job.picture.id)
    for own, each in results_up_to(storage, job, result):
        held |= _donors_of(storage, own, [each])
    return held


def credits_of(storage: Storage, job: Job, result: int) -> list[Credit]:
    donors = [donor for _, each in results_up_to(storage, job, result) for donor in each.donors]
    return [*job.picture.credits, *(Credit(**donor.model_dump()) for donor in donors)]


def results_up_to(storage: Storage, job: Job, result: int) -> Iterable[tuple[Job, Result]]:
    for step in (*job.below, Step(job=job.id, result=result)):
        yield (own := storage.job(step.job)), own.result(step.result)


def lineage_of(storage: Storage, job: Job) -> Lineage:
    """Return what is known of a job, which need not have been stored yet."""
    lineage = _lineage_in(storage.job_folder(job.id))
    lineage.shots.update(*(held_by_picture(storage, shot) for shot in job.shots))
    return lineage


def id_in(file: BinaryIO) -> str:
    return f"{id_of(digest_of(file)):016x}"


def _donors_of(storage: Storage, job: Job, results: Iterable[Result]) -> set[str]:
    ids = {donor.id for result in results for donor in result.donors}
    named = lineage_of(storage, job).shots | _uploaded(storage, job) if None in ids else set()
    return named | {each for each in ids if each}


def _uploaded(storage: Storage, job: Job) -> set[str]:
    return set(map(_id_at, storage.job_folder(job.id).glob("donors-*")))


def _lineage_in(folder: Path) -> Lineage:
    with suppress(FileNotFoundError, ValueError):
        return Lineage.model_validate_json((folder / LINEAGE).read_bytes())
    return Lineage()


@lru_cache(maxsize=4096)  # these files never change
def _id_at(path: Path) -> str:
    with path.open("rb") as file:
        return id_in(file)
