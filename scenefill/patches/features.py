"""What patches are compared by: colour and strength of texture, at full size and reduced."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask, Pixels
from scenefill.images.colour import to_bytes, to_srgb

# Brightness, then two differences of colour, about as far apart as RGB values are.
_OPPONENTS = np.array([[0.3, 0.59, 0.11, 0], [0.5, -0.42, -0.08, 128], [-0.17, -0.33, 0.5, 128]])


def features_of(colour: Pixels, known: Mask) -> Bytes:
    """Return four bytes a pixel: three of colour and one of texture. Unknown pixels are 0.

    Texture is the range of brightness among neighbours. Averaging keeps it where it wipes out the
    texture itself, so a reduced picture still tells grass from a green wall (Newson et al. 2014).
    """
    planes = cv2.split(cv2.transform(to_srgb(to_bytes(colour), None), _OPPONENTS))
    flags = np.ascontiguousarray(known).view(np.uint8)
    square = np.ones((3, 3), np.uint8)
    lightest = cv2.dilate(planes[0] * flags, square)
    darkest = ~cv2.dilate(~planes[0] * flags, square)
    texture = cv2.subtract(lightest, darkest)
    return cv2.copyTo(cv2.merge([*planes, texture]), flags)


class Pyramid:
    """The features of a picture's known pixels at each level. Level n is 2ⁿ times smaller."""

    def __init__(self, colour: Pixels, known: Mask) -> None:
        self._features: dict[tuple[int, int], Bytes] = {}
        self._sums = [features_of(colour, known)]
        self._shares = [known.view(np.uint8) * np.uint8(255)]

    def features(self, level: int, blur: int = 1) -> Bytes:
        """Return a level, each pixel averaged over the `blur` × `blur` square that it starts."""
        if (level, blur) not in self._features:
            self._features[level, blur] = self._averaged(level, blur)
        return self._features[level, blur]

    def _averaged(self, level: int, blur: int) -> Bytes:
        while len(self._sums) <= level:
            self._sums.append(halve(self._sums[-1]))
            self._shares.append(halve(self._shares[-1]))
        sums, share = self._sums[level], self._shares[level]
        if blur > 1:
            box = {"ksize": (blur, blur), "anchor": (0, 0), "borderType": cv2.BORDER_REPLICATE}
            sums, share = cv2.blur(sums, **box), cv2.blur(share, **box)
        elif level == 0:
            return sums
        means = sums.copy()
        partial = np.nonzero((share > 0) & (share < 255))
        means[partial] = (sums[partial] * (255 / share[partial])[:, None]).clip(max=255)
        return means


def halve(values: Bytes) -> Bytes:
    """Average each 2×2 pixels. An odd last row or column stands for two."""
    height, width = values.shape[:2]
    if height % 2 or width % 2:
        values = cv2.copyMakeBorder(values, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    return cv2.resize(values, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def any_in_blocks(mask: Mask, level: int) -> Mask:
    """Return a mask at a level of the pyramid: true where any pixel of the block is."""
    for _ in range(level):
        mask = halve(np.ascontiguousarray(mask).view(np.uint8) * np.uint8(255)) > 0
    return mask


def level_for(pixels: int, most: int) -> int:
    """Return the first level at which so many pixels become no more than `most`."""
    return max(0, int(np.ceil(np.log2(max(pixels, 1) / most) / 2)))
