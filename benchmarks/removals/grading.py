"""Draw completions to be graded by eye. Run as `python -m benchmarks.removals.grading`.

`draw` completes each case of CASES, a folder with `images/` and `masks/`, from the database's other
photos. It writes a sheet of up to eight different completions to FOLDER/sheets. Each is then graded
from 0 to 9, where 6 just passes for a photograph at a glance. A file of grades has a line for each
sheet: its name, and then its grades from A on. There may be several such files.

`table` measures the graded completions, and writes what `benchmarks.fitting.ranking` reads. Run it
again after a change to the signals.
"""

import csv
import logging
import pickle
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from benchmarks.fitting.ranking import write_table
from benchmarks.removals.sheets import PINK, TILE, outlined, write_sheet
from scenefill.arrays import Box, Bytes
from scenefill.images.changes import changed
from scenefill.index.storage.shards import descriptor_files, read_photos
from scenefill.index.storage.store import Store
from scenefill.jobs.local import LocalCollection
from scenefill.jobs.threads import CORES, Threads
from scenefill.pipeline import complete_query
from scenefill.query.blas import one_blas_thread
from scenefill.query.query import Query
from scenefill.query.results import Draft
from scenefill.ranking.closer_look import Inspector
from scenefill.ranking.model import probe
from scenefill.ranking.scoring import Scored
from scenefill.ranking.signals import SAME_FILL, SignalExtractor, difficulty_of, signals_of
from scenefill.settings import Inputs, Settings

LETTERS = "ABCDEFGH"
LOOKS = ("tokens", "novelty", "things")
MOST_SCENES = 2  # on a sheet, as among the finalists


class Example(NamedTuple):
    query: Query
    drafts: list[Draft]  # all of them, since each is compared with the others
    shown: list[int]  # from A on


@click.group(help=__doc__)
def main() -> None:
    logging.disable(logging.WARNING)


@main.command()
@click.argument("cases", type=click.Path(exists=True, path_type=Path))
@click.argument("db")
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--leftovers", is_flag=True, help="Widen each mask, as for a real thing.")
def draw(cases: Path, db: str, folder: Path, leftovers: bool) -> None:
    """Write a sheet for each case."""
    folder.mkdir(parents=True, exist_ok=True)
    store, rng = Store.at(db), np.random.default_rng(0)
    collection, ids = LocalCollection(store, is_for_one_query=False), defaultdict(list)
    for file in descriptor_files(store.manifest().shards):
        for photo in read_photos(store, file):
            ids[Path(photo.source).stem].append(photo.hex_id)
    with closing(Threads()) as threads:
        for image in sorted((cases / "images").iterdir()):
            own = ids[image.stem] + ids[photo_of(image.stem)]
            settings = Settings(top=len(LETTERS), leftovers=leftovers, excluded=own)
            inputs = Inputs(image, cases / "masks" / f"{image.stem}.png")
            ranking = complete_query(inputs, settings, lambda: threads, collection)
            drafts = [_at_the_working_size(each.draft) for each in ranking.candidates]
            example = Example(ranking.query, drafts, _shown(ranking.candidates, rng))
            (folder / f"{image.stem}.pickle").write_bytes(pickle.dumps(tuple(example)))
            write_sheet(folder / "sheets" / f"{image.stem}.png", _tiles(example))


def photo_of(case: str) -> str:
    """The cases that are cut from one photo have its name and a number."""
    return case.rpartition("-")[0] or case


def _at_the_working_size(draft: Draft) -> Draft:
    nothing: Any = None
    return replace(draft, fills=tuple(replace(fill, render=nothing) for fill in draft.fills))


def _shown(scored: Sequence[Scored], rng: np.random.Generator) -> list[int]:
    """Choose the first result, the best few scenes and some of the rest, in a random order."""
    best = np.argsort([each.score for each in scored]).tolist()
    scenes = [number for number in best if scored[number].draft.donors]
    own = [n for n in rng.permutation(best).tolist() if n not in scenes]
    shown: list[int] = []
    for number in (best[0], *scenes[:MOST_SCENES], *own, *scenes):
        measured = scored[number].measured
        if all(measured.distance_to(scored[other].measured) >= SAME_FILL for other in shown):
            shown.append(number)
    return rng.permutation(shown[: len(LETTERS)]).tolist()


def _tiles(example: Example) -> list[tuple[str, Bytes]]:
    working = example.query.working
    tight = Box.around(working.hole)
    side = max(round(1.3 * max(tight.shape)) + 60, TILE * 5 // 8)
    box = tight.centred(tuple(np.minimum(side, working.hole.shape)), working.hole.shape)
    pictures = [outlined(example.query.original, working.hole, PINK)]
    pictures += [changed(working.srgb, example.drafts[n].previews) for n in example.shown]
    return [
        (title, each[box.slices])
        for title, each in zip(("photo", *LETTERS), pictures, strict=False)
    ]


@main.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("grades", nargs=-1, required=True, type=click.File())
@click.option("--out", required=True, type=click.Path(path_type=Path))
def table(folder: Path, grades: list[list[str]], out: Path) -> None:
    """Write a row for each graded completion."""
    given = defaultdict(list)
    for name, *values in (row for file in grades for row in csv.reader(file) if row):
        given[name].append(np.array(values, float))
    with one_blas_thread(), ThreadPoolExecutor(CORES) as pool:
        measured = list(pool.map(_rows, (folder / f"{name}.pickle" for name in given)))
    rows = [
        row | {"case": case, "photo": photo_of(name), "grade": grade}
        for case, (name, own) in enumerate(zip(given, measured, strict=True))
        for row, grade in zip(own, np.mean(given[name], axis=0), strict=True)
    ]
    write_table(out, rows)


def _rows(path: Path) -> list[dict[str, Any]]:
    query, drafts, shown = pickle.loads(path.read_bytes())
    previews = [draft.previews for draft in drafts]
    signals = signals_of(query, drafts, list(map(SignalExtractor(query.working), previews)))
    looks = map(Inspector(query.working, probe()), (previews[number] for number in shown))
    return [
        signals[number] | difficulty_of(query) | {name: getattr(look, name) for name in LOOKS}
        for number, look in zip(shown, looks, strict=True)
    ]


if __name__ == "__main__":
    main()
