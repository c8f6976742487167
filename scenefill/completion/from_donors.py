"""The two methods that use other photos. They share a search, and one can rule out donors."""

from collections.abc import Callable, Iterable
from functools import partial

from scenefill.arrays import Bytes, Shape
from scenefill.completion.from_collection import best_of, facts_of, scene_drafts, try_all
from scenefill.completion.results import Draft
from scenefill.completion.run import Run
from scenefill.completion.same_place import PlaceChecker, Shot
from scenefill.index.copies import load_copy
from scenefill.index.shards import Photo
from scenefill.index.store import Store
from scenefill.scene.scoring import Candidate

_SHOTS = 120  # of the nearest photos are checked for showing the same place
_NO_CREDIT = dict.fromkeys(("id", "author", "licence", "page"))


def donor_drafts(run: Run, own: Callable[[], Draft]) -> tuple[list[Draft], str]:
    """Return the drafts, and a remark on any donors that were turned down.

    `own` waits for the first fill from the photo itself.
    """
    method, named, scenes = run.settings.method, run.query.donors, run.scenes
    shots = [Shot(source, partial(_whole, srgb), _NO_CREDIT) for source, srgb in named]
    if scenes and method != "scene":
        shots += _shots_of(scenes.store, (match.photo for match in scenes.matches[:_SHOTS]))
    checker = PlaceChecker(run)
    with run.stage("same place"):
        restoring = checker.start(shots)
        trying = try_all(run, scenes) if scenes and method != "same-place" else []
        restored = list(run.watcher.follow(restoring))
    drafts = list(restored)
    if scenes and trying:
        with run.stage("match"):
            tried = [list(candidates) for candidates in trying]
            chosen = _donors_without_the_object(run, scenes.store, tried, shots, checker)
        with run.stage("composite"):
            underlay = own().fills if run.recipe.collar else ()
            drafts += run.watcher.follow(scene_drafts(run, scenes.store, chosen, underlay))
    if refused := checker.with_object:
        return drafts, f"{min(refused)} still shows what was removed, so it was not used"
    if named and not restored:
        return drafts, "no named photo shows the same place around this hole"
    return drafts, ""


def _donors_without_the_object(
    run: Run,
    store: Store,
    tried: list[list[Candidate]],
    checked: Iterable[Shot],
    checker: PlaceChecker,
) -> list[list[Candidate]]:
    """Choose each part's donors. Only those need a check, and only a refusal lets another in."""
    seen = {shot.facts["id"] for shot in checked}
    while True:
        chosen = [best_of(run, candidates, checker.with_object) for candidates in tried]
        photos = dict.fromkeys(each.match.photo for candidates in chosen for each in candidates)
        shots = [shot for shot in _shots_of(store, photos) if shot.facts["id"] not in seen]
        if not shots or run.settings.preset:
            return chosen
        seen |= {shot.facts["id"] for shot in shots}
        list(checker.start(shots))


def _shots_of(store: Store, photos: Iterable[Photo]) -> list[Shot]:
    return [Shot(each.source, partial(load_copy, store, each), facts_of(each)) for each in photos]


def _whole(srgb: Bytes, least: Shape) -> Bytes:
    return srgb
