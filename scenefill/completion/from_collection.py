"""The scene method from end to end: try all the nearest donors, composite the best."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from scenefill.completion.enlarging import Enlarger
from scenefill.completion.query import Query
from scenefill.completion.removed import changes_nothing
from scenefill.completion.results import Donor, Draft, Fill
from scenefill.completion.run import Run
from scenefill.completion.same_place import Shot
from scenefill.completion.texturing import with_own_texture
from scenefill.completion.workers import map_in_batches
from scenefill.images.changes import Change
from scenefill.images.parts import Part
from scenefill.index.search import Match
from scenefill.index.shards import Photo
from scenefill.index.store import Store
from scenefill.scene.compositing import Canvas, Composite, canvas_of, composite
from scenefill.scene.context import (
    COARSE_SIZE,
    Context,
    WorkingCopy,
    context_of,
    filled_with,
    parts_of,
)
from scenefill.scene.donors import load_donor
from scenefill.scene.scoring import Candidate, choose, try_donors

_DONORS_A_TASK = 20
_SHOTS = 120  # of the nearest photos are checked for showing the same place
_LEAST_COMPOSITES = 8  # for the judge to choose from, however few results are wanted
_SPARE_COMPOSITES = 2  # since some may turn out alike
_REDRAWN_PIXELS, _LEAST_REDRAWN = 800_000, 4  # redrawing is slow, so only the best may get it
_LOOK_ALIKE = 25  # a scene this near may be the query itself, even with no features to match


def shots_among(matches: Sequence[Match], store: Store, working: WorkingCopy) -> list[Shot]:
    return [
        Shot(
            m.photo.source,
            partial(load_donor, store, m.photo, working.hole.shape),
            _facts_of(m.photo),
        )
        for m in matches[:_SHOTS]
    ]


def scene_drafts(
    run: Run, store: Store, matches: Sequence[Match], own: Callable[[], Draft]
) -> list[Draft]:
    """Return composites, best first. Far-apart parts of the hole each get their own donors.

    `own` waits for the fill from the photo itself that collars are cut from.
    """
    parts = parts_of(run.working)
    with run.timings.stage("match"):
        chosen = [_best_donors(run, store, matches, part) for part in parts]
    with run.timings.stage("composite"):
        underlay = own() if run.recipe.collar else Draft("none", ())
        choices = [_fills(run, store, underlay, *each) for each in zip(parts, chosen, strict=True)]
    return [
        Draft("scene", tuple(fills[rank % len(fills)] for fills in choices))
        for rank in range(len(choices[0]) if all(choices) else 0)
    ]


def _best_donors(run: Run, store: Store, matches: Sequence[Match], part: Part) -> list[Candidate]:
    coarse = context_of(run.working, part, COARSE_SIZE)
    trial = partial(try_donors, store, run.recipe)
    tried = map_in_batches(run.workers, trial, coarse, matches, _DONORS_A_TASK)
    return choose(tried, max(run.top, _LEAST_COMPOSITES) + _SPARE_COMPOSITES)


def _fills(
    run: Run, store: Store, underlay: Draft, part: Part, chosen: Sequence[Candidate]
) -> list[Fill]:
    working = filled_with(run.working, [fill.sketch for fill in underlay.fills])
    shared = (canvas_of(working, part, run.recipe), context_of(working, part, COARSE_SIZE), working)
    affordable = max(_REDRAWN_PIXELS // int(part.mask.sum()), _LEAST_REDRAWN)
    jobs = [(candidate, rank < affordable) for rank, candidate in enumerate(chosen)]
    made = run.workers.map(partial(_composite, store, run.settings.seed), shared, jobs)
    enlarge = Enlarger(run, part, underlay.changes())
    return [
        Fill(partial(enlarge, change, plain.taken), change, _donor_of(candidate, plain, run.query))
        for candidate, (plain, change) in zip(chosen, made, strict=True)
        if candidate.match.distance > _LOOK_ALIKE
        or not changes_nothing(run.query.removed, run.working, plain.change)
    ]


def _composite(
    store: Store,
    seed: int,
    shared: tuple[Canvas, Context, WorkingCopy],
    job: tuple[Candidate, bool],
) -> tuple[Composite, Change]:
    """Return a donor's composite, and that with the query's own texture."""
    (canvas, coarse, working), (candidate, redraw) = shared, job
    plain = composite(store, canvas, coarse, candidate)
    if not canvas.recipe.texture:
        return plain, plain.change
    return plain, with_own_texture(working, plain, seed, redraw=redraw)


def _donor_of(candidate: Candidate, made: Composite, query: Query) -> Donor:
    match, box = candidate.match, made.placement.box_in(query.hole.shape)
    place = {"x": box.left, "y": box.top, "width": box.shape[1], "height": box.shape[0]}
    placement = place | {"scale": made.placement.scale, "mirrored": match.mirrored}
    terms = candidate.terms._asdict() | {"distance": match.distance, "zoom": made.donor_zoom}
    return Donor(match.photo.source, made.thumbnail, placement, terms, _facts_of(match.photo))


def _facts_of(photo: Photo) -> dict[str, Any]:
    credit = {"author": photo.author, "licence": photo.licence, "page": photo.page}
    return {"id": f"{photo.id:016x}", **credit}
