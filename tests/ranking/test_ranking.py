"""What the ranking sees in a completion, and what it then says of it."""

import json
from dataclasses import replace
from functools import partial

import cv2
import numpy as np
import pytest

import scenefill
from scenefill.arrays import Box
from scenefill.examples import CAMPUS, FREE_PHOTOS
from scenefill.images.changes import Change
from scenefill.pipeline import complete_query, load
from scenefill.query.progress import Progress
from scenefill.query.results import Draft, Fill
from scenefill.query.run import Run
from scenefill.query.workers import InThisThread
from scenefill.ranking import scoring
from scenefill.ranking.candidates import Candidates
from scenefill.ranking.signals import origin_of
from scenefill.settings import Inputs, Settings
from tests import pictures
from tests.pictures import BIG_MAN, landscape, periodic

HOLE = Box(70, 110, 120, 170)


def query_of(picture, box=HOLE, **options):
    hole = np.zeros(picture.shape[:2], bool)
    hole[box.slices] = True
    return load(Inputs(picture, hole), Settings(grow=0, **options), Progress())


def judged(query, *fills):
    """Score each of these pictures as a fill of the hole."""
    changes = [partial(Change, HOLE, query.hole[HOLE.slices], fill[HOLE.slices]) for fill in fills]
    drafts = [Draft("patchmatch", (Fill(change, change()),)) for change in changes]
    candidates = Candidates(query, InThisThread())
    candidates.add(*drafts)
    run = Run(query, Settings(method="patchmatch"), InThisThread(), Progress(), None)
    scored = scoring.score_all(run, candidates)
    return [next(each for each in scored if each.draft is draft) for draft in drafts]


@pytest.mark.parametrize("no_models", [False, True])
def test_the_truth_beats_a_smudge_and_a_foreign_texture(dinov2, no_models):
    truth = pictures.load(FREE_PHOTOS / "gravel.png")[:160, :240, None].repeat(3, axis=2)
    fills = (truth, cv2.GaussianBlur(truth, (0, 0), 6), periodic(truth.shape[:2]))
    results = judged(query_of(truth, no_models=no_models), *fills)
    assert np.argmin([each.score for each in results]) == 0
    assert no_models or results[0].is_convincing
    assert not (results[1].is_convincing or results[2].is_convincing)
    assert all(("artifice" in each.terms) != no_models for each in results)


def test_copying_is_measured_from_the_offsets_and_the_map(dinov2):
    query = query_of(pictures.load(CAMPUS), Box(270, 650, 340, 690))
    here = np.argwhere(query.hole)[::40]

    def signals(sources):
        fill = Fill(None, None, copies=np.hstack([here, sources]))
        return origin_of(query, Draft("offsets", (fill,)))

    beside = np.add(here, (0, 45))
    from_the_man = np.where(np.arange(len(here))[:, None] % 2, BIG_MAN[::-1], beside)
    assert signals(beside)["repetition"] == signals(beside)["perspective"] == 0
    assert signals(from_the_man)["repetition"] == pytest.approx(0.5**0.5)
    assert signals(np.add(here, (53, 45)))["perspective"] == pytest.approx(1, abs=0.01)


def test_only_the_finalists_are_looked_at_and_they_come_first(database, query, tmp_path):
    results = scenefill.complete(query[0], box=(30, 30, 130, 90), db=database, out=tmp_path)
    records = json.loads((tmp_path / "query/results.json").read_text())["results"]
    assert [each["convincing"] for each in records] == [each.convincing for each in results]
    assert len(records) == 20 and not records[0]["folded"]
    assert all(each["convincing"] or each["folded"] for each in records[1:])
    assert all(each.score == pytest.approx(sum(each.terms.values())) for each in results)
    are_seen = ["artifice" in each.terms for each in results if "stranger" not in each.terms]
    assert 5 < sum(are_seen) <= 8 and are_seen == sorted(are_seen, reverse=True)
    assert not any(each.convincing for each in results if "no finalist" in each.terms)
    shown, folded = (tmp_path / "query/index.html").read_text().split("<details>")
    for each in records:
        assert f'href="{each["file"]}"' in (folded if each["folded"] else shown)


def test_a_retouched_fill_is_kept_only_if_it_looks_better(dinov2, monkeypatch):
    truth = pictures.load(FREE_PHOTOS / "coffee.png")[20:340:2, 60:540:2].copy()
    query = query_of(truth)

    def first_with(pixels):
        change = Change(HOLE, query.hole[HOLE.slices], pixels[HOLE.slices])
        fills = (Fill(lambda: change, change),)
        monkeypatch.setattr(
            scoring, "retouched", lambda _, draft, __: [replace(draft, fills=fills)]
        )
        return complete_query(query, Settings()).results[0].draft.fills is fills

    assert first_with(truth) and not first_with(pictures.noise(truth.shape, 0, 1).astype(np.uint8))


def test_when_none_convinces_the_reason_says_what_would_help(tmp_path):
    picture = np.hstack([periodic((150, 100)), landscape(1, (150, 100))])
    results = scenefill.complete(picture, box=(8, 8, 184, 142), out=tmp_path)
    reason = json.loads((tmp_path / "array/results.json").read_text())["reason"]
    assert not any(each.convincing for each in results)
    assert "No result is likely to convince. Another shot of this place" in reason


def test_in_a_ring_of_people_the_reason_says_to_remove_them_too(dinov2):
    campus = pictures.load(CAMPUS)
    man = cv2.resize(campus[252:358, 600:642], None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC)
    crowd = np.hstack([man[:, 15:105], man[::-1, 25:95], man[:, 105:15:-1], man[:, 35:95]])
    ranking = complete_query(query_of(crowd, Box(30, 60, 270, 250)), Settings())
    assert ranking.query.is_ringed and "Remove its neighbours too" in ranking.reason
