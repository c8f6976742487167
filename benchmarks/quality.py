"""Score scenefill's first results beside other tools', and draw them on contact sheets.

PHOTOS is any folder of photos. Masks, true photos and other tools' results are found by each
photo's name, as NAME.png or NAME/01.png. Without --masks, holes are cut at random and written to
OUT/images and OUT/masks, for other tools to fill. The same --seed cuts the same holes.

Every --method runs with every --db. OUT gets each one's results, every score in scores.csv, and the
sheets. `benchmarks/score.py` explains the score. Run this as `python -m benchmarks.quality`.
"""

import csv
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import product
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw

from benchmarks.contenders import PEERS, Case, Contender, file_for, ours, read_srgb, stored_in
from benchmarks.holes import SHARES, SIZE, cut_holes
from benchmarks.queries import FOLDER
from benchmarks.score import Score, Scorer
from scenefill.arrays import Box
from scenefill.defaults import PRESETS
from scenefill.errors import ScenefillError
from scenefill.files import walk
from scenefill.images.masks.reading import ignore
from scenefill.methods.table import AUTO, method_names
from scenefill.process import keep_freed_memory
from scenefill.query.query import load_query
from scenefill.settings import ADDITIONS, Inputs, Settings

NO_DB = "none"
TILE, ROWS_A_SHEET, PINK = 400, 6, (255, 61, 148)

Contenders = dict[str, AbstractContextManager[Contender]]


def photos_in(folder: Path) -> list[Path]:
    photos = sorted(walk(folder, lambda _: None))
    if not photos:
        raise click.ClickException(f"{folder}: holds no photos")
    if len({path.stem for path in photos}) < len(photos):
        raise click.ClickException(f"{folder}: two photos have the same name; rename one")
    return photos


def cases_of(photos: Sequence[Path], masks: Path, truth: Path | None) -> Iterator[Case]:
    for path in photos:
        hole = load_query(Inputs(path, file_for(path.stem, masks)), Settings(grow=0), ignore).hole
        picture = read_srgb(path)
        true = read_srgb(file_for(path.stem, truth)) if truth else picture
        if true.shape != picture.shape:
            raise click.ClickException(f"{path}: its true photo has another size")
        yield Case(path.stem, picture, hole, true)


def our_contenders(
    methods: Sequence[str], dbs: Sequence[str], left_out: Sequence[str], top: int | None
) -> Contenders:
    contenders: Contenders = {}
    for method, db, without in product(methods, dbs, [(), *zip(left_out)]):
        name = "-".join([method, *([] if db == NO_DB else [Path(db).name])])
        name += "".join(f"-no-{each.replace(' ', '-')}" for each in without)
        preset = method if method in PRESETS else None
        settings = Settings(
            AUTO if preset else method, top, 0, None, preset, without=without, grow=0
        )
        settings.check(Inputs(Path()), has_collection=db != NO_DB)
        contenders[name] = ours(settings, None if db == NO_DB else db)
    return contenders


def compete(complete: Contender, cases: Iterator[Case], out: Path) -> list[tuple[float, ...]]:
    """Write each case's result, and return its score and then its seconds."""
    out.mkdir(parents=True, exist_ok=True)
    rows = list[tuple[float, ...]]()
    for case in cases:
        start = time.perf_counter()
        completion = complete(case)
        seconds = time.perf_counter() - start
        rows.append((*Scorer(case.truth, case.hole)(completion), seconds))
        Image.fromarray(completion).save(out / f"{case.name}.png", compress_level=1)
    return rows


def print_table(figures: dict[str, list[tuple[float, ...]]], untimed: Sequence[str]) -> None:
    """The last column tells a real lead from chance: it should exceed twice its standard error."""
    first = np.array(next(iter(figures.values())))[:, 0]
    print(
        f"| {len(first)} photos | Score | Aligned | Texture | Pixels | Seconds | Behind the first |"
    )
    print("|---" * 7 + "|")
    for name, rows in figures.items():
        table = np.array(rows)
        score, aligned, texture, pixels = table[:, :4].mean(axis=0)
        seconds = "" if name in untimed else f"{np.median(table[:, 4]):.2f}"
        gaps = table[:, 0] - first
        behind = f"{gaps.mean():+.3f} ± {gaps.std() / len(gaps) ** 0.5:.3f}" if gaps.any() else ""
        print(
            f"| {name} | {score:.3f} | {aligned:.3f} | {texture:.3f} | {pixels:.1f} "
            f"| {seconds} | {behind} |"
        )


