"""A job that fills a hole: from its stored files to its results."""

import json
import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from scenefill.examples import EXAMPLES
from scenefill.images.formats.header import open_file
from scenefill.images.formats.reading import check_upload
from scenefill.index.search import Match
from scenefill.index.storage.shards import Photo
from scenefill.jobs.cluster import Cluster
from scenefill.pipeline import complete_query, load
from scenefill.query.progress import Quiet
from scenefill.query.query import Query
from scenefill.query.searching import search
from scenefill.query.workers import Collection, Scenes, Workers
from scenefill.service.jobs.publishing import SCENES, Publisher
from scenefill.service.models import Job
from scenefill.service.stored.chains import settings_of, stored_inputs
from scenefill.service.stored.storage import Storage
from scenefill.settings import Inputs, Settings

_WARM_UP = Settings(top=1, nearest=3)


def complete_job(
    storage: Storage, collection: Collection | None, job: Job, workers: Workers, no_models: bool
) -> dict[str, object]:
    """Complete a job's query, and return the job's last changes."""
    inputs, settings = stored_inputs(storage, job), replace(settings_of(job), no_models=no_models)
    settings.check(inputs, has_collection=collection is not None)
    with Publisher(storage, job.id, settings.top) as publisher:
        ranking = complete_query(inputs, settings, lambda: workers, collection, publisher)
        return publisher.ranked(ranking)


@lru_cache(maxsize=2)  # the page asks for all 200 thumbnails, one by one
def scenes_in(folder: Path) -> list[Match]:
    rows = json.loads((folder / SCENES).read_bytes())
    return [Match(**row | {"photo": Photo(**row["photo"])}) for row in rows]


def warm_up(collection: Collection | None, no_models: bool, cluster: Cluster) -> None:
    """Have each worker complete a small query, so that no person waits for its code to load."""
    example = EXAMPLES["launch-pad"]
    with open_file(example.path) as file:
        check_upload(file, "", math.inf)  # which starts the process that decodes
    settings = replace(_WARM_UP, no_models=no_models)
    query = load(Inputs(example.path, example.mask()), settings, Quiet())
    [scenes] = search(collection, [query], settings) if collection else [None]
    list(cluster.map(_complete_alone, (query, scenes), sorted(set(cluster.workers()))))
    complete_query(query, _WARM_UP, lambda: cluster, None, Quiet(), scenes)  # and this process too


def _complete_alone(shared: tuple[Query, Scenes | None], worker: str) -> None:
    complete_query(shared[0], _WARM_UP, progress=Quiet(), scenes=shared[1])
