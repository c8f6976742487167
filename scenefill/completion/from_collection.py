"""The scene method from end to end: search, try all donors, composite the best."""

from functools import partial
from itertools import chain

from scenefill.completion.enlarging import Enlarger
from scenefill.completion.query import Query
from scenefill.completion.results import Completion, Donor, Fill, Timings
from scenefill.completion.workers import Collection, Workers
from scenefill.defaults import NEAREST
from scenefill.images.parts import Part, split_hole
from scenefill.index.descriptor import describe_query
from scenefill.scene.compositing import Canvas, Composite, composite
from scenefill.scene.context import COARSE_SIZE, context_of, reach_in, working_copy
from scenefill.scene.scoring import choose, try_donors
from scenefill.settings import Settings

_MOST_PARTS = 6  # each costs as much as a query
_DONORS_A_TASK = 20


class SceneSearch:
    """One query's nearest scenes, and the completions that they give."""

    def __init__(
        self, query: Query, collection: Collection, timings: Timings, count: int = NEAREST
    ) -> None:
        self._query, self._store, self._timings = query, collection.store, timings
        with timings.stage("describe"):
            self._working = working_copy(query.picture, query.hole)
            descriptor = describe_query(self._working.srgb, self._working.hole)
        with timings.stage("search"):
            self.matches = collection.search(descriptor, count)

    def complete(self, settings: Settings, workers: Workers) -> list[Completion]:
        """Return the best completions. Far-apart parts of the hole each get their own donors."""
        hole = self._working.hole
        parts = split_hole(hole, 2 * reach_in(hole.shape), _MOST_PARTS)
        choices = [self._fill(part, settings, workers) for part in parts]
        return [
            Completion("scene", self._query, tuple(fills[rank % len(fills)] for fills in choices))
            for rank in range(len(choices[0]))
        ]

    def _fill(self, part: Part, settings: Settings, workers: Workers) -> list[Fill]:
        with self._timings.stage("match"):
            coarse = context_of(self._working, part, COARSE_SIZE)
            batches = [
                self.matches[start : start + _DONORS_A_TASK]
                for start in range(0, len(self.matches), _DONORS_A_TASK)
            ]
            tried = workers.map(partial(try_donors, self._store), coarse, batches)
            chosen = choose(list(chain.from_iterable(tried)), settings.top)
        with self._timings.stage("composite"):
            context = context_of(self._working, part)
            colour = self._working.colour[context.box.slices]
            canvas = Canvas(coarse, context, colour, self._working.profile)
            candidates = [candidate for candidate, _ in chosen]
            composites = list(workers.map(partial(composite, self._store), canvas, candidates))
        enlarge = Enlarger(self._query, part, context.frame, settings.seed)
        return [
            Fill(
                render=partial(enlarge, blended),
                terms=terms._asdict(),
                donor=Donor(candidate.match.photo, blended.thumbnail),
                placement=self._placement_of(blended),
            )
            for (candidate, terms), blended in zip(chosen, composites, strict=True)
        ]

    def _placement_of(self, blended: Composite) -> dict[str, float]:
        """Say where the whole donor lies, in the query's pixels."""
        box = blended.placement.box_in(self._query.hole.shape)
        size = {"width": box.shape[1], "height": box.shape[0]}
        return {"x": box.left, "y": box.top, **size, "scale": blended.placement.scale}
