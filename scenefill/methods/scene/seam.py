"""The seam between a query and a donor (equations 1 and 2 of the paper)."""

import numpy as np

from scenefill.arrays import Bytes, Floats, Mask
from scenefill.blend.cut import min_cut
from scenefill.images.colour import to_lab
from scenefill.images.regions import dilate
from scenefill.images.resizing import cropped, resize_mask
from scenefill.query.context import WORKING_SIZE, Context, reach_in

REMOVAL_COST = 0.002
# For each known pixel, since the paper charges little for one near the hole.
_REMOVAL_PENALTY = np.float32(0.004)
_COLLAR = 0.08  # of the longer side: how far the seam may enter the hole
_COLLAR_SHARE = 0.6  # but no more than this of the hole's depth
_COLLAR_COST = np.float32(0.0002)  # for a pixel of the hole that the donor does not fill
_LENGTH_COST = np.float32(0.002)  # keeps the seam short where the pictures agree


def find_seam(
    context: Context,
    donor: Bytes,
    guess: Mask | None = None,
    slack: int = 0,
    *,
    removal_penalty: bool = False,
    collar: bool = False,
    keep_known: bool = False,
) -> tuple[Mask, float]:
    """Return the pixels to take from the donor, and the cut's cost.

    They are the hole, grown to where the join shows least. The cut follows the gradient of the
    difference, since Poisson blending hides a constant offset but not an edge. With a `guess`
    from a smaller size, the seam stays within `slack` pixels of that one's.

    The keywords are additions to the paper. A `removal_penalty` lets the seam leave the hole only
    where that clearly pays, and `keep_known` never. With a `collar`, the context's hole holds a
    fill from the photo itself, and the seam may leave the rim of that standing: it carries the
    outline's edges on until they meet the donor's.
    """
    # An unfilled hole has no gradient, so the seam runs at least a pixel outside it.
    inside = _core_of(context) if collar else context.distance <= 1
    outside = context.distance > (1 if keep_known else reach_in(context.frame) - 2)
    if guess is not None:
        inside |= ~dilate(~guess, slack) & ~outside
        outside |= ~dilate(guess, slack) & ~inside
    if not outside.any():  # the donor must not replace the whole picture
        outside = context.distance == context.distance.max()
        inside = context.hole
        outside &= ~inside
    zoom = WORKING_SIZE / max(context.frame)  # costs are in the pixels of the paper's size
    removal = REMOVAL_COST * zoom * context.distance
    removal *= removal * removal
    if removal_penalty:
        removal += _REMOVAL_PENALTY * (context.distance > 1) * ~inside
    if collar:
        removal -= _COLLAR_COST * context.hole
    region, cost = min_cut(
        edge_cost=difference_gradient(context.lab, to_lab(donor)),
        pixel_cost=removal * zoom,
        inside=inside,
        outside=outside,
    )
    return region & context.hole if keep_known else region, cost


def refine_seam(coarse: Context, small: Bytes, fine: Context, donor: Bytes, **rules: bool) -> Mask:
    """Find the seam at a small size, and then only near that at the full one, which is quicker."""
    rough, _ = find_seam(coarse, small, None, 0, **rules)
    box = coarse.box.rescaled(coarse.frame, fine.frame)
    guess = cropped(
        resize_mask(rough, box.shape).view(np.uint8), fine.box.moved(-box.top, -box.left)
    )
    slack = round(1.5 * max(fine.frame) / max(coarse.frame))
    return find_seam(fine, donor, guess > 0, slack, **rules)[0]


def _core_of(context: Context) -> Mask:
    depth = context.depth
    return depth > min(_COLLAR * max(context.frame), _COLLAR_SHARE * depth.max())


def difference_gradient(query: Floats, donor: Floats) -> tuple[Floats, Floats]:
    """Return how much a difference in L*a*b* changes down and right, with white as 1."""
    difference = query - donor
    down, right = (_length(np.diff(difference, axis=axis)) / 100 for axis in (0, 1))
    return down + _LENGTH_COST, right + _LENGTH_COST


def _length(vectors: Floats) -> Floats:
    return np.sqrt((vectors * vectors) @ np.ones(3, np.float32))
