"""The large models in the editor: fetching them when a person agrees, and keeping what they saw."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from pydantic import BaseModel

from scenefill.arrays import Mask, Shape
from scenefill.errors import ScenefillError
from scenefill.images.parts import Part
from scenefill.images.resizing import resize_mask
from scenefill.models.fetching import fetch
from scenefill.models.folder import is_here
from scenefill.process import return_freed_memory
from scenefill.selection.objects import Objects, load_networks
from scenefill.selection.pointing import MODELS
from scenefill.service.http_errors import ForbiddenError
from scenefill.service.models import Step
from scenefill.service.stored.chains import picture_after
from scenefill.service.stored.layers import change_in, layer_file
from scenefill.service.stored.pictures import decoding
from scenefill.service.stored.storage import Storage

_KEPT = 3  # pictures whose objects stay in memory


class ModelState(BaseModel):
    state: Literal["off", "absent", "fetching", "ready"]
    megabytes: int  # that were lacking
    progress: float = 0
    error: str | None = None


class Selector:
    """Looks at one picture at a time. A fill does not make it look again, but a new shape does."""

    def __init__(self, storage: Storage, *, no_models: bool) -> None:
        self._storage, self._no_models = storage, no_models
        self._download: ModelState | None = None
        self._starting, self.looking = threading.Lock(), threading.Lock()
        self._seen: dict[tuple[str, tuple[Step, ...]], Objects] = {}
        threading.Thread(target=self._warm_up, daemon=True).start()

    def state(self) -> ModelState:
        if self._no_models:
            return ModelState(state="off", megabytes=0)
        if self._download and self._download.state == "fetching":
            # The download may end before this answer is sent, and it may have failed.
            return self._download.model_copy(update={"state": "fetching"})
        lacking = sum(model.megabytes for model in MODELS if not is_here(model))
        error = self._download.error if self._download and lacking else None
        return ModelState(state="absent" if lacking else "ready", megabytes=lacking, error=error)

    def start_download(self) -> ModelState:
        with self._starting:
            if (state := self.state()).state == "absent":
                self._download = ModelState(state="fetching", megabytes=state.megabytes)
                threading.Thread(target=self._fetch, args=[self._download], daemon=True).start()
        return self.state()

    def objects(
        self, picture: str, steps: Sequence[Step], *, anew: bool = False
    ) -> tuple[Objects, Mask]:
        """Return the objects that these steps leave, and what was filled since they were seen."""
        if self.state().state != "ready":
            raise ForbiddenError("this needs the two large models; download them on the page")
        jobs = [self._storage.job(step.job) for step in steps]
        count = max((n for n, job in enumerate(jobs, 1) if job.changes_all), default=0)
        seen = (n for n in range(len(steps), count, -1) if (picture, (*steps[:n],)) in self._seen)
        count = len(steps) if anew else next(seen, count)
        key = (picture, tuple(steps[:count]))
        if not (objects := self._seen.get(key)):
            with self.looking:
                objects = self._seen.get(key) or self._look(*key)
                self._seen = dict([*self._seen.items(), (key, objects)][-_KEPT:])
        filled = np.zeros(objects.frame, np.bool_)
        for step in steps[count:]:
            box, mask = _filled_by(self._storage, step, objects.shape, objects.frame)
            filled[box.slices] |= mask
        return objects, filled

    def _look(self, picture: str, steps: Sequence[Step]) -> Objects:
        with decoding:
            photo = picture_after(self._storage, picture, steps)
        objects = Objects(photo)
        return_freed_memory()  # each thread that has looked would keep its own
        return objects

    def _fetch(self, download: ModelState) -> None:
        def note(before: int, done: int) -> None:
            download.progress = (before + done) / 1e6 / download.megabytes

        try:
            lacking = [model for model in MODELS if not is_here(model)]
            for number, model in enumerate(lacking):
                fetch(model, watcher=partial(note, sum(each.size for each in lacking[:number])))
            load_networks()
        except ScenefillError as error:
            download.error = str(error)
        finally:
            download.state = "ready"

    def _warm_up(self) -> None:
        with suppress(ScenefillError):  # whoever then needs them is told why they fail
            if self.state().state == "ready":
                load_networks()


@lru_cache(maxsize=256)
def _filled_by(storage: Storage, step: Step, shape: Shape, frame: Shape) -> Part:
    place = storage.job(step.job).result(step.result).box
    change = change_in(storage.job_folder(step.job) / layer_file(step.result), place)
    box = change.box.rescaled(shape, frame)
    return Part(box, resize_mask(change.mask, box.shape))
