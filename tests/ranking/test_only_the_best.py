"""With one result wanted, `auto` leaves out work, and gives the same first result."""

from unittest import mock

import numpy as np
import pytest

import scenefill
from scenefill import pipeline
from scenefill.methods import own_fills
from scenefill.methods.scene import completion as scene
from tests.commands import run_here
from tests.pictures import box_hole, crowded_place, landscape, load


def watching(module, name):
    return mock.patch.object(module, name, wraps=getattr(module, name))


def test_a_restored_background_needs_no_other_fill():
    photo, shot, _, (figure, _) = crowded_place()
    with watching(own_fills, "attempts_for") as planning:
        [only] = scenefill.complete(photo, figure, donors=[shot], top=1)
        assert not planning.called
        first, *_ = scenefill.complete(photo, figure, donors=[shot], top=2)
        assert planning.called
    assert only.method == "same-place" and np.array_equal(only.image, first.image)


@pytest.mark.parametrize(("limit", "is_tried"), [(0, False), (1e9, True)])
def test_scenes_are_placed_only_if_one_is_near(database, monkeypatch, limit, is_tried):
    monkeypatch.setattr(scene, "_PROMISING", limit)
    with watching(scene, "align_and_cut") as placing:
        assert scenefill.complete(landscape(100), box_hole((150, 200)), db=database, top=1)
    assert placing.called == is_tried


def test_an_export_makes_one_result_and_that_is_the_first_of_twenty(db, query, tmp_path):
    with watching(pipeline, "rank") as ranking:
        line = f"scenefill complete {query[0]} --mask {query[1]} --db {db}"
        run_here(f"{line} --export {tmp_path}/done")
    assert ranking.call_args.args[0].top == 1
    first, *_ = scenefill.complete(*query, db=db)
    assert np.array_equal(load(tmp_path / "done/query.png"), first.image)
