"""Search and vote at one level (Wexler et al. 2007), and the last pass that keeps texture sharp."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask, Pixels
from scenefill.blend.poisson import fill_smoothly
from scenefill.images.regions import blur_known
from scenefill.images.resizing import cropped
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import Pyramid
from scenefill.patches.field import Patches, Rules, draw_missing, empty_field, improve, try_offsets
from scenefill.patches.guiding import obeying, profile_of
from scenefill.patches.levels import Level, kinds_of
from scenefill.patches.pasting import UNFILLED, Labelling, paste
from scenefill.patches.voting import NOISE, Voters, average, winners

FINEST_PIXELS = 150_000  # of the hole: finer levels add time and no structure
PULL = 12_000  # what it costs to copy from across the whole crop

_DENSE_PIXELS = 3000  # a larger hole uses every other patch
# The coarser levels have searched the whole crop, so a large level only looks near its matches.
_SETTLED_PIXELS, _SETTLED_RADIUS = 10_000, 16
_SHARPENING = 1.5
_CONTRAST_BONUS = 0.55  # of a source's variance
_USAGE_PENALTY = 0.3  # of a usual error, for each use of a source beyond the free ones
_FREE_USES, _MOST_USES = 0.7, 30
_TRUST = 2.2  # a vote weighs this much less for each pixel of depth, so the outline leads
# Beyond this share of the hole's depth all votes weigh the same. Otherwise each side would be
# carried on unchanged to the middle, and meet the other there in a straight step.
_LED = 0.65
_BLENDING_REACH = 24.0  # px
_STROKE_WEIGHT = 100.0
_KEPT_OFFSETS = 32


class Synthesis:
    """One level's fill and field. Target and source share one array of features."""

    def __init__(self, level: Level, features: Bytes, *, is_filled: bool, stride: int) -> None:
        level = self.level = level.padded_to(stride)  # or patches would stop short of the edge
        features = cropped(features, Box(0, 0, *level.unknown.shape))
        known = ~level.unknown | (level.hole & is_filled)
        self.features = _sharpened(features, known)
        if is_filled and not known.all():
            self.features[:] = fill_smoothly(self.features, ~known)
        self._contrast_bias = contrast_bias_of(self.features)
        wanted, usable = self._kinds(patches_within(level.usable))
        bias = self._contrast_bias.copy()
        self.target, self.source = (Patches(self.features, k, bias) for k in (wanted, usable))
        self.rules = Rules(pull=PULL / max(level.hole.shape))
        self._is_small = np.count_nonzero(level.hole) < _DENSE_PIXELS
        self.field = empty_field(self.target, stride // 2 if self._is_small else stride)
        stride = self.field.stride
        self._patches = np.nonzero(wanted[::stride, ::stride])
        middles = tuple(index * stride + PATCH // 2 for index in self._patches)
        depths = np.minimum(level.depth[middles], _LED * level.depth.max())
        self._trust = np.maximum(_TRUST**-depths, 1e-15)
        self._profile, self._has_strokes = profile_of(level.strokes), bool(level.strokes.any())
        self._steps: Ints | None = None
        self._trust[self._profile[middles] == 0] *= _STROKE_WEIGHT

    def _kinds(self, sources: Mask) -> tuple[Bytes, Bytes]:
        hole = self.level.hole
        touching = patches_within(np.ones_like(hole)) & ~patches_within(~hole)
        by_middle = np.roll(self.level.strokes, (-PATCH // 2, -PATCH // 2), (0, 1))
        return kinds_of(by_middle, touching, sources)

    def inherit(self, coarser: "Synthesis", rng: np.random.Generator) -> None:
        """Start from the doubled offsets of the level above, and fill the hole from them."""
        self.field.match[self._patches] = self._inherited(coarser)
        if np.count_nonzero(self.level.hole) > _SETTLED_PIXELS:
            self.rules = self.rules._replace(radius=_SETTLED_RADIUS)
        draw_missing(self.field, self.target, self.source, rng)
        self.vote(power=0)

    def _inherited(self, coarser: "Synthesis") -> Ints:
        patches = np.column_stack(self._patches) * self.field.stride
        (match, _, stride), last = coarser.field, np.subtract(coarser.level.hole.shape, PATCH)
        above = ((patches - PATCH // 2 + stride) // 2).clip(0, last) // stride
        return patches + 2 * (match[tuple(above.T)] - above * stride)

    def search(self, rng: np.random.Generator, *, iterations: int | None = None) -> None:
        """By default, sweep a small level to and fro, and a large one only once."""
        iterations = iterations or (2 if self._is_small else 1)
        improve(self.field, self.target, self.source, rng, self.rules, iterations=iterations)

    def penalise_usage(self) -> None:
        """Raise the bias of sources that are used over and over, or a border would stutter."""
        matches, bias = self.field.match[self._patches], self.source.bias
        usual_error = np.median(self.field.error[self._patches] - bias[tuple(matches.T)])
        uses = np.zeros(bias.shape, np.float32)
        np.add.at(uses, tuple(matches.T), np.float32(self.field.stride**2))
        overuse = (cv2.blur(uses, (PATCH, PATCH)) - _FREE_USES).clip(0, _MOST_USES)
        bias += self._contrast_bias + (float(_USAGE_PENALTY * usual_error) * overuse).astype(
            np.int32
        )
        bias >>= 1  # halfway there, or the matches would swing between two sources

    def try_offsets(self, offsets: Ints) -> None:
        """Try offsets, which are in the pixels of the crop, on every patch.

        Few of them suit this hole, so later calls try only those that the first one used most.
        """
        if self._steps is not None:
            return try_offsets(self.field, self.target, self.source, self._steps, self.rules)
        shift = self.level.number
        steps = np.unique((offsets + (1 << shift) // 2) >> shift, axis=0)
        try_offsets(self.field, self.target, self.source, steps, self.rules)
        rows, columns = self.field.offsets()[1].T.copy()
        uses = [np.count_nonzero((rows == down) & (columns == right)) for down, right in steps]
        self._steps = steps[np.argsort(np.negative(uses), kind="stable")[:_KEPT_OFFSETS]]

    def vote(self, power: int = 1) -> None:
        """Unknown pixels beside the hole are voted on too, so that they constrain nothing."""
        average(self.features, self.level.unknown, self._voters(power))

    def pasted(self, crop: Crop) -> Filled:
        """Return the crop filled at full size. Means would blur, so each pixel has one patch."""
        numbers = winners(self.level.hole, self._voters(power=2))
        box, shift = Box.around(crop.hole).padded(1, crop.hole.shape), self.level.number
        rows, columns = (np.arange(*box[axis::2]) >> shift for axis in (0, 1))
        labels = np.where(crop.hole[box.slices], numbers[rows][:, columns], UNFILLED)
        offsets = (
            self.field.match[self._patches] - np.column_stack(self._patches) * self.field.stride
        )
        crop.forget()
        colour = crop.colour.copy()
        labelling = obeying(crop, Labelling(box, labels, offsets << shift))
        paste(colour, crop, labelling, _BLENDING_REACH * 2**shift)
        return Filled(colour, copies=labelling.copies())

    def _voters(self, power: int) -> Voters:
        """Weigh each patch by its depth, and by a power of how well it matches."""
        biases = self.source.bias[tuple(self.field.match[self._patches].T)]
        errors = (self.field.error[self._patches].astype(np.float32) - biases).clip(min=0)
        weights = np.zeros(self.field.error.shape, np.float32)
        weights[self._patches] = self._trust * (1 + errors / NOISE) ** -power
        return Voters(self.field, weights, self._profile, self._has_strokes)


def coarse_to_fine(
    crop: Crop,
    levels: Sequence[Level],
    rounds: Sequence[int],
    rng: np.random.Generator,
    *,
    first_search: Callable[[Synthesis], None],
    search: Callable[[Synthesis], None],
    layout: Pixels | None = None,
    usage_penalty: bool = False,
    stride: int = 2,
) -> Filled | None:
    """Search and vote at each level in turn, and return the filled crop; or None for no levels.

    The coarsest level starts from a `layout`, the crop with some fill, or else from a smooth fill.
    `rounds` are for the coarsest level on, and the last holds for all that follow.
    """
    pyramid = crop.pyramid if layout is None else Pyramid(layout, crop.known | crop.hole)
    synthesis = None
    for index, level in enumerate(levels):
        features, coarser = pyramid.features(level.number), synthesis
        synthesis = Synthesis(level, features, is_filled=layout is not None, stride=stride)
        if coarser:
            synthesis.inherit(coarser, rng)
            search(synthesis)
        else:
            if layout is None:
                synthesis.features[:] = fill_smoothly(synthesis.features, synthesis.level.unknown)
            draw_missing(synthesis.field, synthesis.target, synthesis.source, rng)
            first_search(synthesis)
        for _ in range(rounds[min(index, len(rounds) - 1)]):
            synthesis.vote()
            if usage_penalty:
                synthesis.penalise_usage()
            search(synthesis)
    del pyramid  # pasting needs its memory
    return synthesis.pasted(crop) if synthesis else None


def _sharpened(features: Bytes, known: Mask) -> Bytes:
    """Stress edges over brightness, which blending will correct anyway."""
    brightness = features[..., :1].astype(np.float32)
    edges = brightness - blur_known(brightness, known, sigma=1.5)
    sharp = features.copy()
    sharp[..., :1] = dimmed(brightness + _SHARPENING * edges).clip(0, 255)
    return sharp


def dimmed(brightness: Floats) -> Floats:
    """Return brightness as a synthesis holds it, with room left for sharpened edges."""
    return 128 + 0.7 * (brightness - 128)


def contrast_bias_of(features: Bytes) -> Ints:
    """Return a bonus for each patch's own variance.

    A mean of votes has less contrast than the photo, so its nearest patches are the photo's
    dullest, and each round would make it duller.
    """
    box = {"ksize": (PATCH, PATCH), "anchor": (0, 0)}
    means = cv2.boxFilter(features, cv2.CV_32F, **box)
    squares = cv2.sqrBoxFilter(features, cv2.CV_32F, **box)
    weights = np.full((1, features.shape[2]), -_CONTRAST_BONUS * PATCH**2, np.float32)
    return cv2.transform(squares - means * means, weights).astype(np.int32)
