"""The layout of a hole, a fill that follows it, and a draft."""

import cv2
import numpy as np
import pytest

import scenefill
from benchmarks.holes import scribbles
from scenefill.methods.layout.completion import fill_by_layout
from scenefill.methods.layout.synthesis import fill_to_layout
from scenefill.models.layout import CELLS, Layout, layout_of, predicted
from scenefill.patches.crop import Crop
from tests.pictures import box_hole, rms, save, two_textures


def crop_of(picture, hole, **more):
    return Crop(picture * ~hole[..., None], hole, ~hole, ~hole, **more)


def horizon_in(picture):
    """The row at which the sky ends, on the right of `two_textures`."""
    return (picture[:, 160:, 2] > 150).sum(axis=0).mean()


def sky_over_rocks(rng):
    """Return the picture, and the same without grain."""
    down, across = np.indices((384, 512))[..., None] / 384
    smooth = (60, 110, 200) + down * (150, 110, 45) + across * (20, 12, 0)
    rocks = cv2.resize(rng.uniform(20, 150, (22, 128)), (512, 84))[..., None] * (1, 0.8, 0.6)
    smooth[300:] = rocks
    return (smooth + rng.normal(0, 2, smooth.shape)).clip(0, 255).astype(np.uint8), smooth


@pytest.mark.parametrize("seed", range(3))
def test_a_sky_with_four_fifths_cut_away_stays_a_smooth_gradient(seed):
    picture, smooth = sky_over_rocks(rng := np.random.default_rng(seed))
    hole = np.zeros(picture.shape[:2], bool)
    hole[:270] = scribbles((270, 512), 0.8, rng)
    [best] = scenefill.complete(picture, hole, method="layout", grow=0)
    error = (best.image - smooth)[:270]
    blotches = cv2.GaussianBlur(error, (0, 0), 2) - cv2.GaussianBlur(error, (0, 0), 12)
    assert np.abs(blotches).max() < 6
    assert rms(error[hole[:270]], 0) < 3
    grain = error - cv2.GaussianBlur(error, (0, 0), 2)
    assert grain[hole[:270]].std() == pytest.approx(2, rel=0.25)


def test_the_network_carries_a_horizon_through_a_hole_and_doubts_its_middle_most():
    picture = two_textures(80)
    hole, (truth, _) = box_hole(picture.shape, 0.1, 0.3, 0.9, 0.7), layout_of(picture)
    cells, known = layout_of(picture * ~hole[..., None], ~hole)
    layout = predicted(cells, known)
    assert (layout.cells[known] == cells[known]).all()
    assert np.abs(layout.cells - truth)[~known, :3].mean() < 6
    assert 0 < layout.doubt[12, 20] < layout.doubt[12, 32]


def test_a_layout_does_not_depend_on_what_the_hole_holds():
    picture = two_textures(80)
    hole = box_hole(picture.shape)
    first, second = (layout_of(np.where(hole[..., None], n, picture), ~hole)[0] for n in (0, 255))
    assert (first == second).all()


@pytest.mark.parametrize("horizon", [50, 110])
def test_a_fill_follows_its_layout_with_the_photos_own_pixels(horizon):
    picture, wanted = two_textures(80), two_textures(horizon)
    hole = box_hole(picture.shape, 0, 0.4, 1, 1)
    wanted[~hole] = picture[~hole]
    layout = Layout(layout_of(wanted)[0].astype(np.float32), np.full((CELLS, CELLS), 12.0))
    filled = fill_to_layout(crop_of(picture, hole), layout, np.random.default_rng(0)).colour
    assert (filled[~hole] == picture[~hole]).all()
    assert horizon_in(filled) == pytest.approx(horizon, abs=6)
    assert filled[-25:, 160:, 1].std() > 0.6 * picture[-25:, :, 1].std()


def test_a_layout_leans_to_a_scene():
    picture = two_textures(80)
    hole = box_hole(picture.shape, 0, 0.4, 1, 1)
    hill = np.where(hole[..., None], two_textures(20), picture)
    alone, leaning = (
        fill_by_layout(crop_of(picture, hole, scene=each), np.random.default_rng(0)).colour
        for each in (None, hill)
    )
    assert horizon_in(leaning) < horizon_in(alone) - 10


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_small_squeezed_draft_in_other_colours_is_redrawn_with_the_photos_detail(dtype):
    picture, wanted = two_textures(80), two_textures(110)
    hole, scale = box_hole(picture.shape, 0, 0.4, 1, 1), np.iinfo(dtype).max // 255
    wanted[~hole] = picture[~hole]
    draft = cv2.subtract(cv2.resize(wanted, (48, 48), interpolation=cv2.INTER_AREA), (12, 12, 12))
    [best] = scenefill.complete(picture.astype(dtype) * scale, hole, draft=draft, grow=0)
    filled = best.image // scale
    assert best.method == "layout" and (filled[~hole] == picture[~hole]).all()
    assert horizon_in(filled) == pytest.approx(110, abs=6)
    assert filled[:30, 160:].mean() == pytest.approx(wanted[:30, 160:].mean(), abs=4)
    assert filled[-25:, 160:, 1].std() > 0.6 * picture[-25:, :, 1].std()


def test_a_folder_of_drafts_is_paired_by_name(run, tmp_path):
    picture = two_textures(80)
    hole = box_hole(picture.shape, 0, 0.4, 1, 1)
    for name, horizon in (("high", 50), ("low", 110)):
        save(tmp_path / f"photos/{name}.png", picture)
        save(
            tmp_path / f"drafts/{name}.jpg",
            np.where(hole[..., None], two_textures(horizon), picture),
        )
    mask = save(tmp_path / "mask.png", hole)
    run(
        "complete", "photos", "--mask", mask, "--draft", "drafts", "--export", "done", "--no-models"
    )
    found = [horizon_in(cv2.imread(tmp_path / f"done/{n}.png")[..., ::-1]) for n in ("high", "low")]
    assert found == pytest.approx([50, 110], abs=6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draft": 255 - two_textures(80)}, "the draft: does not show the picture around the hole"),
        (
            {"draft": two_textures(80), "method": "offsets"},
            "--draft is for --method layout or auto",
        ),
        (
            {"draft": two_textures(80), "donors": [two_textures(80)]},
            "no --sample, --guide or --draft",
        ),
        ({"draft": "lost.png"}, "lost.png"),
    ],
)
def test_a_draft_that_cannot_be_followed_is_refused(options, message):
    picture = two_textures(80)
    with pytest.raises(scenefill.ScenefillError, match=message):
        scenefill.complete(picture, box_hole(picture.shape), **options)
