"""A fill that the page shows at once, while the job that will better it waits or runs.

It is made from a crop around the mark, outside the queue, so it is as quick on any photo.
"""

from dataclasses import replace

from scenefill.images.loading import Decoded
from scenefill.images.masks.growing import growth_of, with_fringe
from scenefill.images.parts import Part
from scenefill.methods.table import AUTO
from scenefill.output.previews import CloseUps
from scenefill.pipeline import quick_fill
from scenefill.service.jobs.publishing import FIRST_LOOK, add_result
from scenefill.service.models import Job, Rectangle, Result
from scenefill.service.stored.chains import picture_after, placed_mask, settings_of
from scenefill.service.stored.layers import close_up_file, layer_file, layer_of
from scenefill.service.stored.pictures import decoding, uploads_of
from scenefill.service.stored.storage import Storage
from scenefill.settings import Inputs, Settings

_MOST_PIXELS = 1_500_000  # of the mark's box: a larger fill would not come at once anyway
_LEAST_MARGIN = 80  # px


def add_first_look(storage: Storage, job: Job, *, no_models: bool) -> None:
    uploads, settings = uploads_of(storage, job), settings_of(job)
    if not (job.mask_box and job.start) or uploads.keys() != {"mask"} or settings.method != AUTO:
        return
    marked, shape = job.mask_box.as_box(), job.start.as_box().shape
    if marked.shape[0] * marked.shape[1] > _MOST_PIXELS:
        return
    drawn = placed_mask(uploads["mask"], marked, marked)
    grow = growth_of(drawn, shape) if settings.grow is None else settings.grow
    height, width = (max(side + 2 * grow, _LEAST_MARGIN) + grow for side in marked.shape)
    box = marked.padded((height, width), shape)
    with decoding:
        crop = Decoded(picture_after(storage, job.picture.id, job.below, box), job.picture.name)
        hole = Part(marked, drawn).within(box)
        if settings.grow is None and drawn.any():
            hole, grow = with_fringe(hole, grow, crop.picture), 0
        quick = Settings(grow=grow, seed=settings.seed, no_models=no_models)
        query, draft = quick_fill(Inputs(crop, hole), quick)
    changes = draft.changes()
    layer, place = layer_of(changes, replace(query.picture, alpha=None))
    close_up = CloseUps(query.picture, query.hole)(changes)
    result = Result(
        id=FIRST_LOOK, method=draft.method, box=Rectangle.of(place.as_box().moved(*box[:2]))
    )
    add_result(
        storage,
        job.id,
        result,
        {layer_file(FIRST_LOOK): layer, close_up_file(FIRST_LOOK): close_up},
    )
