"""Pairing pictures with their masks, and giving each pair an output folder of its own."""

import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from scenefill.errors import ScenefillError
from scenefill.files import RESULTS_MARKER, printable, walk
from scenefill.settings import Inputs

_UNLISTED = "this folder cannot be listed; check its permissions"


@dataclass(frozen=True)
class Pair:
    """A picture and what was painted for it."""

    inputs: Inputs
    name: Path  # of the output folder, within the output
    problem: str | None = None  # why it cannot run


def pair_up(
    image: Path, out: Path, donors: tuple[Path, ...] = (), **paintings: Path | None
) -> list[Pair]:
    """Pair a picture, or each one below a folder, with its `mask`, `sample` and `guide`.

    Each of those is one file for all pictures, or a folder with a file for each.
    """
    given = {role: path for role, path in paintings.items() if path is not None}
    for path in (image, *given.values()):
        if not path.exists():
            raise ScenefillError(f"{printable(path)}: no such file or folder; check the path")
    folders = {role: _Paintings(role, path, image) for role, path in given.items() if path.is_dir()}
    root, unreadable = image if image.is_dir() else image.parent, list[Path]()
    images = [image]
    if image.is_dir():
        others = [
            path.resolve() for path in (out, *donors, *given.values()) if _lies_within(path, image)
        ]
        found = walk(image, unreadable.append)
        images = [p for p in found if not any(p.resolve().is_relative_to(o) for o in others)]
        if not images and not unreadable:
            raise ScenefillError(f"{printable(image)}: holds no pictures; check the path")
    pairs = []
    for path, name in zip(
        images, _folder_names([p.relative_to(root) for p in images]), strict=True
    ):
        try:
            own = {
                role: folder.find(path, path.relative_to(root)) for role, folder in folders.items()
            }
            mask, sample, guide = map((given | own).get, ("mask", "sample", "guide"))
            pairs.append(Pair(Inputs(path, mask, sample, guide, donors), name))
        except ScenefillError as error:
            pairs.append(Pair(Inputs(path), name, str(error)))
    return pairs + [
        Pair(Inputs(folder), folder.relative_to(root), f"{printable(folder)}: {_UNLISTED}")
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


class _Paintings:
    """A folder of masks, samples or guides."""

    def __init__(self, role: str, folder: Path, images: Path) -> None:
        if folder.resolve() == images.resolve():
            raise ScenefillError(
                f"{printable(folder)}: pictures cannot be told from {role}s in one folder; "
                f"move the {role}s to a folder of their own"
            )
        self._role, self._folder = role, folder
        self._by_stem = defaultdict(list)
        for path in walk(folder, self._refuse):
            self._by_stem[_folded(path.relative_to(folder).with_suffix(""))].append(path)

    @staticmethod
    def _refuse(folder: Path) -> None:
        raise ScenefillError(f"{printable(folder)}: {_UNLISTED}")

    def find(self, image: Path, relative: Path) -> Path:
        """Find `a.jpg.png`, or else `a.png`; in the picture's own subfolder, or else at the top."""
        for stem in (relative, relative.with_suffix(""), Path(relative.name), Path(relative.stem)):
            found = [p for p in self._by_stem[_folded(stem)] if p.resolve() != image.resolve()]
            found = [path for path in found if path.stem == stem.name] or found
            found = [path for path in found if path.suffix == image.suffix] or found
            if len(found) == 1:
                return found[0]
            if found:
                listed = " and ".join(map(printable, found))
                raise ScenefillError(f"{printable(image)}: {listed} both fit; keep one")
        wanted = printable(self._folder / f"{relative.stem}.png")
        raise ScenefillError(f"{printable(image)}: has no {self._role}; add {wanted}")
