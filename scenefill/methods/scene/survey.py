"""Reading the summaries of the nearest scenes."""

from collections.abc import Sequence

from scenefill.images.tones import toned
from scenefill.index.descriptors.summary import Summary
from scenefill.index.search import Match
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.shards import read_summary
from scenefill.index.storage.store import Store
from scenefill.query.run import Run
from scenefill.query.workers import map_in_batches

_SURVEYED = 100  # scenes
_LEAST_SHAPE = (192, 192)  # px: a smaller picture has lost its texture
_SCENES_A_TASK = 17


def survey(run: Run) -> list[Summary]:
    """Return the very nearest scenes' summaries, toned as the scenes would be used."""
    assert run.scenes
    nearest = run.scenes.matches[: max(_SURVEYED, 2 * run.top)]
    found = map_in_batches(run.workers, _summaries, run.scenes.store, nearest, _SCENES_A_TASK)
    return [each._replace(srgb=toned(each.srgb, run.query.working.tones)) for each in found]


def _summaries(store: Store, matches: Sequence[Match]) -> list[Summary]:
    """Only a photo that was stored without the model has to be decoded."""
    photos = (match.photo for match in matches)
    return [read_summary(store, p) or Summary.of(load_copy(store, p, _LEAST_SHAPE)) for p in photos]
