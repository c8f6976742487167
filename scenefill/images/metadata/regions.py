"""Keeping tagged regions, such as named faces, true of a picture that changes.

They are known in the schemas of the Metadata Working Group, ACDSee, Microsoft and the IPTC. All
describe the pixels as they are stored, before any EXIF orientation.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple
from xml.dom.minidom import Document, Element

import numpy as np

from scenefill.arrays import Box, Floats, Shape
from scenefill.images.metadata import xmp
from scenefill.images.metadata.inherited import Metadata, without_keywords

_LISTS = ("RegionList", "Regions", "ImageRegion")
_NAMES = ("Name", "PersonDisplayName", "PersonInImage")
_IPTC_FIELDS = {"rbX", "rbY", "rbW", "rbH", "rbRx"}
_HAS_REGIONS = re.compile(rb":(RegionList|Regions|ImageRegion)\b")

Move = Callable[[Floats], Floats]  # of points, which are rows of x and y in pixels


def has_regions(metadata: Metadata) -> bool:
    return _HAS_REGIONS.search(metadata.xmp or b"") is not None


def regions_turned(metadata: Metadata, orientation: int, shape: Shape) -> Metadata:
    """Return the metadata of a picture that has been turned upright, and now has this shape."""
    if orientation == 1:
        return metadata
    is_mirrored = np.array([orientation in (2, 3, 6, 7), orientation in (3, 4, 7, 8)])
    order = -1 if orientation >= 5 else 1

    def turn(points: Floats) -> Floats:
        return np.where(is_mirrored, shape[1::-1] - points[:, ::order], points[:, ::order])

    return _moved(metadata, shape[:2][::order], shape, turn)


def regions_shifted(metadata: Metadata, old: Shape, place: Box) -> Metadata:
    """Return the metadata of a picture whose canvas is now a box, in its old pixels."""
    return _moved(metadata, old, place.shape, lambda points: points - (place.left, place.top))


def without_regions(
    metadata: Metadata, shape: Shape, is_stale: Callable[[Box], bool], *, are_gone: bool
) -> tuple[Metadata, list[str]]:
    """Leave out some regions, and return their names. Those that `are_gone` leave the keywords."""
    if not (has_regions(metadata) and (document := xmp.parsed(metadata.xmp))):
        return metadata, []
    stale, others = set[str](), set[str]()
    for region in _regions_in(document):
        box = _box_of(region, shape)
        if box and is_stale(box):
            stale |= _names_of(region)
            xmp.remove(region)
        else:
            others |= _names_of(region)
    metadata = replace(metadata, xmp=xmp.packed(document))
    return without_keywords(metadata, stale - others) if are_gone else metadata, sorted(stale)


def _moved(metadata: Metadata, old: Shape, new: Shape, move: Move) -> Metadata:
    if not (has_regions(metadata) and (document := xmp.parsed(metadata.xmp))):
        return metadata
    for region in _regions_in(document):
        if _are_upright_already(region, old, new):
            continue
        try:
            for area in _areas_of(region):
                area.write(np.sort(move(area.read(old)), axis=0), new)
        except (ValueError, KeyError):
            xmp.remove(region)
    for size in document.getElementsByTagNameNS("*", "AppliedToDimensions"):
        for name, node in xmp.fields_of(size).items():
            if name in ("w", "h"):
                xmp.set_text(node, str(new[name == "w"]))
    return replace(metadata, xmp=xmp.packed(document))


def _are_upright_already(region: Element, old: Shape, new: Shape) -> bool:
    """Some programs tag the picture as they show it, which only its stated size gives away."""
    holder = region.parentNode.parentNode.parentNode  # type: ignore[union-attr]
    if not isinstance(holder, Element) or old[:2] != new[1::-1] or old[0] == old[1]:
        return False
    for size in map(xmp.fields_of, holder.getElementsByTagNameNS("*", "AppliedToDimensions")):
        with suppress(ValueError):
            height, width = (float(xmp.text_of(size.get(name))) for name in "hw")
            return (height - width) * (new[0] - new[1]) > 0
    return False


def _regions_in(document: Document) -> list[Element]:
    lists = (each for name in _LISTS for each in document.getElementsByTagNameNS("*", name))
    return [item for each in lists for item in xmp.items_of(each)]


def _names_of(region: Element) -> set[str]:
    fields = xmp.fields_of(region)
    return {text for name in _NAMES if name in fields for text in xmp.texts_of(fields[name])}


def _box_of(region: Element, shape: Shape) -> Box | None:
    try:
        corners = np.concatenate([area.read(shape) for area in _areas_of(region)])
    except (ValueError, KeyError):
        return None
    first = corners.min(axis=0).clip(0, np.subtract(shape[1::-1], 1)).astype(int)
    last = np.ceil(corners.max(axis=0)).clip(first + 1, shape[1::-1]).astype(int)
    return Box(*first[::-1].tolist(), *last[::-1].tolist())


class _Area(NamedTuple):
    """A rectangle, a circle or a point. The fields are called as the Metadata Working Group's."""

    fields: dict[str, xmp.Property]
    is_centred: bool
    is_relative: bool

    def read(self, shape: Shape) -> Floats:
        """Return two opposite corners."""
        units = self._units(shape)
        texts = {name: xmp.text_of(node) for name, node in self.fields.items()}
        if "Rectangle" in texts:
            texts = dict(zip("xywh", texts["Rectangle"].split(","), strict=True))
        values = {name: float(texts[name]) * units[name] for name in units.keys() & texts.keys()}
        if not np.isfinite(list(values.values())).all():
            raise ValueError("a region lies nowhere")
        across = values.get("d", 2 * values.get("r", 0))
        size = np.array([values.get(name, across) for name in "wh"])
        first = (values["x"], values["y"]) - size / 2 * self.is_centred
        return np.array([first, first + size])

    def write(self, corners: Floats, shape: Shape) -> None:
        width, height = corners[1] - corners[0]
        x, y = corners.mean(axis=0) if self.is_centred else corners[0]
        values = {"x": x, "y": y, "w": width, "h": height, "d": width, "r": width / 2}
        texts = {name: f"{values[name] / unit:.6g}" for name, unit in self._units(shape).items()}
        texts["Rectangle"] = ", ".join(texts[name] for name in "xywh")
        for name in texts.keys() & self.fields.keys():
            xmp.set_text(self.fields[name], texts[name])

    def _units(self, shape: Shape) -> dict[str, int]:
        height, width = shape[:2] if self.is_relative else (1, 1)
        sides = (width, height, width, height, min(width, height), width)
        return dict(zip("xywhdr", sides, strict=True))


def _areas_of(region: Element) -> Iterator[_Area]:
    fields = xmp.fields_of(region)
    if "Rectangle" in fields:
        yield _Area({"Rectangle": fields["Rectangle"]}, is_centred=False, is_relative=True)
    for name, node in fields.items():
        own = xmp.fields_of(node) if isinstance(node, Element) else {}
        if name.endswith("Area"):
            yield _Area(own, is_centred=True, is_relative=xmp.text_of(own.get("unit")) != "pixel")
        elif name == "RegionBoundary":
            is_relative = xmp.text_of(own.get("rbUnit")) != "pixel"
            for part in [*map(xmp.fields_of, xmp.items_of(own.get("rbVertices")))] or [own]:
                named = {key[2].lower(): part[key] for key in part.keys() & _IPTC_FIELDS}
                yield _Area(named, is_centred="r" in named, is_relative=is_relative)
