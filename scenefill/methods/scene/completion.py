"""Scene completion (Hays and Efros 2007, section 4).

Every step that the paper does not have is marked as an addition, and `--preset paper` skips it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, cycle

import numpy as np

from scenefill.arrays import Box, Mask, Shape
from scenefill.defaults import TOP
from scenefill.images.changes import Change
from scenefill.images.parts import Part
from scenefill.images.resizing import resize_mask, thumbnail_of
from scenefill.images.tones import toned, tones_of
from scenefill.index.descriptors.place import look_at
from scenefill.index.descriptors.summary import Summary
from scenefill.index.search import Match
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.shards import read_summary
from scenefill.index.storage.store import Store
from scenefill.methods.same_place.object_check import changes_nothing
from scenefill.methods.same_place.shots import ShotChecker
from scenefill.methods.scene.cells import cell_distances
from scenefill.methods.scene.compositing import Enlarger, blended
from scenefill.methods.scene.placement import ContextMatcher, lay, refine, texture_of
from scenefill.methods.scene.scoring import PlacedDonor, choose, signature_of
from scenefill.methods.scene.seam import find_seam, refine_seam
from scenefill.methods.scene.strangers import frame_of, has_stranger, reaches
from scenefill.methods.scene.survey import survey
from scenefill.methods.scene.texturing import with_own_texture
from scenefill.query.context import (
    COARSE_SIZE,
    PLACING_SIZE,
    Context,
    WorkingCopy,
    context_of,
    filled_with,
)
from scenefill.query.results import DonorRecord, Fill, SceneFit, Taken, Terms
from scenefill.query.run import Earlier, Run
from scenefill.query.workers import map_in_batches
from scenefill.settings import Settings

_Shared = tuple[WorkingCopy, Context, Context, Shape]

_TRIED = 30  # donors, of those that the search found
_BLUR_COST = 0.06  # in the cells' distance, for each doubling of a donor's size
_DONORS_A_TASK = 5
_LEAST_COMPOSITES = 8  # for the ranking to choose from, however few results are wanted
_SPARE_COMPOSITES = 2  # since some may turn out alike
_REDRAWN_PIXELS, _LEAST_REDRAWN = 300_000, 4  # redrawing is slow, so only the best may get it
_PROMISING = 80  # a scene that is further off than this seldom beats the photo's own fills
_LOOK_ALIKE = 25  # a scene this near may be the query itself, even with no features to match


def complete_from_scenes(run: Run, earlier: Earlier) -> Iterator[tuple[Fill, ...]]:
    """Yield composites of similar scenes. Far-apart parts of the hole each have their own donor."""
    query, settings = run.query, run.settings
    assert run.scenes

    # Search: the nearest scenes, by gist and colour with the hole masked out.
    store, matches, *_ = run.scenes
    if run.wants_only_the_best and matches[0].distance > _PROMISING:
        return

    # Align each scene with the context around the hole, and cut its seam.
    with run.progress.stage("match", 0.2):
        if settings.only:
            matches = [match for match in matches if match.photo.hex_id == settings.only]
        elif settings.adds("cells"):  # addition: only those that show the same things are tried
            matches = _most_alike(run, earlier, matches)
        trying = []
        for part in query.parts:
            contexts = [context_of(query.working, part, n) for n in (PLACING_SIZE, COARSE_SIZE)]
            work = partial(align_and_cut, store, settings)
            trying.append(map_in_batches(run.workers, work, contexts, matches, _DONORS_A_TASK))
        tried = [list(candidates) for candidates in trying]

        # Score: scene, context, texture and seam count equally, and the best are kept.
        count = max(_wanted(run), _LEAST_COMPOSITES) + _SPARE_COMPOSITES
        if settings.adds("object check"):  # addition: no donor may bring back what was removed
            chosen = _choose_without_the_object(run, store, tried, count)
        else:
            chosen = [choose(candidates, count) for candidates in tried]

    # Blend those into the query, best first, until there are enough results that differ.
    # Addition: a fill from the photo lies under the donor, and shows along the hole's outline.
    underlays = earlier.underlays if settings.adds("collar") else [()]
    blenders = [[_Blender(run, store, part, each) for each in underlays] for part in query.parts]
    done, available = 0, len(chosen[0]) if all(chosen) else 0
    with run.progress.stage("composite", 0.3):
        while done < available and (lacking := _lacking(run, earlier, done)) > 0:
            ranks = range(done, done := min(done + lacking, available))
            largest, *others = map(partial(_blend_in_turns, ranks), blenders, chosen)
            yield from zip(largest, *map(cycle, others), strict=False)


def expected_count(run: Run) -> int:
    return len(run.scenes.matches) if run.scenes else 0


def _wanted(run: Run) -> int:
    """Where scenes are worth trying for the best result, any of the usual number may be that."""
    return TOP if run.wants_only_the_best else run.top


def _lacking(run: Run, earlier: Earlier, done: int) -> int:
    return max(_wanted(run) - earlier.count_distinct(), _LEAST_COMPOSITES - done)


def _most_alike(run: Run, earlier: Earlier, matches: Sequence[Match]) -> list[Match]:
    assert run.scenes
    scenes = survey(run)
    matches = matches[: len(scenes)]
    filled = filled_with(run.query.working, [fill.preview for fill in earlier.underlays[0]])
    tokens = look_at(filled.srgb) if run.scenes.has_model else None
    distances = cell_distances(Summary.of(filled.srgb, tokens), filled.hole, scenes)
    size = np.array(filled.hole.shape)
    zooms = np.array([max(size / (match.photo.height, match.photo.width)) for match in matches])
    order = np.argsort(distances + _BLUR_COST * np.log2(zooms.clip(min=1)), kind="stable").tolist()
    if filled.tones is None:  # a donor with no colour would leave a grey patch
        order = [index for index in order if tones_of(scenes[index].srgb) is None] or order
    return [matches[index] for index in sorted(order[: max(_TRIED, run.top * 3 // 2)])]


def align_and_cut(
    store: Store, settings: Settings, contexts: Sequence[Context], matches: Sequence[Match]
) -> list[PlacedDonor]:
    """Place and cut each donor at a small size, and measure the four terms of its score."""
    small, context = contexts
    matcher, texture = ContextMatcher(small), texture_of(context.srgb)
    # With a removal penalty a seam seldom leaves the hole, so the outline tells its cost.
    penalty = settings.adds("removal penalty")
    cut = partial(find_seam, removal_penalty=penalty, keep_known=settings.stays_in_hole or penalty)
    candidates = []
    for match in matches:
        donor = toned(load_copy(store, match.photo, context.frame), context.tones)
        placement, error = matcher.place(donor)
        placement = refine(context, donor, placement, max(small.frame))
        laid = lay(donor, rectangle := placement.box_in(context.frame), context.box)
        _, seam_cost = cut(context, laid)
        texture_error = np.average((texture_of(laid) - texture) ** 2, weights=context.weight)
        # Roots keep a few very bad donors from setting a term's scale.
        terms = Terms(match.distance**0.5, error**0.5, float(texture_error) ** 0.5, seam_cost)
        candidate = PlacedDonor(match, placement, terms, signature_of(laid))
        if settings.adds("stranger check"):  # addition
            where, summary = (
                (rectangle, context.box, context.hole),
                read_summary(store, match.photo),
            )
            things = summary.things if summary else None
            candidate = replace(
                candidate,
                has_frame=reaches(frame_of(donor), *where),
                has_stranger=things is not None and has_stranger(things, *where),
            )
        candidates.append(candidate)
    return candidates


def _blend(
    store: Store, settings: Settings, shared: _Shared, job: tuple[PlacedDonor, bool]
) -> tuple[Change, Change, DonorRecord]:
    """Refine a candidate's placement and seam, and blend it in. Return that, also with texture."""
    (working, coarse, context, full_shape), (candidate, redraw) = shared, job
    match = candidate.match
    shape = candidate.placement.box_in(context.frame).shape
    donor = toned(load_copy(store, match.photo, shape), context.tones)
    placement = refine(context, donor, candidate.placement, max(coarse.frame))
    small, laid = (lay(donor, placement.box_in(c.frame), c.box) for c in (coarse, context))
    rules = {"removal_penalty": settings.adds("removal penalty"), "collar": settings.adds("collar")}
    region = refine_seam(coarse, small, context, laid, keep_known=settings.stays_in_hole, **rules)
    textured = change = blended(working, context, laid, region)
    taken = region[change.box.moved(-context.box.top, -context.box.left).slices]
    zoom = shape[0] / donor.shape[0]
    if settings.adds("texture"):  # addition
        textured = with_own_texture(working, change, taken, zoom, settings.seed, redraw=redraw)
    record = DonorRecord(
        match.photo.source,
        thumbnail_of(donor),
        placement.as_record(full_shape),
        SceneFit(
            candidate.terms, match.distance, zoom, candidate.has_frame, candidate.has_stranger
        ),
        match.photo.facts,
        Taken(Part(change.box, taken), context.frame, placement.to_donor(context.frame)),
    )
    return change, textured, record


