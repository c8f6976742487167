"""Local context matching: where a donor best fits around the hole (section 4 of the paper)."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy import fft

from scenefill.arrays import Box, Bytes, Floats, Shape
from scenefill.images.colour import to_lab
from scenefill.images.resizing import cropped, resize, scaled, stretched
from scenefill.query.context import Context

# The paper's three scales. Where the context is too large for some, the next larger stand in.
_SCALES = (0.81, 0.90, 1.0, 1.11, 1.23)
_SCALES_TRIED = 3
_FAR = 0.4  # of the query's longer side: a placement moved this far has its error doubled


@dataclass(frozen=True)
class Placement:
    """Where a whole donor lies over the query, in shares of the query's height and width."""

    top: float
    left: float
    height: float
    width: float
    scale: float  # 1 is the size at which the donor just covers the query

    def box_in(self, frame: Shape) -> Box:
        """Return the donor's rectangle in the pixels of a query of this shape."""
        height, width = max(1, round(self.height * frame[0])), max(1, round(self.width * frame[1]))
        return Box(0, 0, height, width).moved(
            round(self.top * frame[0]), round(self.left * frame[1])
        )

    def as_record(self, frame: Shape) -> dict[str, float]:
        """No donor is mirrored, but the records of older results say so of some."""
        return {**self.box_in(frame).as_record(), "scale": self.scale, "mirrored": False}

    def to_donor(self, frame: Shape) -> Floats:
        """Return the homography from x and y in the query to shares of the donor's sides."""
        across = np.array([1 / frame[1], 0, -self.left]) / self.width
        down = np.array([0, 1 / frame[0], -self.top]) / self.height
        return np.array([across, down, (0, 0, 1)])


def lay(donor: Bytes, rectangle: Box, box: Box) -> Bytes:
    """Return what a donor that is stretched over `rectangle` shows in `box`."""
    return cropped(stretched(donor, rectangle.shape), box.moved(-rectangle.top, -rectangle.left))


class ContextMatcher:
    """Finds placements for many donors around one hole."""

    def __init__(self, context: Context) -> None:
        self._context = context
        weight = context.weight / context.weight.sum()
        # Σ w‖d − q‖² = Σ w‖d‖² − 2 Σ w q·d + Σ w‖q‖²: four correlations and a constant.
        self._kernels = np.stack([*np.moveaxis(-2 * weight[..., None] * context.lab, 2, 0), weight])
        self._constant = float((weight[..., None] * context.lab**2).sum())
        self._spectra: dict[Shape, Floats] = {}

    def place(self, donor: Bytes) -> tuple[Placement, float]:
        """Return the best placement that holds the whole context, and its weighted error."""
        frame, box = self._context.frame, self._context.box
        cover = max(frame[0] / donor.shape[0], frame[1] / donor.shape[1])
        shapes = {scale: scaled(donor.shape, cover * scale) for scale in _SCALES}
        fitting = [s for s, (h, w) in shapes.items() if h >= box.shape[0] and w >= box.shape[1]]
        # Converting once is quicker, and all scales are near enough to this one to interpolate.
        lab = to_lab(resize(donor, shapes[1.0]))
        tried = [
            self._place_at(cv2.resize(lab, shapes[scale][::-1]), scale)
            for scale in fitting[:_SCALES_TRIED]
        ]
        return min(tried, key=lambda placed: placed[1])

    def _place_at(self, donor: Floats, scale: float) -> tuple[Placement, float]:
        frame, box = self._context.frame, self._context.box
        errors = self.errors(donor)
        # The paper multiplies by the offset, which would make any donor perfect at no offset.
        errors *= 1 + (self._offsets(errors.shape, donor.shape) / (_FAR * max(frame))) ** 2
        row, column = np.unravel_index(errors.argmin(), errors.shape)
        placement = Placement(
            top=(box.top - int(row)) / frame[0],
            left=(box.left - int(column)) / frame[1],
            height=donor.shape[0] / frame[0],
            width=donor.shape[1] / frame[1],
            scale=scale,
        )
        return placement, float(errors[row, column])

    def errors(self, lab: Floats) -> Floats:
        """Return the context's mean squared error for each position of its box within a donor."""
        size = tuple(fft.next_fast_len(side, real=True) for side in lab.shape[:2])
        if size not in self._spectra:
            self._spectra[size] = fft.rfft2(self._kernels, size).conj()
        planes = cv2.split(lab)
        spectra = fft.rfft2(np.stack([*planes, sum(plane * plane for plane in planes)]), size)
        errors = fft.irfft2((spectra * self._spectra[size]).sum(axis=0), size) + self._constant
        height, width = self._context.box.shape
        return errors[: lab.shape[0] - height + 1, : lab.shape[1] - width + 1].clip(min=0)

    def _offsets(self, positions: Shape, donor: Shape) -> Floats:
        """Return how far each position is from where the context would lie in an aligned scene."""
        frame, box = self._context.frame, self._context.box
        rows, columns = (
            np.arange(count, dtype=np.float32) + side / 2 - (start + side / 2) * size / whole
            for count, start, side, size, whole in zip(
                positions, box[:2], box.shape, donor[:2], frame, strict=True
            )
        )
        return np.hypot(rows[:, None], columns)


def refine(context: Context, donor: Bytes, placement: Placement, found_at: int) -> Placement:
    """Move a placement that was found at a smaller size to the best pixel at the context's."""
    radius = round(max(context.frame) / found_at)
    rectangle, box = placement.box_in(context.frame), context.box
    wider = Box(box.top - radius, box.left - radius, box.bottom + radius, box.right + radius)
    laid = lay(donor, rectangle, wider).reshape(-1, 3)
    rows, columns = context.samples
    places, width = (rows + radius) * wider.shape[1] + columns + radius, wider.shape[1]
    wanted = context.srgb[rows, columns]

    def error(step: tuple[int, int]) -> tuple[float, int]:
        shown = laid.take(places - step[0] * width - step[1], axis=0)
        return cv2.norm(shown, wanted, cv2.NORM_L2SQR), abs(step[0]) + abs(step[1])

    # Rounding may leave the box a pixel outside the donor; no step may make that worse.
    downs = _steps(radius, box.bottom - rectangle.bottom, box.top - rectangle.top)
    rights = _steps(radius, box.right - rectangle.right, box.left - rectangle.left)
    rough = min(((y, x) for y in downs for x in rights if y % 2 == x % 2 == 0), key=error)
    near = ((y, x) for y in downs for x in rights if max(abs(y - rough[0]), abs(x - rough[1])) <= 1)
    down, right = min(near, key=error)
    return replace(
        placement,
        top=(rectangle.top + down) / context.frame[0],
        left=(rectangle.left + right) / context.frame[1],
    )


def _steps(radius: int, least: int, most: int) -> range:
    return range(min(max(least, -radius), 0), max(min(most, radius), 0) + 1)


def texture_of(srgb: Bytes) -> Floats:
    """Return the paper's texture descriptor: a 5×5 median of gradient magnitude, in levels."""
    grey = cv2.cvtColor(srgb, cv2.COLOR_RGB2GRAY)
    slopes = [cv2.Sobel(grey, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1))]
    return cv2.medianBlur(np.hypot(*slopes), 5)
