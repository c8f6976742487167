import numpy as np
import pytest

from scenefill.blend import seams
from scenefill.blend.cut import NEIGHBOURS
from tests.pictures import box_hole, noise


@pytest.mark.parametrize("pixels_at_once", [10**6, 8000])
@pytest.mark.parametrize("box", [(0.1, 0.1, 0.9, 0.8), (0.1, 0, 1, 1)])
def test_pieces_that_are_off_in_colour_are_restored(monkeypatch, pixels_at_once, box):
    monkeypatch.setattr(seams, "PIXELS_AT_ONCE", pixels_at_once)
    truth, region = noise((301, 203, 3)) // 2 + 64, box_hole((301, 203), *box)
    pieces = noise((301, 203), 1, 20) // 52
    error = np.random.default_rng(0).integers(-40, 40, (5, 3))[pieces] * region[..., None]
    patchwork = (truth + error).astype(np.uint8)
    steps = [error[second] - error[first] for first, second in NEIGHBOURS]
    down, right = (seams.Steps(np.argwhere(s.any(axis=2)), s[s.any(axis=2)]) for s in steps)
    seams.close_seams(patchwork, region, down, right)
    assert np.abs(patchwork.astype(int) - truth).max() <= (0 if pixels_at_once > region.size else 2)
