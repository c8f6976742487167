"""A decoded picture, with everything needed to write it back unharmed."""

from dataclasses import dataclass, field, replace

import numpy as np

from scenefill.arrays import Box, Mask, Pixels
from scenefill.errors import PictureError, ScenefillError
from scenefill.images.metadata.inherited import Metadata, mentions, with_size
from scenefill.images.metadata.panoramas import is_panorama
from scenefill.images.metadata.regions import regions_shifted, without_regions

_MOSTLY = 0.5  # of a tagged region: a face stays tagged when only its glasses go


@dataclass(frozen=True)
class Origin:
    """How a picture's file was compressed, so that a result can be saved likewise."""

    format: str = "PNG"  # as Pillow calls it
    is_lossy: bool = False
    jpeg_tables: tuple[tuple[int, ...], ...] = ()
    jpeg_subsampling: int = -1


@dataclass(frozen=True)
class Picture:
    """Pixels as a viewer shows them: upright, in the file's own depth and colour space."""

    colour: Pixels  # height × width × 1 or 3
    alpha: Pixels | None = None  # height × width, of the same depth
    metadata: Metadata = field(default_factory=Metadata)
    orientation: int = 1  # the EXIF orientation that has been applied to the stored pixels
    origin: Origin = field(default_factory=Origin)
    notices: tuple[str, ...] = ()  # what its file holds that a result will not

    @property
    def shape(self) -> tuple[int, int]:
        return self.colour.shape[0], self.colour.shape[1]

    def stacked(self) -> Pixels:
        """Return colour and alpha in one array of 1 to 4 channels."""
        return self.colour if self.alpha is None else np.dstack([self.colour, self.alpha])


def picture_from(array: Pixels, metadata: Metadata | None = None, orientation: int = 1) -> Picture:
    """Split an array of grey, grey and alpha, RGB or RGBA pixels. It may be used without a copy."""
    channels = array[..., None] if array.ndim == 2 else array
    if array.dtype not in (np.uint8, np.uint16):
        raise ScenefillError(f"the picture's type is {array.dtype}; convert it to uint8 or uint16")
    if channels.ndim != 3 or channels.shape[2] > 4 or not array.size:
        raise ScenefillError(
            f"the picture's shape is {array.shape}; give height × width, with 1 to 4 channels last"
        )
    has_alpha = channels.shape[2] % 2 == 0
    return Picture(
        colour=np.ascontiguousarray(channels[..., :-1] if has_alpha else channels),
        alpha=np.ascontiguousarray(channels[..., -1]) if has_alpha else None,
        metadata=metadata or Metadata(),
        orientation=orientation,
    )


def for_users(stacked: Pixels) -> Pixels:
    """Return pixels as other libraries have them: plain grey has no third axis."""
    return stacked[..., 0] if stacked.shape[2] == 1 else stacked


def reshaped(picture: Picture, stacked: Pixels, place: Box | None = None) -> Picture:
    """Return a picture with other pixels, and with metadata that is true of them.

    If the old pixels are all still there, `place` is the new picture's box over them.
    """
    shape, metadata, notices = stacked.shape[:2], picture.metadata, []

    def has_changed(box: Box) -> bool:
        old, new = picture.colour[box.slices], stacked[box.slices][..., : picture.colour.shape[2]]
        return shape != picture.shape or (old != new).any(axis=2).mean() > _MOSTLY

    if place:
        metadata = regions_shifted(metadata, picture.shape, place)
    else:
        metadata, names = without_regions(metadata, picture.shape, has_changed, are_gone=False)
        notices += ["its tagged regions no longer fit, and were left out"] if names else []
    if shape != picture.shape:
        if is_panorama(metadata):
            notices.append("its panorama tags no longer fit its size, and were left out")
        metadata = with_size(metadata, shape)
    return replace(picture_from(stacked, metadata), origin=picture.origin, notices=tuple(notices))


def untagged(picture: Picture, hole: Mask) -> Picture:
    """Return a picture without the tagged regions that lie in a hole, and without their names."""
    metadata, names = without_regions(
        picture.metadata,
        picture.shape,
        lambda box: hole[box.slices].mean() > _MOSTLY,
        are_gone=True,
    )
    notices = ["the tags of those who are in the hole were left out"] if names else []
    if any(mentions(metadata, name) for name in names):
        notices.append("its other metadata still names one of them; --strip-metadata drops it all")
    return replace(picture, metadata=metadata, notices=tuple(notices))


def check_size(shape: tuple[int, int], max_megapixels: float, name: str) -> None:
    """Refuse to make a picture that would be too large to read."""
    if shape[0] * shape[1] > int(max_megapixels * 1e6):
        detail = (
            f"would become {size_of(shape)}, over the limit of {max_megapixels:g} megapixels; "
            "raise it with --max-megapixels"
        )
        raise PictureError(name, "too-large", detail)


def upright(stored: Pixels, orientation: int) -> Pixels:
    """Return a view of stored pixels, turned and mirrored as an EXIF orientation asks."""
    turned = stored.swapaxes(0, 1) if orientation >= 5 else stored
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return turned[::rows, ::columns]


def size_of(shape: tuple[int, ...]) -> str:
    """Spell an array's shape as people do, width first."""
    return f"{shape[1]}×{shape[0]}"
