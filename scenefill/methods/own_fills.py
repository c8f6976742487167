"""Running the single-image methods: each part of the hole is filled from the photo around it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Shape
from scenefill.caching import cached_property
from scenefill.images.changes import Change, changed
from scenefill.images.parts import Part, split_hole
from scenefill.images.resizing import resize
from scenefill.methods.attempts import Attempt, attempts_for, chain_to
from scenefill.methods.table import METHODS
from scenefill.methods.wrapping import wrapped
from scenefill.models.layout import SIZE
from scenefill.patches.behind import behind, in_front
from scenefill.patches.crop import Crop, Filled, crop_around
from scenefill.patches.lines import with_lines
from scenefill.process import return_freed_memory
from scenefill.query.query import Query
from scenefill.query.results import Draft, Fill
from scenefill.query.run import Run
from scenefill.query.workers import ONE_WORKER_PIXELS

_MOST_PARTS = 32
_GAP = 1 / 32  # of the longer side: nearer parts are filled together

_GOLDEN_ANGLE = 137.5  # degrees: its multiples never repeat a direction
_SECTOR = 170  # degrees
_LEAST_LEFT = 0.2  # of the usable pixels


class OwnFills:
    """The fills of one query from the photo itself, which the workers make in the background."""

    def __init__(self, run: Run, *, is_quick: bool = False) -> None:
        self._run, self._is_quick = run, is_quick
        self._names = [name for name in run.settings.methods if not METHODS[name].uses_donors]
        self._are_owed = bool(self._names)  # as results, and not only for a method to build on
        self._coming: Iterator[Draft] | None = None

    @cached_property
    def _plan(self) -> tuple[list[Part], list[Crop], list[Attempt]]:
        if not (needed := self._names or _base_of(self._run)):
            return [], [], []
        reach = max(METHODS[each].reach for name in needed for each in chain_to(name))
        parts, crops = crops_of(self._run, reach)
        attempts = attempts_for(self._run, needed, crops)
        return parts, crops, attempts[:1] if self._is_quick or not self._names else attempts

    @property
    def count(self) -> int:
        return sum(len(each.wanted) for each in self._plan[2]) if self._names else 0

    def start(self) -> Iterator[Draft]:
        if self._coming is None:
            drafts = start_attempts(self._run, *self._plan) if self._plan[2] else iter(())
            self._coming = self._run.progress.follow(drafts) if self._names else drafts
        return self._coming

    @cached_property
    def drafts(self) -> list[Draft]:
        """Wait for the fills. The first is the one that a method with donors builds on."""
        return list(self.start())

    def take_results(self) -> list[Draft]:
        """Return the fills that are results, the first time that they are asked for."""
        if not self._are_owed:
            return []
        self._are_owed = False
        with self._run.progress.stage("own fills", 0):
            return self.drafts


def _base_of(run: Run) -> list[str]:
    base = METHODS[run.settings.method].builds_on
    return [base] if base and not run.settings.preset else []


def crops_of(run: Run, reach: int) -> tuple[list[Part], list[Crop]]:
    """Return the parts of the hole that are filled apart, and the crop of each."""
    query = run.query
    colour, hole = query.picture.colour, query.hole
    colour = changed(colour, [query.liked]) if query.liked else colour
    parts = split_hole(hole, _GAP * max(hole.shape), _MOST_PARTS)
    crops = []
    for part in parts:
        crop = crop_around(colour, hole, part, query.usable, query.strokes, reach=reach)
        neighbours = None if query.is_steered else query.neighbours
        rules = neighbours.background_of(part, crop.box) if neighbours else None
        crops.append(
            replace(
                crop,
                has_layout=query.liked is not None,
                is_border=query.is_extended,
                transforms=run.settings.transforms,
                front=rules.front if rules else None,
                background=rules.source if rules else None,
                draft=_part_of(query.draft, crop.box, hole.shape),
            )
        )
    return parts, crops


def _part_of(picture: Bytes | None, box: Box, frame: Shape) -> Bytes | None:
    """Return what a picture of any size shows in a box of the query, as far as a layout needs."""
    if picture is None:
        return None
    enough = np.rint(SIZE * np.divide(frame, box.shape)).astype(int)
    small = resize(picture, tuple(np.minimum(enough, picture.shape[:2])))
    scales = np.divide(small.shape[:2], frame)
    shape = np.ceil(scales * box.shape).astype(int)
    down, right = steps = scales * box.shape / shape
    top, left = scales * box[:2] + steps / 2 - 0.5
    to_small = np.array([(right, 0, left), (0, down, top)])
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(small, to_small, shape[::-1], None, flags, cv2.BORDER_REPLICATE)


def is_large(crops: list[Crop]) -> bool:
    return sum(crop.hole.size for crop in crops) > ONE_WORKER_PIXELS


def cut_out(crop: Crop, filled: Filled) -> Filled:
    """Return only the box of the hole, with its copies in the query's rows and columns."""
    copies = filled.copies
    if copies is not None:
        copies = copies[crop.hole[copies[:, 0], copies[:, 1]]] + np.tile(crop.box[:2], 2)
    return Filled(filled.colour[Box.around(crop.hole).slices].copy(), copies=copies)