def _choose_without_the_object(
    run: Run, store: Store, tried: list[list[PlacedDonor]], count: int
) -> list[list[PlacedDonor]]:
    """Choose each part's donors. Only those need a check, and only a refusal lets another in."""
    assert run.scenes
    shots = run.shared(ShotChecker)
    if run.scenes.places and not run.scenes.notice and not shots.with_object:
        # If none of the nearest by place has the object, neither has a photo further off.
        return [choose(candidates, count) for candidates in tried]
    while True:
        refused = shots.with_object
        allowed = ([c for c in each if c.match.photo.source not in refused] for each in tried)
        chosen = [choose(candidates, count) for candidates in allowed]
        if not shots.check_new(store, [c.match.photo for each in chosen for c in each]):
            return chosen


def _banned(run: Run) -> Mask | None:
    """Return the neighbours at the working size, since a donor must not be redrawn with them."""
    query, whole = run.query, Box(0, 0, *run.query.hole.shape)
    rules = query.neighbours and query.neighbours.background_of(Part(whole, query.hole), whole)
    return ~resize_mask(rules.source, query.working.hole.shape) if rules else None


class _Blender:
    """Blends donors into one part of the hole, over one underlay."""

    def __init__(self, run: Run, store: Store, part: Part, underlay: Sequence[Fill]) -> None:
        self._run, self._blend, query = run, partial(_blend, store, run.settings), run.query
        working = filled_with(query.working, [fill.preview for fill in underlay])
        working = replace(working, banned=run.shared(_banned))
        coarse, fine = context_of(working, part, COARSE_SIZE), context_of(working, part)
        self._shared = (working, coarse, fine, query.hole.shape)
        self._redrawn = max(_REDRAWN_PIXELS // int(part.mask.sum()), _LEAST_REDRAWN)
        self._enlarge = Enlarger(query, run.settings, part, [fill.render() for fill in underlay])

    def start(self, ranked: Sequence[tuple[int, PlacedDonor]]) -> Iterator[Fill]:
        jobs = [(candidate, rank < self._redrawn) for rank, candidate in ranked]
        return (
            Fill(partial(self._enlarge, textured, donor.taken.part.mask), textured, (donor,))
            for plain, textured, donor in self._run.workers.map(self._blend, self._shared, jobs)
            if not self._is_the_query(donor, plain)
        )

    def _is_the_query(self, donor: DonorRecord, plain: Change) -> bool:
        is_near = isinstance(donor.fit, SceneFit) and donor.fit.distance <= _LOOK_ALIKE
        return is_near and changes_nothing(self._run.query, plain)


def _blend_in_turns(
    ranks: range, blenders: Sequence[_Blender], chosen: Sequence[PlacedDonor]
) -> Iterator[Fill]:
    """Donors take turns among the underlays, so that they do not all share the mistakes of one."""
    started = []
    for turn, blender in enumerate(blenders):
        if own := [(n, chosen[n % len(chosen)]) for n in ranks if n % len(blenders) == turn]:
            started.append(blender.start(own))
    return chain.from_iterable(started)
