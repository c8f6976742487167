"""What a person has done to one picture in the editor, as the server keeps it."""

from pydantic import BaseModel, Field

from scenefill.service.forms import MOST_DONORS
from scenefill.service.http_errors import MissingError
from scenefill.service.models import AnId, Step
from scenefill.service.stored.storage import Storage

_WORK = "work.json"


class Work(BaseModel):
    steps: list[Step] = Field([], max_length=1000)
    shots: list[AnId] = Field([], max_length=MOST_DONORS)


def work_on(storage: Storage, picture: str) -> Work:
    """Return the work up to the first of its steps that has been deleted."""
    work = _stored(storage, storage.picture(picture).id)
    for number, step in enumerate(work.steps):
        try:
            storage.job(step.job).result(step.result)
        except MissingError:
            del work.steps[number:]
            break
    return work


def shots_of(storage: Storage, picture: str) -> list[str]:
    """Return the stored pictures that were opened as other shots of a picture's place."""
    return list(filter(storage.has_picture, _stored(storage, picture).shots))


def store_work(storage: Storage, picture: str, work: Work) -> None:
    """Store the work, and pick its results so that none of them has to make room."""
    picks: dict[str, int | None] = {step.job: None for step in work_on(storage, picture).steps}
    picks |= {step.job: storage.job(step.job).result(step.result).id for step in work.steps}
    for job, result in picks.items():
        if storage.job(job).picked != result:
            storage.pick(job, result)
    storage.rewrite(storage.picture_folder(picture), _WORK, work.model_dump_json().encode())


def _stored(storage: Storage, picture: str) -> Work:
    path = storage.picture_folder(picture) / _WORK
    return Work.model_validate_json(path.read_bytes()) if path.exists() else Work()