def fill_of(query: Query, part: Part, filled: Filled) -> Fill:
    render = partial(Change, part.box, part.mask, filled.colour)
    return Fill(render, query.preview_of(render()), copies=filled.copies)


def start_attempts(
    run: Run, parts: list[Part], crops: list[Crop], attempts: list[Attempt]
) -> Iterator[Draft]:
    """Set the workers going. The iterator waits for them, so other work may come first."""
    names = {name for attempt in attempts for name in attempt.chain}
    shared = (crops, {name: METHODS[name].function for name in names}, run.settings.seed)
    jobs = [
        (each._replace(scene=_part_of(each.scene, crop.box, run.query.hole.shape)), index)
        for each in attempts
        for index, crop in enumerate(crops)
    ]
    results = run.workers.map(_fill_crop, shared, jobs, in_turn=is_large(crops))

    def drafts() -> Iterator[Draft]:
        for _, wanted, _, is_behind, _ in attempts:
            by_method = zip(*islice(results, len(parts)), strict=True)
            for method, filled in zip(wanted, by_method, strict=True):
                fills = tuple(map(partial(fill_of, run.query), parts, filled))
                fills = wrapped(run.query, fills, run.settings.seed)
                yield Draft(method, fills, is_behind=is_behind)

    return drafts()


def _fill_crop(
    shared: tuple[list[Crop], dict[str, Callable[..., Filled]], int], job: tuple[Attempt, int]
) -> list[Filled]:
    (crops, functions, seed), ((chain, wanted, variant, is_behind, scene), index) = shared, job
    whole, rng = crops[index], np.random.default_rng([seed, variant])
    if is_large(crops):
        return_freed_memory()  # of the fill before, whose arrays had other sizes
    crop = behind(whole) if is_behind else whole
    crop = varied(crop, variant) if scene is None else replace(crop, scene=scene)
    if not variant and METHODS[chain[0]].keeps_lines:
        crop = with_lines(crop)
    fills: list[Filled] = []
    for name in chain:
        fills.append(functions[name](crop, rng, *fills[-1:]))
    fills = [fills[chain.index(name)] for name in wanted]
    return [cut_out(whole, in_front(whole, each, rng) if is_behind else each) for each in fills]


def varied(crop: Crop, variant: int) -> Crop:
    """Return the crop with the sources in one direction forbidden. Variant 0 forbids none.

    A new seed alone seldom gives another fill, since the best sources win again.
    """
    if variant == 0:
        return replace(crop)  # a copy, since threads may share the crop but not its caches
    box = Box.around(crop.hole)
    middle = ((box.left + box.right) // 2, (box.top + box.bottom) // 2)
    reach = sum(crop.hole.shape)
    banned = np.zeros(crop.hole.shape, np.uint8)
    cv2.ellipse(banned, middle, (reach, reach), variant * _GOLDEN_ANGLE, 0, _SECTOR, 1, cv2.FILLED)
    if crop.strokes is not None:
        banned[crop.strokes > 0] = 0
    usable = crop.usable & ~banned.view(np.bool_)
    is_enough = np.count_nonzero(usable) > _LEAST_LEFT * np.count_nonzero(crop.usable)
    return replace(crop, usable=usable) if is_enough else replace(crop)
