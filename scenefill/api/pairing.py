"""Pairing pictures with their masks, and giving each pair an output folder of its own."""

import logging
import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from scenefill.errors import ScenefillError
from scenefill.files import RESULTS_MARKER, printable, walk
from scenefill.folders.cloud import is_in_the_cloud, only_in_the_cloud, stands_in_for
from scenefill.folders.clutter import COMPANIONS
from scenefill.settings import STEERING, Inputs

_UNLISTED = "this folder cannot be listed; check its permissions"
# How a mask is named after its picture; likewise the other paintings. LaMa numbers its masks.
_NAMED_AFTER = r"(?P<stem>.+?)[-_. ]{role}(?:[-_]?(?P<number>\d+))?|{role}[-_. ](?P<after>.+)"

log = logging.getLogger("scenefill")


@dataclass(frozen=True)
class Pair:
    """A picture and what was painted for it."""

    inputs: Inputs
    name: Path  # of the output folder, within the output
    problem: str | None = None  # why it cannot run


def pair_up(
    image: Path, *outs: Path, donors: tuple[Path, ...] = (), **paintings: Path | None
) -> list[Pair]:
    """Pair a picture, or each one below a folder, with its `mask`, `sample`, `guide` and `draft`.

    Each of those is one file for all pictures, or a folder with a file for each.
    """
    given = {role: path for role, path in paintings.items() if path is not None}
    for path in (image, *given.values()):
        if not path.exists():
            missing = "no such file or folder; check the path"
            cause = only_in_the_cloud() if is_in_the_cloud(path) else missing
            raise ScenefillError(f"{printable(path)}: {cause}")
    folders = {role: _Paintings(role, path, image) for role, path in given.items() if path.is_dir()}
    root, unreadable = image if image.is_dir() else image.parent, list[Path]()
    images = [image]
    if image.is_dir():
        others = [
            path.resolve()
            for path in (*outs, *donors, *given.values())
            if _lies_within(path, image)
        ]
        found = _pictures_in(image, unreadable)
        images = [p for p in found if not any(p.resolve().is_relative_to(o) for o in others)]
        own = [
            folder.files_of(p, p.relative_to(root)) for folder in folders.values() for p in images
        ]
        taken = {path.resolve() for paths in own for path in paths}
        images = [path for path in images if path.resolve() not in taken]
        if not images and not unreadable:
            raise ScenefillError(f"{printable(image)}: holds no pictures; check the path")
    queries = list[tuple[Path, Inputs, str | None]]()
    for path in images:
        relative = path.relative_to(root)
        try:
            if real := stands_in_for(path.name):
                raise ScenefillError(f"{printable(path)}: {only_in_the_cloud(real)}")
            each = {role: folder.find(path, relative) for role, folder in folders.items()}
            if several := [paths for role, paths in each.items() if role != "mask" and paths[1:]]:
                raise _both_fit(path, several[0])
            sample, guide, draft = (each.get(role, [given.get(role)])[0] for role in STEERING)
            for mask in (masks := each.get("mask", [given.get("mask")])):
                name = relative.with_stem(mask.stem) if mask and masks[1:] else relative
                queries.append((name, Inputs(path, mask, sample, guide, donors, draft=draft), None))
        except ScenefillError as error:
            queries.append((relative, Inputs(path), str(error)))
    names = _folder_names([name for name, _, _ in queries])
    pairs = [
        Pair(inputs, name, error) for name, (_, inputs, error) in zip(names, queries, strict=True)
    ]
    return pairs + [
        Pair(Inputs(folder), folder.relative_to(root), f"{printable(folder)}: {_UNLISTED}")
        for folder in unreadable
    ]


def _pictures_in(folder: Path, unreadable: list[Path]) -> list[Path]:
    reasons = Counter[str]()
    found = list(walk(folder, unreadable.append, lambda _, reason: reasons.update([reason])))
    if count := reasons[COMPANIONS]:
        log.warning(f"passed over {COMPANIONS} ({count:,})")
    return found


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
    """A folder of masks, samples, guides or drafts."""

    def __init__(self, role: str, folder: Path, images: Path) -> None:
        self._is_shared = folder.resolve() == images.resolve()
        self._role, self._folder = role, folder
        self._by_stem, self._named_after = defaultdict(list), defaultdict(list)
        for path in walk(folder, self._refuse):
            relative = path.relative_to(folder)
            self._by_stem[_folded(relative.with_suffix(""))].append(path)
            if name := _parts_of(path, role):
                stem = relative.parent / (name["stem"] or name["after"])
                self._named_after[_folded(stem)].append(path)

    @staticmethod
    def _refuse(folder: Path) -> None:
        raise ScenefillError(f"{printable(folder)}: {_UNLISTED}")

    def files_of(self, image: Path, relative: Path) -> list[Path]:
        """Find `a.jpg.png`, `a.png` or else `a_mask.png`; in the picture's subfolder, or on top."""
        for place in (relative, Path(relative.name)):
            bare = place.with_suffix("")
            ways = [(self._by_stem, place), (self._named_after, place), (self._named_after, bare)]
            if not self._is_shared:  # where `a.png` beside `a.jpg` is another photo
                ways.insert(1, (self._by_stem, bare))
            for index, stem in ways:
                found = [p for p in index[_folded(stem)] if p.resolve() != image.resolve()]
                if found:
                    return [path for path in found if path.stem == stem.name] or found
        return []

    def find(self, image: Path, relative: Path) -> list[Path]:
        """Return a picture's one file, or its several numbered ones."""
        found = self.files_of(image, relative)
        names = [_parts_of(path, self._role) for path in found]
        if found[1:] and len({name["number"] for name in names if name}) == len(found):
            return found
        found = [path for path in found if path.suffix == image.suffix] or found
        if found[1:]:
            raise _both_fit(image, found)
        if not found:
            own = relative.with_name(f"{relative.stem}_{self._role}.png")
            wanted = own if self._is_shared else f"{relative.stem}.png"
            remedy = f"add {printable(self._folder / wanted)}"
            raise ScenefillError(f"{printable(image)}: has no {self._role}; {remedy}")
        return found


def _parts_of(path: Path, role: str) -> re.Match[str] | None:
    return re.fullmatch(_NAMED_AFTER.format(role=role), path.stem, re.IGNORECASE | re.DOTALL)


def _both_fit(image: Path, paths: list[Path]) -> ScenefillError:
    listed = " and ".join(map(printable, paths))
    return ScenefillError(f"{printable(image)}: {listed} both fit; keep one")
