"""Deleting jobs and pictures, with all that would otherwise stay behind unlisted."""

from contextlib import suppress

from scenefill.service.http_errors import MissingError
from scenefill.service.service import Service
from scenefill.service.stored.lineage import holders_of
from scenefill.service.stored.storage import Storage
from scenefill.service.stored.work import shots_of


def delete_job(service: Service, job: str) -> None:
    """Stop and delete a job, and its picture unless another job has that too."""
    storage = service.storage
    picture = storage.job(job).picture.id
    if storage.jobs_of(picture) == [job]:
        return delete_picture(service, picture)
    service.runner.cancel(job)
    storage.delete_job(job)


def delete_picture(service: Service, picture: str) -> None:
    """Delete a picture with its jobs, and those of its shots that no other work needs."""
    storage = service.storage
    shots = set(shots_of(storage, picture))
    for job in storage.jobs_of(picture):
        shots.update(storage.job(job).shots)
        service.runner.cancel(job)
    storage.delete_picture(picture)
    shots -= storage.pictures_with_jobs()
    with storage.surveyed():
        shots.difference_update(*(job.shots for job in storage.jobs(0, None if shots else 0)))
    while shots and (wanted := shots & _shots_of_all(storage, but=shots)):
        shots -= wanted
    for shot in filter(storage.has_picture, shots):
        storage.delete_picture(shot)


def _shots_of_all(storage: Storage, but: set[str]) -> set[str]:
    return {shot for each in storage.pictures().keys() - but for shot in shots_of(storage, each)}


def delete_holders(service: Service, photos: set[str]) -> int:
    """Delete all that holds pixels of photos which have just left the collection. Count the jobs.

    A running job may have read one of the photos and not yet have shown it, so those are awaited.
    """
    count = 0
    for awaited in ([], list(service.runner.running)):
        service.runner.wait_for(awaited)
        jobs, pictures = holders_of(service.storage, photos)
        for delete, names in ((delete_job, jobs), (delete_picture, pictures)):
            for name in names:
                with suppress(MissingError):  # it has gone with another
                    delete(service, name)
        count += len(jobs)
    return count
