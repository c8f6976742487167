import numpy as np
import pytest

from scenefill.images.colour import to_lab
from scenefill.images.parts import split_hole
from scenefill.images.picture import picture_from
from scenefill.images.resizing import resize, scaled
from scenefill.index.descriptors.place import look_at
from scenefill.index.descriptors.summary import Summary
from scenefill.methods.same_place import keypoints
from scenefill.methods.scene.cells import cell_distances
from scenefill.methods.scene.placement import ContextMatcher, refine, texture_of
from scenefill.methods.scene.seam import find_seam
from scenefill.query.context import COARSE_SIZE, context_of, working_copy
from tests.pictures import box_hole, landscape, noise, periodic


def contexts(picture, hole):
    working = working_copy(picture_from(picture), hole)
    [part] = split_hole(working.hole, 0, 1)
    return context_of(working, part, COARSE_SIZE), context_of(working, part)


def test_fft_errors_equal_plain_sums():
    context, _ = contexts(noise((40, 50, 3)), box_hole((40, 50)))
    donor, query = to_lab(noise((33, 41, 3), 1)), to_lab(context.srgb)
    errors = ContextMatcher(context).errors(donor)
    height, width = context.box.shape
    assert errors.shape == (34 - height, 42 - width)
    for (y, x), error in np.ndenumerate(errors):
        squares = ((donor[y : y + height, x : x + width] - query) ** 2).sum(axis=2)
        assert error == pytest.approx(np.average(squares, weights=context.weight), rel=1e-3)


@pytest.mark.parametrize(("scale", "top", "left"), [(1.0, -21, 35), (0.9, 50, 13), (0.81, 83, 62)])
def test_a_planted_placement_is_recovered(scale, top, left):
    query, donor = noise((600, 800, 3), 1, 4), noise((600, 800, 3), 2, 4)
    planted = resize(donor, scaled(donor.shape, scale))
    query[150:480, 200:600] = planted[150 - top : 480 - top, 200 - left : 600 - left]
    coarse, fine = contexts(query, box_hole(query.shape, 0.4, 0.4, 0.6, 0.6))
    placement = refine(fine, donor, ContextMatcher(coarse).place(donor)[0], COARSE_SIZE)
    box = placement.box_in(query.shape)
    assert placement.scale == scale
    assert (
        np.abs(np.subtract(box, (top, left, top + len(planted), left + planted.shape[1]))).max()
        <= 1
    )


def test_of_two_equal_places_the_nearer_wins():
    query = np.tile(noise((120, 40, 3)), (1, 4, 1))
    coarse, _ = contexts(query, box_hole(query.shape, 0.4, 0.45, 0.6, 0.55))
    placement, _ = ContextMatcher(coarse).place(np.roll(query, 5, axis=1) // 8 * 8)
    assert placement.box_in(query.shape)[:2] == (0, -5)


@pytest.mark.parametrize("shape", [(20, 20), (40, 600), (600, 40), (1024, 768)])
def test_any_donor_can_cover_a_hole_across_the_whole_picture(shape):
    coarse, _ = contexts(noise((300, 400, 3)), box_hole((300, 400), 0.1, 0, 1, 1))
    box = ContextMatcher(coarse).place(noise((*shape, 3), 1))[0].box_in(coarse.frame)
    assert box.padded(0, coarse.frame)[1:] == coarse.box[1:] and box.top <= coarse.box.top


def test_texture_sees_grain_and_not_a_single_edge():
    picture = np.zeros((40, 80, 3), np.uint8)
    picture[:, 15:] = 200
    picture[:, 50:] = noise((40, 30, 3), blur=0.6)
    texture = texture_of(picture)
    assert texture[:, :40].max() == 0 and texture[:, 55:].mean() > 5


def test_the_seam_goes_where_the_difference_is_constant():
    query = noise((400, 400, 3), 1) // 2
    _, context = contexts(query, box_hole(query.shape, 0.4, 0.4, 0.6, 0.6))
    donor = noise(context.srgb.shape, 2)
    moat = (context.distance > 12) & (context.distance < 18)
    donor[moat] = context.srgb[moat] + 30
    region, _ = find_seam(context, donor)
    assert region[context.distance <= 12].all() and not region[context.distance >= 18].any()


def test_the_seam_hugs_the_hole_when_nothing_is_gained():
    query = noise((400, 400, 3), 1)
    _, context = contexts(query, box_hole(query.shape))
    region, _ = find_seam(context, context.srgb)
    assert region[context.hole].all() and not region[context.distance > 2].any()


def test_the_two_nearest_descriptors_by_bits_are_the_plain_ones():
    query, photo = np.random.default_rng(0).integers(0, 256, (2, 50, 32), np.uint8)
    distances = np.unpackbits(query[:, None] ^ photo, axis=2).sum(axis=2)
    nearest, best, second = keypoints._two_nearest_by_bits(query, photo)
    assert ((best, second) == np.sort(distances)[:, :2].T).all()
    assert (distances[np.arange(50), nearest] == best).all()


@pytest.fixture(params=["with the model", "without"])
def cells_of(request):
    if request.param == "without":
        return Summary.of
    request.getfixturevalue("dinov2")
    return lambda srgb: Summary.of(srgb, look_at(srgb))


def test_cells_tell_textures_of_one_colour_apart(cells_of):
    def scene(texture):
        return cells_of(np.ascontiguousarray(texture // 2 + 64))

    bricks = periodic(period=(8, 30))
    scenes = [scene(noise(bricks.shape, 3, 4.0)), scene(np.roll(bricks, 3, (0, 1)))]
    unlike, alike = cell_distances(scene(bricks), box_hole(bricks.shape), scenes)
    assert alike < unlike / 2


def test_cells_near_the_hole_count_most(cells_of):
    query, other = landscape(1), landscape(2)
    left, right = (
        np.hstack([query[:, :100], other[:, 100:]]),
        np.hstack([other[:, :100], query[:, 100:]]),
    )
    scenes = [cells_of(left), cells_of(right)]
    for side, nearest in ((0.1, 0), (0.75, 1)):
        hole = box_hole(query.shape, 0.4, side, 0.6, side + 0.15)
        assert cell_distances(cells_of(query), hole, scenes).argmin() == nearest
