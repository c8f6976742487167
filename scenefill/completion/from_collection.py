"""The scene method from end to end: search, try all donors, composite the best."""

from functools import partial
from itertools import chain

from scenefill.completion.enlarging import Enlarger
from scenefill.completion.query import Query
from scenefill.completion.results import Donor, Draft, Fill, Timings
from scenefill.completion.workers import Collection, Workers
from scenefill.defaults import NEAREST, TOP
from scenefill.images.changes import Change
from scenefill.images.parts import split_hole
from scenefill.index.descriptor import describe_query
from scenefill.index.search import Match
from scenefill.scene.compositing import Canvas, Composite, composite
from scenefill.scene.context import COARSE_SIZE, WorkingCopy, context_of, reach_in
from scenefill.scene.scoring import Candidate, choose, try_donors
from scenefill.settings import Settings

_MOST_PARTS = 6  # each costs as much as a query
_DONORS_A_TASK = 20


def nearest_photos(
    working: WorkingCopy, collection: Collection, count: int = NEAREST
) -> list[Match]:
    return collection.search(describe_query(working.srgb, working.hole), count)


def scene_drafts(
    query: Query,
    working: WorkingCopy,
    collection: Collection,
    settings: Settings,
    workers: Workers,
    timings: Timings,
) -> list[Draft]:
    """Return the best composites. Far-apart parts of the hole each get their own donors."""
    with timings.stage("search"):
        matches = nearest_photos(working, collection)
    store, choices = collection.store, []
    batches = [matches[i : i + _DONORS_A_TASK] for i in range(0, len(matches), _DONORS_A_TASK)]
    for part in split_hole(working.hole, 2 * reach_in(working.hole.shape), _MOST_PARTS):
        with timings.stage("match"):
            coarse = context_of(working, part, COARSE_SIZE)
            tried = workers.map(partial(try_donors, store), coarse, batches)
            chosen = choose(list(chain.from_iterable(tried)), settings.top or TOP)
        with timings.stage("composite"):
            context = context_of(working, part)
            canvas = Canvas(coarse, context, working.colour[context.box.slices], working.profile)
            composites = list(workers.map(partial(composite, store), canvas, chosen))
        enlarge = Enlarger(query, part, context.frame, settings.seed)
        choices.append(
            [
                Fill(
                    partial(enlarge, blended),
                    Change(blended.box, blended.region, blended.colour),
                    _donor_of(candidate, blended, query),
                )
                for candidate, blended in zip(chosen, composites, strict=True)
            ]
        )
    return [
        Draft("scene", tuple(fills[rank % len(fills)] for fills in choices))
        for rank in range(len(choices[0]))
    ]


def _donor_of(candidate: Candidate, blended: Composite, query: Query) -> Donor:
    photo, box = candidate.match.photo, blended.placement.box_in(query.hole.shape)
    place = {"x": box.left, "y": box.top, "width": box.shape[1], "height": box.shape[0]}
    facts = {
        "id": f"{photo.id:016x}",
        "author": photo.author,
        "licence": photo.licence,
        "page": photo.page,
        "distance": round(candidate.match.distance, 2),
        "terms": {name: round(term, 4) for name, term in candidate.terms._asdict().items()},
    }
    return Donor(photo.source, blended.thumbnail, place | {"scale": blended.placement.scale}, facts)
