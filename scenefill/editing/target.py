"""An edit in the making: a bidirectional synthesis that is held to its pins and lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenefill.arrays import Floats, Ints, Mask, Pixels, Shape
from scenefill.editing.bidirectional import HALF, Bidirectional, Pairs, Source
from scenefill.editing.lines import Line
from scenefill.editing.pins import Pin, numbered
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import Pyramid, any_in_blocks, level_for

_FINEST_PIXELS = 1_200_000  # finer levels add time and no structure
_FINER_LEVELS = ((6, 1.0), (4, 0.5), (2, 0.0))  # rounds, and the weight of completeness


class Sources:
    """The photo at each level, and what of it may be copied and should be kept."""

    def __init__(
        self, colour: Pixels, usable: Mask, wanted: Mask, *, in_place: bool = False
    ) -> None:
        self._in_place = in_place
        self._usable, self._wanted = usable, wanted
        self._pyramid = Pyramid(colour, np.ones_like(usable))

    def at(self, level: int) -> Source:
        usable, wanted = (
            patches_within(~any_in_blocks(~mask, level)) for mask in (self._usable, self._wanted)
        )
        return Source(self._pyramid.features(level), usable, wanted, self._in_place)


def shape_at(shape: Shape, level: int) -> tuple[int, int]:
    return -(-shape[0] >> level), -(-shape[1] >> level)


@dataclass
class Target:
    fields: Bidirectional
    level: int
    pins: Sequence[Pin] = ()  # at full size
    lines: Sequence[Line] = ()

    def pinned(self) -> tuple[Ints, Ints]:
        """Return which pin lies on each pixel, or −1; and each pin's shift at this level."""
        pins = [pin.at(self.level, self.fields.shape) for pin in self.pins]
        return numbered(pins, self.fields.shape), np.reshape([pin.shift for pin in pins], (-1, 2))

    def warped(self, origins: Floats) -> Target:
        """Return the target with each pixel from that row and column. Constraints go along."""
        nearest = np.rint(origins).astype(int).clip(0, np.subtract(self.fields.shape, 1))
        steps = (np.moveaxis(np.indices(nearest.shape[:2]), 0, 2) - nearest) << self.level

        def step_at(point: Floats) -> Ints:
            return steps.reshape(-1, 2)[np.square(origins - point / 2**self.level).sum(2).argmin()]

        numbers, pins = self.pinned()[0][nearest[..., 0], nearest[..., 1]], []
        for number, pin in enumerate(self.pins):
            own = steps[numbers == number]  # none, if it is too small to show at this level
            step = own[len(own) // 2] if len(own) else step_at(np.array(pin.placed.box[:2]))
            pins.append(pin._replace(shift=pin.shift + step))
        lines = [
            line.with_ends(np.array([end + step_at(end) for end in line.target.ends]))
            for line in self.lines
        ]
        return Target(self.fields.warped(origins), self.level, pins, lines)

    def settle(self, rng: np.random.Generator, rounds: int, completeness: float) -> None:
        """Search, correct the fields to the constraints, and vote, so many times."""
        for _ in range(rounds):
            self.fields.search(rng, 1, both_ways=completeness > 0)
            self._vote(rng, completeness)

    def refined(self, sources: Sources, shape: Shape, rng: np.random.Generator) -> Target:
        """Return the target at the finest level that is worth its time."""
        target = self
        finest = min(level_for(shape[0] * shape[1], _FINEST_PIXELS), self.level)
        for index, level in enumerate(range(self.level - 1, finest - 1, -1)):
            fields = target.fields.doubled(sources.at(level), shape_at(shape, level))
            target = replace(target, fields=fields, level=level)
            fields.search(rng, 0, both_ways=False)
            target._vote(rng, 0)
            target.settle(rng, *_FINER_LEVELS[min(index, len(_FINER_LEVELS) - 1)])
        return target

    def _vote(self, rng: np.random.Generator, completeness: float) -> None:
        fields, level = self.fields, self.level
        pairs = fields.coherence_votes()
        self.lines = [
            line.fitted(pairs, level, rng).glided(level, from_line=line) for line in self.lines
        ]
        numbers, shifts = self.pinned()
        pairs = self._corrected(pairs, numbers, shifts)
        if completeness:
            more = fields.completeness_votes(completeness * float(pairs.weight.mean()))
            for line in self.lines:
                more = more.only(~line.is_touched_by(more, level))
            pairs = pairs.joined(more)
        fields.vote(pairs)
        here = np.argwhere(numbers >= 0)
        there = here - shifts[numbers[numbers >= 0]].astype(int)
        fields.features[tuple(here.T)] = fields.source.features[tuple(there.T)]

    def _corrected(self, pairs: Pairs, numbers: Ints, shifts: Ints) -> Pairs:
        """Bend the forward field to the lines and the pins, and return its votes."""
        if not self.lines and not self.pins:
            return pairs
        for line in self.lines:
            pairs = pairs._replace(there=line.corrected(pairs, self.level))
        pin = numbers[tuple((pairs.here + HALF).T)]
        pairs.there[pin >= 0] = pairs.here[pin >= 0] - shifts[pin[pin >= 0]]
        pairs.there.clip(0, np.subtract(self.fields.source.usable.shape, PATCH), out=pairs.there)
        match, _, stride = self.fields.forward
        match[tuple((pairs.here // stride).T)] = pairs.there
        return pairs
