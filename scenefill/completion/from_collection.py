"""The scene method from end to end: try all the nearest donors, composite the best."""

from collections.abc import Container, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import Any

from scenefill.completion.enlarging import Enlarger
from scenefill.completion.removed import changes_nothing
from scenefill.completion.results import Donor, Draft, Fill, Taken
from scenefill.completion.run import Run
from scenefill.completion.texturing import with_own_texture
from scenefill.completion.workers import Scenes, map_in_batches
from scenefill.images.changes import Change
from scenefill.images.parts import Part
from scenefill.index.shards import Photo
from scenefill.index.store import Store
from scenefill.scene.compositing import Canvas, Composite, canvas_of, composite
from scenefill.scene.context import (
    COARSE_SIZE,
    PLACING_SIZE,
    Context,
    WorkingCopy,
    context_of,
    filled_with,
)
from scenefill.scene.scoring import Candidate, choose, try_donors

_DONORS_A_TASK = 20
_LEAST_COMPOSITES = 8  # for the judge to choose from, however few results are wanted
_SPARE_COMPOSITES = 2  # since some may turn out alike
_REDRAWN_PIXELS, _LEAST_REDRAWN = 800_000, 4  # redrawing is slow, so only the best may get it
_LOOK_ALIKE = 25  # a scene this near may be the query itself, even with no features to match


def try_all(run: Run, scenes: Scenes) -> list[Iterator[Candidate]]:
    """Set the workers going on every photo, as a candidate for each part of the hole."""
    trial = partial(try_donors, scenes.store, run.recipe)
    contexts = (
        (context_of(run.working, part, PLACING_SIZE), context_of(run.working, part, COARSE_SIZE))
        for part in run.parts
    )
    return [map_in_batches(run.workers, trial, c, scenes.matches, _DONORS_A_TASK) for c in contexts]


def best_of(run: Run, tried: Sequence[Candidate], refused: Container[str]) -> list[Candidate]:
    """Return the candidates that can reach the page."""
    allowed = [candidate for candidate in tried if candidate.match.photo.source not in refused]
    return choose(allowed, max(run.top, _LEAST_COMPOSITES) + _SPARE_COMPOSITES) if allowed else []


def scene_drafts(
    run: Run, store: Store, chosen: Sequence[Sequence[Candidate]], underlay: Sequence[Fill]
) -> Iterator[Draft]:
    """Yield composites, best first. Far-apart parts of the hole each have their own donors.

    Collars are cut from the `underlay`, which is a fill from the photo itself.
    """
    parts = zip(run.parts, chosen, strict=True)
    largest, *others = (_fills(run, store, underlay, *each) for each in parts)
    return (Draft("scene", fills) for fills in zip(largest, *map(cycle, others), strict=False))


def _fills(
    run: Run, store: Store, underlay: Sequence[Fill], part: Part, chosen: Sequence[Candidate]
) -> Iterator[Fill]:
    working = filled_with(run.working, [fill.sketch for fill in underlay])
    shared = (canvas_of(working, part, run.recipe), context_of(working, part, COARSE_SIZE), working)
    affordable = max(_REDRAWN_PIXELS // int(part.mask.sum()), _LEAST_REDRAWN)
    jobs = [(candidate, rank < affordable) for rank, candidate in enumerate(chosen)]
    made = run.workers.map(partial(_composite, store, run.settings.seed), shared, jobs)
    enlarge = Enlarger(run, part, [fill.render() for fill in underlay])
    return (
        Fill(partial(enlarge, change, plain.taken), change, _donor_of(candidate, plain, run))
        for candidate, (plain, change) in zip(chosen, made, strict=True)
        if candidate.match.distance > _LOOK_ALIKE
        or not changes_nothing(run.query.removed, run.working, plain.change)
    )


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


def _donor_of(candidate: Candidate, made: Composite, run: Run) -> Donor:
    match, box = candidate.match, made.placement.box_in(run.query.hole.shape)
    placement = box.as_record() | {"scale": made.placement.scale, "mirrored": match.mirrored}
    terms = candidate.terms._asdict() | {"distance": match.distance, "zoom": made.donor_zoom}
    frame = run.working.hole.shape
    to_donor = made.placement.to_donor(frame, is_mirrored=match.mirrored)
    taken = Taken(Part(made.change.box, made.taken), frame, to_donor)
    return Donor(match.photo.source, made.thumbnail, placement, terms, facts_of(match.photo), taken)


def facts_of(photo: Photo) -> dict[str, Any]:
    return {"id": f"{photo.id:016x}", **photo.credit}
