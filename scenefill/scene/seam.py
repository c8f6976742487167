"""The seam between a query and a donor (equations 1 and 2 of the paper)."""

import numpy as np

from scenefill.arrays import Bytes, Floats, Mask
from scenefill.blend.cut import min_cut
from scenefill.images.colour import to_lab
from scenefill.images.regions import dilate
from scenefill.scene.context import WORKING_SIZE, Context, reach_in
from scenefill.scene.recipe import Recipe

REMOVAL_COST = 0.002
_THRIFT = np.float32(
    0.004
)  # for any known pixel; the paper's cost is next to nothing near the hole
_LENGTH_COST = np.float32(0.002)  # keeps the seam short where the pictures agree


def find_seam(
    context: Context, donor: Bytes, recipe: Recipe, guess: Mask | None = None, slack: int = 0
) -> tuple[Mask, float]:
    """Return the pixels to take from the donor, and the cut's cost.

    They are the hole, grown to where the join shows least. The cut follows the gradient of the
    difference, since Poisson blending hides a constant offset but not an edge. With a `guess`
    from a smaller size, the seam stays within `slack` pixels of that one's.
    """
    # The query has no gradient in the hole, so the seam runs at least a pixel outside it.
    inside = context.distance <= 1
    outside = context.distance > (1 if recipe.keep_known else reach_in(context.frame) - 2)
    if guess is not None:
        inside |= ~dilate(~guess, slack) & ~outside
        outside |= ~dilate(guess, slack) & ~inside
    if not outside.any():  # the donor must not replace the whole picture
        outside = context.distance == context.distance.max()
        inside = context.hole
        outside &= ~inside
    zoom = WORKING_SIZE / max(context.frame)  # costs are in the pixels of the paper's size
    removal = (REMOVAL_COST * zoom * context.distance) ** 3
    if recipe.thrift:
        removal += _THRIFT * ~inside
    region, cost = min_cut(
        edge_cost=difference_gradient(context.srgb, donor),
        pixel_cost=removal * zoom,
        inside=inside,
        outside=outside,
    )
    return context.hole if recipe.keep_known else region, cost


def difference_gradient(query: Bytes, donor: Bytes) -> tuple[Floats, Floats]:
    """Return how much the difference changes downwards and rightwards, with white as 1."""
    difference = (to_lab(query) - to_lab(donor)) / 100
    down, right = (np.diff(difference, axis=axis) for axis in (0, 1))
    return _length(down) + _LENGTH_COST, _length(right) + _LENGTH_COST


def _length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...c,...c->...", vectors, vectors))
