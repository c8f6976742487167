"""A scene brings no person, lettering or frame into the hole while there is another to be had."""

import json

import cv2
import numpy as np
import pytest

import scenefill
from scenefill.arrays import Box
from scenefill.examples import CAMPUS, FREE_PHOTOS
from scenefill.methods.scene.strangers import frame_of, has_stranger
from tests.pictures import box_hole, landscape, load, save

SHAPE = (240, 320)


def test_a_frame_is_found_on_all_four_sides_but_a_plain_sky_is_none():
    framed = landscape(4, SHAPE)
    assert not frame_of(framed).any()
    framed[:20] = (90, 140, 220)
    assert not frame_of(framed).any()
    cv2.rectangle(framed, (0, 0), (319, 239), (0, 0, 0), 16)
    marks = frame_of(framed)
    assert marks[[8, -8]].all() and marks[:, [8, -8]].all() and not marks[14:-14, 14:-14].any()


@pytest.mark.parametrize(
    ("kind", "cells", "is_found"),
    [
        (0, np.s_[8, 8], True),
        (0, np.s_[2, 2], False),
        (1, np.s_[8, 8], False),
        (1, np.s_[8:10, 8:10], True),
    ],
)
def test_the_stored_map_tells_of_people_and_near_vehicles_in_the_hole(kind, cells, is_found):
    things, whole = np.zeros((18, 18, 3), np.uint8), Box(0, 0, 90, 90)
    things[..., kind][cells] = 250
    assert has_stranger(things, whole, whole, box_hole((90, 90), 0.3, 0.3, 0.7, 0.7)) == is_found


def with_a_caption(picture):
    for text, row in (("Photo by", 100), ("A. Stranger", 135)):
        cv2.putText(picture, text, (100, row), 0, 0.7, (255, 255, 255), 2, cv2.LINE_AA)


def with_a_man(picture):
    picture[62:168, 135:185] = load(CAMPUS)[252:358, 596:646]


@pytest.mark.parametrize(
    ("mark", "term"), [(with_a_caption, "lettering"), (with_a_man, "stranger")]
)
def test_a_marked_donor_is_passed_over_though_it_fits_best(dinov2, tmp_path, mark, term):
    grass = load(FREE_PHOTOS / "grass.png")[..., None] // np.uint8((3, 2, 4))
    query, hole = grass[:240, :320], box_hole(SHAPE, 0.2, 0.25, 0.75, 0.75)
    mark(marked := query.copy())
    save(tmp_path / "in/marked.png", marked)
    save(tmp_path / "in/other.png", grass[-240:, -320:])
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    options = {"db": tmp_path / "db", "method": "scene", "out": tmp_path}
    clean, passed_over = scenefill.complete(query * ~hole[..., None], hole, **options)
    assert clean.source.endswith("other.png") and term not in clean.terms
    assert term in passed_over.terms and not passed_over.convincing
    records = json.loads((tmp_path / "array/results.json").read_text())["results"]
    assert [each["donor"]["match"]["lettering"] for each in records] == [0, term == "lettering"]
