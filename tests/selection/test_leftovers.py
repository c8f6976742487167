"""What belongs to a removed thing goes with it, but only when that is asked for."""

from types import SimpleNamespace

import cv2
import numpy as np
import pytest

import scenefill
from scenefill.arrays import Box
from scenefill.examples import CAMPUS, FREE_PHOTOS
from scenefill.images.parts import Part
from scenefill.images.picture import picture_from
from scenefill.selection import objects
from scenefill.selection.detection import Detection
from scenefill.selection.leftovers import with_leftovers
from tests.pictures import load, noise, png, with_a_real_man, with_a_shadow
from tests.services import serving

pytestmark = pytest.mark.usefixtures("dinov2")


def hole_for(photo, mask, out, **options):
    scenefill.complete(photo, mask, method="patchmatch", out=out, leftovers=True, **options)
    return load(out / "array/mask.png") > 0


@pytest.mark.parametrize("no_models", [False, True])
def test_a_shadow_goes_and_a_dark_patch_further_off_stays(tmp_path, caplog, no_models):
    photo, man, shadow = with_a_shadow(load(CAMPUS))
    photo[60:90, 30:70] //= 2
    hole = hole_for(photo, man, tmp_path, no_models=no_models)
    assert hole[man].all() and hole[shadow].mean() > 0.95 and not hole[60:90, 30:70].any()
    assert hole.sum() < 2 * (man | shadow).sum()
    assert len(caplog.records) == 1 and "no bag or rider" in caplog.text


def test_a_mask_alone_changes_nothing_outside_it(tmp_path):
    photo, man, _ = with_a_shadow(load(CAMPUS))
    best = scenefill.complete(photo, man, grow=0, out=tmp_path)[0]
    assert np.array_equal(best.image[~man], photo[~man])
    assert not (tmp_path / "array/mask.png").exists()


def test_where_nothing_is_left_over_the_mask_stays_as_it_is(tmp_path):
    gravel = load(FREE_PHOTOS / "gravel.png")[:300, :400, None].repeat(3, axis=2) // 4 + 128
    photo, man = with_a_real_man(gravel, load(CAMPUS), 200, 150)
    assert np.array_equal(hole_for(photo, man, tmp_path), man)


@pytest.mark.parametrize(
    "box", [(0, 0, 1, 1), (0, 0, 400, 2), (3, 3, 394, 297), (380, 280, 20, 20)]
)
def test_any_box_can_have_its_leftovers_taken(tmp_path, box):
    photo, *_ = with_a_shadow(load(CAMPUS))
    assert hole_for(photo, None, tmp_path, box=box, grow=0)[box[1], box[0]]


@pytest.fixture
def street(monkeypatch):
    """A rider with a bag on a bicycle, and a passer-by, as the two large models would see them."""
    places = {
        "rider": (1, Box(40, 100, 140, 130)),
        "bag": (31, Box(60, 130, 90, 150)),
        "bicycle": (2, Box(100, 70, 170, 160)),
        "passer-by": (1, Box(40, 200, 170, 230)),
    }
    detections = [Detection(label, 1.0, box) for label, box in places.values()]
    monkeypatch.setattr(objects, "objects_in", lambda _: detections)
    monkeypatch.setattr(objects, "things_in", lambda srgb: np.zeros(srgb.shape))

    class Boxes:
        def __init__(self, srgb):
            self.whole = Box(0, 0, *srgb.shape[:2])

        def masks(self, box):
            inside = Part(box, np.ones(box.shape, bool)).within(self.whole)
            return SimpleNamespace(best=inside - 0.5)

    monkeypatch.setattr(objects, "Segmenter", Boxes)
    picture = picture_from(np.full((200, 300, 3), 150, np.uint8))
    return picture, {name: box for name, (_, box) in places.items()}


@pytest.mark.parametrize(
    ("marked", "going"), [("rider", ["rider", "bag"]), ("bicycle", ["rider", "bag", "bicycle"])]
)
def test_a_bag_goes_with_its_bearer_and_a_rider_with_the_bicycle(street, marked, going):
    picture, boxes = street
    hole = np.zeros(picture.shape, bool)
    hole[boxes[marked].slices] = True
    hole = with_leftovers(picture, hole, objects.Objects(picture))
    assert [name for name, box in boxes.items() if hole[box.slices].mean() > 0.9] == going


def test_the_service_takes_them_and_shows_the_hole(tmp_path):
    photo, man, shadow = with_a_shadow(load(CAMPUS))
    with serving(tmp_path / "data") as client:
        job = client.quick_job(files={"image": png(photo), "mask": png(man)}, leftovers=True)
        assert (client.pixels(f"/api/jobs/{job['id']}/mask")[shadow] > 0).mean() > 0.95
        assert (
            client.pixels(f"/api/jobs/{job['id']}/results/1")[shadow].mean()
            > 1.3 * photo[shadow].mean()
        )


@pytest.mark.slow
def test_a_click_takes_them_unless_it_is_told_not_to(tmp_path, large_models):
    # His shadow has his shape here, since the detector takes an oval one for a surfboard.
    ground = noise((300, 400, 3), blur=0.8) // 8 + np.uint8((170, 165, 150))
    photo, man = with_a_real_man(ground, load(CAMPUS), 200, 150)
    falling = np.array([(1, -0.8, 160), (0, -0.3, 256)])
    shadow = (cv2.warpAffine(man.view(np.uint8), falling, (400, 300)) > 0) & ~man
    photo[shadow] //= 2
    for leftovers in (None, False):
        options = {"clicks": [(200, 140)], "leftovers": leftovers, "method": "patchmatch"}
        scenefill.complete(photo, out=tmp_path, **options)
        share = (load(tmp_path / "array/mask.png")[shadow] > 0).mean()
        assert share > 0.95 if leftovers is None else share < 0.5
