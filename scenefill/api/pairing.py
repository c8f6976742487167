"""Pairing pictures with their masks, and giving each pair an output folder of its own."""

import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from scenefill.errors import ScenefillError
from scenefill.files import RESULTS_MARKER, printable, walk

_UNLISTED = "this folder cannot be listed; check its permissions"


@dataclass(frozen=True)
class Pair:
    image: Path
    mask: Path | None
    name: Path  # of the output folder, within the output
    problem: str | None = None  # why it cannot run


def pair_up(image: Path, mask: Path | None, out: Path) -> list[Pair]:
    """Pair a picture, or each one below a folder, with the mask or with its own from a folder."""
    for path in (image, mask):
        if path is not None and not path.exists():
            raise ScenefillError(f"{printable(path)}: no such file or folder; check the path")
    if mask is not None and mask.is_dir() and mask.resolve() == image.resolve():
        raise ScenefillError(
            f"{printable(mask)}: pictures cannot be told from masks in one folder; "
            "move the masks to a folder of their own"
        )
    root, unreadable = image if image.is_dir() else image.parent, list[Path]()
    images = [image]
    if image.is_dir():
        others = [path.resolve() for path in (mask, out) if path and _lies_within(path, image)]
        found = walk(image, unreadable.append)
        images = [p for p in found if not any(p.resolve().is_relative_to(o) for o in others)]
        if not images and not unreadable:
            raise ScenefillError(f"{printable(image)}: holds no pictures; check the path")
    names = _folder_names([path.relative_to(root) for path in images])
    masks = _MaskFolder(mask) if mask is not None and mask.is_dir() else None
    pairs = [
        masks.pair(path, path.relative_to(root), name) if masks else Pair(path, mask, name)
        for path, name in zip(images, names, strict=True)
    ]
    return pairs + [
        Pair(folder, None, folder.relative_to(root), f"{printable(folder)}: {_UNLISTED}")
        for folder in unreadable
    ]


def _lies_within(path: Path, folder: Path) -> bool:
    return folder.resolve() in path.resolve().parents


def _folded(path: Path) -> str:
    """Return what a name is to a file system that ignores case and the spelling of accents."""
    return unicodedata.normalize("NFC", path.as_posix()).casefold()


def _folder_names(images: list[Path]) -> list[Path]:
    """Name each folder by its picture's stem. Where that is taken, the suffix stays on."""
    stems = [path.with_suffix("") if path.stem.strip(".") else path for path in images]
    parents = {_folded(parent) for path in images for parent in path.parents}
    reserved = parents | {"index.html", RESULTS_MARKER}
    uses = Counter(map(_folded, stems))
    names = []
    for image, stem in zip(images, stems, strict=True):
        name = stem if uses[_folded(stem)] == 1 and _folded(stem) not in reserved else image
        number = 1
        while name != stem and (_folded(name) in reserved or _folded(name) in uses):
            number += 1
            name = image.with_name(f"{image.name}-{number}")
        while _folded(name) in reserved:
            name = name.with_name(f"{name.name}-2")
        reserved.add(_folded(name))
        names.append(name)
    return names


class _MaskFolder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._by_stem = defaultdict(list)
        for path in walk(folder, self._refuse):
            self._by_stem[_folded(path.relative_to(folder).with_suffix(""))].append(path)

    @staticmethod
    def _refuse(folder: Path) -> None:
        raise ScenefillError(f"{printable(folder)}: {_UNLISTED}")

    def pair(self, image: Path, relative: Path, name: Path) -> Pair:
        """Find `a.jpg.png`, or else `a.png`; in the picture's own subfolder, or else at the top."""
        for stem in (relative, relative.with_suffix(""), Path(relative.name), Path(relative.stem)):
            masks = [
                m for m in self._by_stem.get(_folded(stem), []) if m.resolve() != image.resolve()
            ]
            masks = [m for m in masks if m.stem == stem.name] or masks
            if len(masks) > 1:
                masks = [m for m in masks if m.suffix == image.suffix] or masks
            if len(masks) == 1:
                return Pair(image, masks[0], name)
            if masks:
                listed = " and ".join(printable(mask) for mask in masks)
                return Pair(image, None, name, f"{printable(image)}: {listed} both fit; keep one")
        wanted = printable(self._folder / f"{relative.stem}.png")
        return Pair(image, None, name, f"{printable(image)}: has no mask; add {wanted}")
