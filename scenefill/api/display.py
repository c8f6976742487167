"""Completions as Python's users get them, and their grid of pictures in Jupyter."""

import base64
from collections.abc import Iterable, Mapping

from scenefill.arrays import Pixels
from scenefill.images.changes import changed
from scenefill.images.picture import for_users
from scenefill.output.contact_sheets import rendered
from scenefill.output.previews import Previews, jpeg
from scenefill.query.query import Query
from scenefill.query.results import Draft
from scenefill.ranking.order import Ranking
from scenefill.ranking.scoring import Scored

_SIZE = 480  # px: every picture is saved inside the notebook


class Completion:
    """One way to fill the hole. `complete` makes these, and the class is not imported by name.

    Attributes:
        image: The completed picture as an array, with the original's channels, depth and colour
            space. It is made anew on each use, since twenty large pictures may not fit in memory.
        method: The method that made it, such as "scene" or "offsets", or "none" if nothing was
            found to remove.
        source: The path of the photo that the fill came from, as it was when that photo was
            ingested, or None if the fill came from the picture itself. If several photos were
            used, this is the one that fills most of the hole's largest part.
        score: Lower is better. Only the scores of one call can be compared.
        terms: The named parts of the score, which add up to it.
        convincing: Whether it is likely to pass for a photograph at a glance.

    Example:
        >>> photo, mask = "holiday/to-clean/lake.jpg", "masks/lake.png"
        >>> [completion] = scenefill.complete(photo, mask, method="patchmatch")
        >>> completion.method, completion.source
        ('patchmatch', None)
        >>> Image.fromarray(completion.image).save("lake.png")
    """

    def __init__(self, query: Query, result: Scored) -> None:
        self._query, self._draft = query, result.draft
        donors = result.draft.donors
        self.method, self.source = result.draft.method, donors[0].source if donors else None
        self.score, self.terms = result.score, result.terms
        self.convincing = result.is_convincing

    def __repr__(self) -> str:
        return f"Completion(method={self.method!r}, source={self.source!r}, score={self.score:.3f})"

    @property
    def image(self) -> Pixels:
        """Made anew on each use, since twenty large pictures may not fit in memory."""
        return for_users(changed(self._query.picture.stacked(), self._draft.changes()))


class Completions(list[Completion]):
    """A list of one query's completions, best first."""

    def __init__(
        self, items: Iterable[Completion], query: Query, drafts: Mapping[Completion, Draft]
    ) -> None:
        super().__init__(items)
        self._query, self._drafts = query, drafts

    @classmethod
    def of(cls, ranking: Ranking) -> "Completions":
        drafts = {Completion(ranking.query, each): each.draft for each in ranking.results}
        return cls(drafts, ranking.query, drafts)

    def __getitem__(self, index):  # type: ignore[no-untyped-def]
        items = super().__getitem__(index)
        return Completions(items, self._query, self._drafts) if isinstance(index, slice) else items

    def _repr_html_(self) -> str | None:
        if not self or not all(each in self._drafts for each in self):
            return None  # Jupyter then shows a plain list
        previews = Previews(self._query, _SIZE)
        cards = [
            {
                "completion": each,
                "picture": _inline(previews.of_completion(draft.changes())),
                "donors": [(donor, _inline(jpeg(donor.thumbnail))) for donor in draft.donors],
            }
            for each, draft in ((each, self._drafts[each]) for each in self)
        ]
        return rendered("grid.html", query=_inline(previews.of_query()), cards=cards).decode()


def _inline(content: bytes) -> str:
    return f"data:image/jpeg;base64,{base64.b64encode(content).decode()}"
