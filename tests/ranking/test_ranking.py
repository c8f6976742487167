"""What the ranking sees in a completion, and what it then says of it."""

import json
from functools import partial

import cv2
import numpy as np

import scenefill
from scenefill.arrays import Box
from scenefill.images.changes import Change
from scenefill.methods.scene.lettering import lettering_in
from scenefill.query.query import load_query
from scenefill.query.results import Draft, Fill
from scenefill.query.workers import InThisThread
from scenefill.ranking.candidates import Candidates
from scenefill.ranking.model import is_convincing, terms_of
from scenefill.settings import Inputs, Settings
from tests.pictures import box_hole, landscape, noise, periodic, save

HOLE = Box(70, 110, 120, 170)


def meadow():
    return noise((160, 240, 3), blur=1) // 4 + np.uint8((40, 110, 30))


def judged(picture, *fills):
    """Return the draft and the features of each of these pictures as a fill of the hole."""
    hole = np.zeros(picture.shape[:2], bool)
    hole[HOLE.slices] = True
    query = load_query(Inputs(picture, hole), Settings(grow=0), print)
    changes = [partial(Change, HOLE, hole[HOLE.slices], fill[HOLE.slices]) for fill in fills]
    drafts = [Draft("patchmatch", (Fill(change, change()),)) for change in changes]
    candidates = Candidates(query, InThisThread())
    candidates.add(*drafts)
    return list(zip(drafts, candidates.features(), strict=True))


def test_the_truth_beats_a_smudge_and_a_foreign_texture_and_alone_convinces():
    truth = meadow()
    results = judged(truth, truth, cv2.GaussianBlur(truth, (0, 0), 6), periodic(truth.shape[:2]))
    assert np.argmin([sum(terms_of(features).values()) for _, features in results]) == 0
    assert [is_convincing(*each) for each in results] == [True, False, False]


def test_a_bird_that_stands_there_twice_is_seen_though_it_is_beside_the_hole():
    truth, bird = meadow(), noise((16, 16, 3), 5, blur=1.5)
    truth[52:68, 130:146] = bird
    twice = truth.copy()
    twice[84:100, 130:146] = bird
    (_, once), (_, copied) = judged(truth, truth, twice)
    assert copied.signals["repetition"][0] > once.signals["repetition"][0] + 0.2


def test_every_result_is_judged_and_the_page_folds_the_doubtful(database, query, tmp_path):
    results = scenefill.complete(query[0], box=(30, 30, 130, 90), db=database, out=tmp_path)
    records = json.loads((tmp_path / "query/results.json").read_text())["results"]
    assert [each["convincing"] for each in records] == [each.convincing for each in results]
    assert len(records) == 20 and not records[0]["folded"]
    assert all(each["convincing"] or each["folded"] for each in records[1:])
    shown, folded = (tmp_path / "query/index.html").read_text().split("<details>")
    for each in records:
        assert f'href="{each["file"]}"' in (folded if each["folded"] else shown)


def test_when_none_convinces_the_reason_says_what_would_help(tmp_path):
    picture = np.hstack([periodic((150, 100)), landscape(1, (150, 100))])
    results = scenefill.complete(picture, box=(8, 8, 184, 142), out=tmp_path)
    reason = json.loads((tmp_path / "array/results.json").read_text())["reason"]
    assert not any(each.convincing for each in results)
    assert "No result is likely to convince. Another shot of this place" in reason


def test_a_frame_is_found_on_all_four_sides():
    framed = landscape(4, (240, 320))
    cv2.rectangle(framed, (0, 0), (319, 239), (0, 0, 0), 16)
    marks = lettering_in(framed)
    assert all(side.mean() > 0.8 for side in (*marks[[0, -1]], *marks.T[[0, -1]]))
    assert not marks[3:-3, 3:-3].any()


def test_a_donor_with_a_caption_in_the_hole_is_passed_over(tmp_path):
    shape = (240, 320)
    marked, other = (
        landscape(4, shape),
        landscape(4, shape)[:, ::-1] // 2 + landscape(5, shape) // 2,
    )
    query, hole = marked + np.uint8(6), box_hole(shape, 0.1, 0, 0.35, 0.6)
    cv2.putText(marked, "Photo by A. Stranger", (15, 58), 0, 0.5, (20, 20, 20), 1, cv2.LINE_AA)
    save(tmp_path / "in/marked.png", marked)
    save(tmp_path / "in/other.png", other)
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    options = {"db": tmp_path / "db", "method": "scene", "out": tmp_path}
    results = scenefill.complete(query * ~hole[..., None], hole, **options)
    records = json.loads((tmp_path / "array/results.json").read_text())["results"]
    flags = {each["source"][-9:]: each["donor"]["match"]["lettering"] for each in records}
    assert flags == {"arked.png": 1, "other.png": 0}
    assert results[0].source.endswith("other.png") and not results[1].convincing
