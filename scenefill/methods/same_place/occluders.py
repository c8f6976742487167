"""Finding what stands in front of the background in another shot, whatever it is.

Outside the hole, that is whatever differs from the query. Where such a thing crosses the hole's
outline, a graph cut follows it inside by its colours and its edges (Boykov and Jolly 2001).
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from scenefill.arrays import Bytes, Floats, Ints, Mask
from scenefill.blend.cut import min_cut
from scenefill.images.colour import to_lab
from scenefill.images.parts import joined_to
from scenefill.images.regions import blur_known, dilate, grow, without_gaps
from scenefill.images.resizing import reduce_hole, resize, resize_mask, scaled
from scenefill.query.context import Context

_SIZE = 384  # px: the whole query's longer side, at which occluders are looked for
_LEAST_DIFFERENCE, _USUAL_DIFFERENCES = 10.0, 3.0  # in L*a*b*, and in medians
_BIN, _BINS = (8, 6, 6), (8, 13, 28, 28)  # of the histogram of height, L*, a* and b*
_OTHER_HEIGHTS = 0.03  # how much a colour counts that is seen only at other heights
_ANY_COLOUR = 3e-4  # the share of a bin in an object whose colours are not known
_UNSEEN = 2e-5  # the share of a bin in which no pixel was seen
_DOUBT = 0.7  # in log odds, against a pixel's being part of an occluder
_SMOOTHNESS, _EDGE = 3.0, 8.0  # log odds for a cut through flat colour; an edge in L*a*b*
_GAP = 6  # px at that size
_MARGIN = 0.008  # of the query's longer side, for soft edges and small errors


class Palette:
    """How common each colour is among some pixels, at about each height of the picture."""

    def __init__(self, lab: Floats, where: Mask) -> None:
        counts = np.bincount(self._bins(lab)[where], minlength=int(np.prod(_BINS))).reshape(_BINS)
        smooth = ndimage.gaussian_filter(counts.astype(np.float32), 0.7, truncate=3)
        smooth += _OTHER_HEIGHTS * smooth.mean(axis=0)
        self._shares = (smooth / (smooth.sum(axis=(1, 2, 3), keepdims=True) + 1e-6)).ravel()

    def share_of(self, lab: Floats) -> Floats:
        return self._shares[self._bins(lab)] + _UNSEEN

    def foreignness(self, lab: Floats) -> Floats:
        """Return 0 for a common colour, and up to 1 for one that was never seen."""
        return 2 * _UNSEEN / (self.share_of(lab) + _UNSEEN)

    @staticmethod
    def _bins(lab: Floats) -> Ints:
        height = np.arange(len(lab))[:, None] * _BINS[0] // len(lab)
        colour = (np.add(lab, (0, 84, 84)) // _BIN).astype(int)
        return np.ravel_multi_index((height, *np.moveaxis(colour, -1, 0)), _BINS, mode="clip")


def find_occluders(context: Context, views: Sequence[Bytes], covered: Mask, seen: Mask) -> Mask:
    """Return where the first view of a shot shows something that the query lacks where it is seen.

    The other views, one for each further plane, may explain a difference as parallax.
    """
    shape = scaled(context.hole.shape, min(_SIZE / max(context.frame), 1))
    hole, absent = reduce_hole(context.hole, shape), reduce_hole(~covered, shape)
    seen, nothing = ~reduce_hole(~seen, shape), np.zeros_like(context.hole)
    if not seen.any():
        return nothing
    query, *shots = (to_lab(resize(each, shape)) for each in (context.srgb, *views))
    differences = [np.linalg.norm(blur_known(each - query, seen, 1), axis=2) for each in shots]
    difference, shot = np.min(differences, axis=0), shots[0]
    least = max(_LEAST_DIFFERENCE, _USUAL_DIFFERENCES * float(np.median(difference[seen])))
    differs = seen & (difference > least)
    agrees = seen & ~dilate(differs, 1)
    seeds = _crossing(dilate(~dilate(~differs & seen, 1) & seen, 1) & differs, hole)
    usual = Palette(query, agrees)
    seeds = _foreign_to_the_shot(seeds, usual.share_of(shot), usual.share_of(query))
    if not seeds.any():
        return nothing
    as_seeds, as_query = Palette(shot, seeds).share_of(shot), Palette(query, ~hole).share_of(shot)
    down, right = (
        _SMOOTHNESS * np.exp(-np.square(np.diff(shot, axis=axis) / _EDGE).sum(axis=2))
        for axis in (0, 1)
    )
    region, _ = min_cut(
        edge_cost=(down, right),
        pixel_cost=(np.log((as_query + _ANY_COLOUR) / as_seeds) + _DOUBT).clip(-2, 2),
        inside=seeds,
        outside=agrees | absent,
    )
    # A thin line may cut the parts of one thing off from each other.
    region = joined_to(seeds, region, 1)
    # Close small gaps, as where a stripe is like the ground.
    region |= ~dilate(~dilate(region, _GAP), _GAP) & hole
    found = resize_mask(without_gaps(region), context.hole.shape)
    return grow(found, round(_MARGIN * max(context.frame))) if found.any() else nothing


def _crossing(differs: Mask, hole: Mask) -> Mask:
    """Return the patches that reach the hole."""
    return joined_to(dilate(hole, 2), differs)


def _foreign_to_the_shot(seeds: Mask, in_shot: Floats, in_query: Floats) -> Mask:
    """Leave out the patches where it is the query that has the stranger colours, as of a friend."""
    patches, count = ndimage.label(seeds)
    odds = ndimage.mean(np.log(in_shot / in_query), patches, np.arange(1, count + 1))
    return np.append(False, np.less(odds, _DOUBT))[patches]
