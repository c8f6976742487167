"""A job that fills a hole: from its stored files to its results."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import lru_cache, partial
from pathlib import Path

from scenefill.completion.nearest import with_scenes
from scenefill.completion.pipeline import complete_query, expected_results
from scenefill.completion.query import Inputs, Query, load_query
from scenefill.completion.results import Fill, Timings
from scenefill.completion.run import Run, start_run
from scenefill.completion.workers import Collection, NoCluster, Scenes, Workers
from scenefill.images.changes import reduced
from scenefill.images.masks import ignore
from scenefill.index.search import Match
from scenefill.index.shards import Photo
from scenefill.jobs.claims import Claim
from scenefill.review.examples import EXAMPLES
from scenefill.review.service.errors import in_words
from scenefill.review.service.forms import CompleteFields
from scenefill.review.service.models import Job, Rectangle
from scenefill.review.service.pictures import original_of, uploads_of
from scenefill.review.service.publishing import Publisher
from scenefill.review.service.results import change_in
from scenefill.review.service.storage import Storage
from scenefill.settings import Marking, Options, Settings

LIKED, LIKED_BOX = "liked.png", "liked.json"

_SCENES = "scenes.json"


def options_of(
    form: CompleteFields, files: Mapping[str, object], *, has_collection: bool
) -> Options:
    options = Options(
        form.marking(),
        form.settings(),
        is_steered="sample" in files or "guide" in files,
        has_donors="donors-0" in files,
    )
    options.marking.check(has_mask="mask" in files)
    options.check(has_collection=has_collection)
    return options


def stored_query(storage: Storage, job: Job, notify: Callable[[str], None]) -> Query:
    files = uploads_of(storage, job)
    donors = tuple(files.pop(role) for role in list(files) if role.startswith("donors"))
    inputs = Inputs(original_of(storage, job.picture), donors=donors, **files)
    return load_query(inputs, CompleteFields(**job.settings).marking(), notify)


@lru_cache(maxsize=2)  # the page asks for all 200 thumbnails, one by one
def scenes_in(folder: Path) -> list[Match]:
    rows = json.loads((folder / _SCENES).read_bytes())
    return [Match(**row | {"photo": Photo(**row["photo"])}) for row in rows]


def complete_job(
    storage: Storage, collection: Collection | None, job: Job, workers: Workers
) -> dict[str, object]:
    """Complete a job's query, and return the job's last changes."""
    form, files = CompleteFields(**job.settings), uploads_of(storage, job)
    options = options_of(form, files, has_collection=collection is not None)
    notices: list[str] = []
    run = start_run(
        stored_query(storage, job, notices.append), options.settings, workers, Timings()
    )
    run = replace(run, liked=_liked(storage.job_folder(job.id), run))
    storage.update(job.id, lambda _: {"notices": [in_words(notice) for notice in notices]})
    with Publisher(storage, job.id, run.query, run.top) as publisher:

        def attempt(run: Run, collection: Collection | None) -> dict[str, object]:
            if collection:
                publisher.enter("search")
                run = _with_scenes(storage, job, run, collection)
            storage.update(job.id, lambda _: {"expected": expected_results(run)})
            return publisher.ranked(complete_query(replace(run, watcher=publisher)))

        if collection is None or not options.uses_collection:
            return attempt(run, None)
        return collection.store.despite_writers(partial(attempt, run, collection))


def _liked(folder: Path, run: Run) -> Fill | None:
    if not (folder / LIKED).exists():
        return None
    box = Rectangle.model_validate_json((folder / LIKED_BOX).read_bytes())
    change = change_in(folder / LIKED, box)
    return Fill(lambda: change, reduced(change, run.query.picture.colour, run.working.hole.shape))


def _with_scenes(storage: Storage, job: Job, run: Run, collection: Collection) -> Run:
    [run] = with_scenes([run], collection)
    found = run.scenes.matches if run.scenes else []
    matches = [match for match in found if f"{match.photo.id:016x}" not in job.excluded]
    rows = json.dumps([asdict(match) for match in matches]).encode()
    storage.write(storage.job_folder(job.id), {_SCENES: rows})
    storage.update(job.id, lambda _: {"scenes": len(matches)})
    return replace(run, scenes=Scenes(collection.store, matches) if matches else None)


def warm_up(collection: Collection | None, claim: Claim) -> None:
    """Have each worker complete a small query, so that no person waits for its code to load."""
    example = EXAMPLES["launch-pad"]
    query = load_query(Inputs(example.path, example.mask()), Marking(), ignore)
    run = start_run(query, Settings(top=1), NoCluster(), Timings())
    if collection:
        [run] = with_scenes([run], collection)
        run = replace(run, scenes=run.scenes and Scenes(collection.store, run.scenes.matches[:3]))
    list(claim.map(_rehearse, run, sorted(set(claim.workers()))))
    _rehearse(replace(run, workers=claim), "")  # and so has this process


def _rehearse(run: Run, worker: str) -> None:
    complete_query(run)