def draw_sheets(cases: Iterator[Case], count: int, names: Sequence[str], out: Path) -> None:
    """Show each hole with what lies near it, and then every result. Small ones are at 100%."""
    for number, start in enumerate(range(0, count, ROWS_A_SHEET), 1):
        rows = min(count - start, ROWS_A_SHEET)
        sheet = Image.new("RGB", (TILE * (len(names) + 1), TILE * rows), "white")
        for row, case in zip(range(rows), cases, strict=False):
            near = Box.around(case.hole).padded(TILE // 8, case.hole.shape).slices
            marked = np.where(case.hole[..., None], np.array(PINK, np.uint8), case.picture)
            results = [(name, read_srgb(out / name / f"{case.name}.png")) for name in names]
            for column, (label, pixels) in enumerate([(case.name, marked), *results]):
                tile = Image.fromarray(pixels[near])
                tile.thumbnail((TILE - 4, TILE - 18))
                sheet.paste(tile, (TILE * column, TILE * row + 16))
                ImageDraw.Draw(sheet).text((TILE * column, TILE * row + 2), label, "black")
        sheet.save(out / f"sheet-{number:02}.png")


@click.command(help=__doc__)
@click.argument("photos", type=FOLDER)
@click.option("--out", required=True, type=click.Path(path_type=Path))
@click.option("--masks", type=FOLDER)
@click.option("--truth", type=FOLDER, help="If the photos show something that is to be removed.")
@click.option("--method", "methods", multiple=True, type=click.Choice([*method_names(), *PRESETS]))
@click.option("--db", "dbs", multiple=True, default=[NO_DB], help=f"A database, or `{NO_DB}`.")
@click.option("--without", multiple=True, type=click.Choice(ADDITIONS), help="Also run without it.")
@click.option("--top", type=int, help="As for `scenefill complete`.")
@click.option("--peer", "peers", multiple=True, type=click.Choice(list(PEERS)), help="Also run it.")
@click.option("--other", "others", multiple=True, type=FOLDER, help="Another tool's results.")
@click.option("--share", nargs=2, default=SHARES, show_default=True, help="That a hole covers.")
@click.option("--size", default=SIZE, show_default=True, help="Of the photos that get holes.")
@click.option("--seed", default=0, show_default=True, help="For the holes.")
def main(
    photos: Path,
    out: Path,
    masks: Path | None,
    truth: Path | None,
    methods: Sequence[str],
    dbs: Sequence[str],
    without: Sequence[str],
    top: int | None,
    peers: Sequence[str],
    others: Sequence[Path],
    share: tuple[float, float],
    size: int,
    seed: int,
) -> None:
    keep_freed_memory()
    logging.disable(logging.WARNING)  # large holes get a notice
    if out.resolve() in (photos.resolve(), *photos.resolve().parents) and not masks:
        raise click.ClickException(f"{out}: holds the photos, which cutting holes could replace")
    try:
        paths = photos_in(photos)
        if masks is None:
            paths, masks = cut_holes(paths, out, share, size, seed), out / "masks"
        contenders = our_contenders(methods or [AUTO], dbs, without, top)
        contenders |= {name: nullcontext(PEERS[name]) for name in peers}
        stored = {f"other-{n}-{folder.name}": folder for n, folder in enumerate(others, 1)}
        contenders |= {name: nullcontext(stored_in(folder)) for name, folder in stored.items()}
        for folder, path in product(others, paths):
            file_for(path.stem, folder)  # before anything slow has run

        figures = {}
        for name, contender in contenders.items():
            with contender as complete:
                figures[name] = compete(complete, cases_of(paths, masks, truth), out / name)
    except ScenefillError as error:
        raise click.ClickException(str(error)) from error
    print_table(figures, list(stored))
    with (out / "scores.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["contender", "photo", *Score._fields, "seconds"])
        for name, rows in figures.items():
            for path, row in zip(paths, rows, strict=True):
                writer.writerow([name, path.stem, *np.round(row, 4)])
    draw_sheets(cases_of(paths, masks, truth), len(paths), list(figures), out)


if __name__ == "__main__":
    main()
