import numpy as np
import pytest
from scipy import fft

from scenefill.images.formats.reading import read_picture
from scenefill.images.resizing import resize
from scenefill.index.descriptors import gist
from scenefill.index.descriptors.table import GIST
from tests.pictures import box_hole, landscape, noise


def cells(vector):
    return vector.reshape(16, 33).astype(float)


def test_windowed_filters_equal_whole_ones():
    grey = noise((128, 128), blur=0.8).astype(np.float32)
    grey[:64, :40] = 100
    spectrum = fft.fft2(np.pad(gist._even_contrast(grey), 16, mode="symmetric"))
    rows, columns = np.meshgrid(fft.fftfreq(160), fft.fftfreq(160), indexing="ij")
    for frequency, maps in zip(gist.FREQUENCIES, gist.edge_energy(grey), strict=True):
        for orientation, fast in enumerate(maps):
            turn = np.angle((columns + 1j * rows) * np.exp(-1j * orientation * np.pi / 6))
            gain = np.exp(-((np.hypot(rows, columns) / frequency - 1) ** 2 + turn**2) / 2 / 0.38**2)
            gain[0, 0] = 0
            slow = np.abs(fft.ifft2(spectrum * gain))[16:-16, 16:-16].astype(np.float32)
            assert np.abs(resize(fast, (4, 4)) - resize(slow, (4, 4))).max() < 0.08 * slow.mean()


@pytest.mark.parametrize(("scale", "orientation"), [(0, 0), (1, 3), (2, 1), (3, 5), (4, 2)])
def test_a_grating_excites_its_own_filter(scale, orientation):
    rows, columns = np.indices((128, 128))
    angle = orientation * np.pi / 6
    phase = 2 * np.pi * gist.FREQUENCIES[scale] * (rows * np.sin(angle) + columns * np.cos(angle))
    grating = np.repeat((128 + 40 * np.sin(phase))[..., None], 3, axis=2).astype(np.uint8)
    assert cells(GIST.describe(grating))[5, :30].argmax() == 6 * scale + orientation


def test_a_flat_picture_has_colour_and_no_gist():
    described = cells(GIST.describe(np.full((40, 60, 3), 255, np.uint8)))
    assert (described[:, :30] == 0).all() and (described[:, 30:] == (180, 128, 128)).all()


def test_cells_weigh_by_their_known_share_and_ignore_the_hole():
    picture = landscape(1, (256, 256))
    hole = box_hole(picture.shape, 0, 0, 0.25, 0.375)
    query = GIST.probe(picture, hole)
    assert query.weights.tolist() == [0, 512] + [1024] * 14
    picture[hole] = (255, 0, 255)
    assert (GIST.probe(picture, hole).vector == query.vector).all()


def test_real_scenes_are_classified_and_gist_counts_twice(shared):
    paths = sorted((shared / "photos/oliva8").glob("*/*.jpg"))
    classes = np.array([path.parent.name for path in paths])
    vectors = np.array([GIST.describe(read_picture(path).colour) for path in paths], float)
    norms = (vectors**2).sum(axis=1)
    distances = norms[:, None] + norms - 2 * vectors @ vectors.T
    np.fill_diagonal(distances, np.inf)
    assert (classes[distances.argmin(axis=1)] == classes).mean() >= 0.7
    spread = vectors.var(axis=0).reshape(16, 33)
    assert 1.5 < spread[:, :30].sum() / spread[:, 30:].sum() < 3
