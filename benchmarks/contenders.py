"""The tools that `benchmarks/quality.py` compares. Each turns a case into a completed picture."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import click
import cv2
import numpy as np

from scenefill.api.display import Completions
from scenefill.api.lazy_cluster import LazyCluster
from scenefill.arrays import Bytes, Mask
from scenefill.files import walk
from scenefill.images.colour import to_srgb
from scenefill.images.formats.reading import read_picture
from scenefill.index.storage.store import Store
from scenefill.pipeline import complete_query
from scenefill.settings import Inputs, Settings, Where


class Case(NamedTuple):
    name: str
    picture: Bytes
    hole: Mask
    truth: Bytes


Contender = Callable[[Case], Bytes]


def read_srgb(path: Path) -> Bytes:
    picture = read_picture(path)
    return to_srgb(picture.colour, picture.metadata.profile)


def file_for(name: str, folder: Path) -> Path:
    """Find a case's picture in a folder, as NAME.png or, as scenefill writes it, NAME/01.png."""
    place, stem = (folder / name, "01") if (folder / name).is_dir() else (folder, name)
    for path in walk(place, lambda _: None):
        if path.parent == place and path.stem == stem:
            return path
    raise click.ClickException(f"{folder}: has no picture for {name}")


@contextmanager
def ours(settings: Settings, db: str | None) -> Iterator[Contender]:
    with LazyCluster(Where(), Store.at(db) if db else None) as cluster:

        def first_result(case: Case) -> Bytes:
            inputs = Inputs(case.picture, case.hole)
            ranking = complete_query(inputs, settings, cluster.start, cluster.collection)
            return Completions.of(ranking._replace(results=ranking.results[:1]))[0].image

        yield first_result


def stored_in(folder: Path) -> Contender:
    def read(case: Case) -> Bytes:
        completion = read_srgb(path := file_for(case.name, folder))
        if completion.shape != case.picture.shape:
            raise click.ClickException(f"{path}: its size is not that of the photo {case.name}")
        return completion

    return read


def telea(case: Case) -> Bytes:
    return cv2.inpaint(_erased(case), case.hole.view(np.uint8), 3, cv2.INPAINT_TELEA)


def pypatchmatch(case: Case) -> Bytes:
    try:
        from patchmatch import patch_match
    except ImportError as error:
        raise click.ClickException("this peer needs `pip install pypatchmatch`") from error
    filled = patch_match.inpaint(_erased(case), case.hole * np.uint8(255), patch_size=3)
    return np.where(case.hole[..., None], filled, case.picture)


def _erased(case: Case) -> Bytes:
    return case.picture * ~case.hole[..., None]


PEERS: dict[str, Contender] = {"telea": telea, "pypatchmatch": pypatchmatch}
