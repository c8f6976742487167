"""A quick look at each of the nearest scenes, which the methods that use them share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Floats
from scenefill.completion.workers import Workers, map_in_batches
from scenefill.images.resizing import resize
from scenefill.index.copies import load_copy
from scenefill.index.search import Match
from scenefill.index.store import Store
from scenefill.patches.features import features_of
from scenefill.scene.cells import Cells, cells_of
from scenefill.scene.context import WorkingCopy
from scenefill.scene.donors import mirror
from scenefill.scene.kriging import LAYOUT_SIZE

_LEAST_SHAPE = (192, 192)  # px: a smaller picture has lost its texture
_SCENES_A_TASK = 17


class Glance(NamedTuple):
    cells: Cells
    layout: Floats  # colour and texture, in a square of cells


def survey(
    store: Store, matches: Sequence[Match], query: WorkingCopy, workers: Workers
) -> list[Glance]:
    shared = (store, query.colour.shape[2] == 1)
    return list(map_in_batches(workers, _glance_at, shared, matches, _SCENES_A_TASK))


def _glance_at(shared: tuple[Store, bool], matches: Sequence[Match]) -> list[Glance]:
    (store, is_grey), glances = shared, []
    for match in matches:
        photo = load_copy(store, match.photo, _LEAST_SHAPE, grey=is_grey)
        photo = mirror(photo) if match.mirrored else photo
        features = features_of(photo, np.ones(photo.shape[:2], np.bool_))
        layout = resize(features, (LAYOUT_SIZE, LAYOUT_SIZE)).astype(np.float32)
        glances.append(Glance(cells_of(photo), layout))
    return glances
