"""Showing completions as a grid of pictures in Jupyter."""

import base64

from scenefill.completion.results import Completion, draft_of, query_of
from scenefill.review.previews import Previews, jpeg
from scenefill.review.sheet import rendered

_SIZE = 480  # px: every picture is saved inside the notebook


class Completions(list[Completion]):
    """A list of one query's completions, best first."""

    def __getitem__(self, index):  # type: ignore[no-untyped-def]
        items = super().__getitem__(index)
        return Completions(items) if isinstance(index, slice) else items

    def _repr_html_(self) -> str | None:
        if not self:
            return None
        previews = {query_of(each): Previews(query_of(each), _SIZE) for each in self}
        cards = [
            {
                "completion": each,
                "picture": _inline(previews[query_of(each)].of_completion(draft.changes())),
                "donors": [(donor, _inline(jpeg(donor.thumbnail))) for donor in draft.donors],
            }
            for each, draft in zip(self, map(draft_of, self), strict=True)
        ]
        query = _inline(previews[query_of(self[0])].of_query())
        return rendered("grid.html", query=query, cards=cards).decode()


def _inline(content: bytes) -> str:
    return f"data:image/jpeg;base64,{base64.b64encode(content).decode()}"
